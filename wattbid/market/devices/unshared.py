"""The energy that a sharing key would leave over, or short, if no store served the community."""

from typing import NamedTuple, Self

import numpy as np

from wattbid._arrays import NEGLIGIBLE_KWH, Bools, Floats, Ints, sum_by


class Unshared(NamedTuple):
    """For each market, but `market_of` is for each home. A shortfall is negative.

    Up to the clearing `kwh` is what the stores expect, and then what there was. They have decided
    to draw `taken_kwh` of it.
    """

    by_key: Bools
    market_of: Ints
    price: Floats
    kwh: Floats
    taken_kwh: Floats

    def divided(self, homes: Ints, wanted_kwh: Floats) -> tuple[Self, Floats]:
        """Pro rata among those who would draw of a surplus, or give toward a shortfall."""
        market, left = self.market_of[homes], (self.kwh - self.taken_kwh) * self.by_key
        wanted_kwh = np.where(wanted_kwh * left[market] > 0, wanted_kwh, 0)
        in_all = sum_by(market, wanted_kwh, len(left))
        share = np.minimum(abs(left) / np.maximum(abs(in_all), NEGLIGIBLE_KWH), 1)
        taken = self._replace(taken_kwh=self.taken_kwh + share * in_all)
        return taken, wanted_kwh * share[market]
