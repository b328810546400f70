"""The prices that each player of a contest chooses among."""

from typing import NamedTuple, Self

import numpy as np

from wattbid._arrays import Floats, Ints
from wattbid.experiments.incentives.learned.contest import Contest

RUNGS = 97

# These are shares of the true prices' range.
_BEYOND, _TOWARDS_ZERO, _NARROWEST = 0.1, 0.5, 0.004


class Ladders(NamedTuple):
    """`prices` are [player, rung], and rise. Each player's usual price is its rung `truth`."""

    prices: Floats
    truth: Ints

    @classmethod
    def around(cls, contest: Contest, centre: Floats, width: Floats) -> Self:
        """Within `width` of a player's centre the rungs lie close, and then ever farther apart."""
        span, usual = contest.price_span, contest.usual_price
        width = np.maximum(width, _NARROWEST * span)
        low, high = (np.arcsinh((end - centre) / width) for end in reach_of(contest))
        even = np.linspace(low, high, RUNGS, axis=1)
        prices = centre[:, None] + width[:, None] * np.sinh(even)
        truth = abs(prices - usual[:, None]).argmin(axis=1)
        prices[np.arange(len(truth)), truth] = usual
        return cls(prices, truth)

    def price_at(self, place: Floats) -> Floats:
        """For places as [player, any], which may lie between rungs."""
        lower = place.astype(np.intp).clip(0, RUNGS - 2)
        below, above = (np.take_along_axis(self.prices, each, 1) for each in (lower, lower + 1))
        prices: Floats = below + (place - lower) * (above - below)
        return prices

    def place_of(self, prices: Floats) -> Floats:
        pairs = zip(prices, self.prices, strict=True)
        return np.array([np.interp(own, rungs, np.arange(RUNGS)) for own, rungs in pairs])


def reach_of(contest: Contest) -> tuple[float, float]:
    """The ends of every ladder. Where a low ask is served first, sellers go well below cost."""
    (low, high), span = contest.price_range, contest.price_span
    return min(low - _BEYOND * span, max(low - _TOWARDS_ZERO * span, 0)), high + _BEYOND * span


def on_rungs(places: Floats, values: Floats) -> Floats:
    """Each row's values at some places, joined by straight lines, and level beyond the last."""
    order = places.argsort(axis=1)
    order = np.hstack([order[:, :1], order, order[:, -1:]])
    places, values = (np.take_along_axis(each, order, axis=1) for each in (places, values))
    places[:, 0], places[:, -1] = -1, RUNGS
    # Laid end to end, all rows take a single call.
    start = (RUNGS + 2) * np.arange(len(places))[:, None]
    joined: Floats = np.interp(start + np.arange(RUNGS), (start + places).ravel(), values.ravel())
    return joined
