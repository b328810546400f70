"""Some participants of one book, each of whom tries its lies alone."""

from collections.abc import Sequence

import numpy as np

from wattbid._arrays import Floats, Ints
from wattbid.experiments.incentives.replays import Replays

_NUMBERS_AT_ONCE = 1_000_000
_ROUNDING = 1e-7


class Liars:
    """A report is a table [kWh or price, order] of the whole book.

    `standing` is what all report as things are, by default the truth. `truth` has a report for each
    liar, in which it tells the truth and the others keep to that.
    """

    def __init__(self, replays: Replays, who: Ints, standing: Floats | None = None) -> None:
        self._replays, self._who, self.book = replays, who, replays.truth
        book, true = self.book, np.array([self.book.kwh, self.book.price])
        self.standing: Floats = true if standing is None else standing
        self.own = book.owner == who[:, None]
        self.truth: Floats = np.where(self.own[:, None], true, self.standing)
        self.sign = np.where(book.sells[who], 1.0, -1.0)
        self.tolerance = _ROUNDING * (book.total_kwh[who] * abs(book.price).max() + 1e-3)

    def utilities(self, reports: Floats, seeds: Sequence[int]) -> Floats:
        """[liar, try, seed], from reports as [liar, try]."""
        liars, tries, _, orders = reports.shape
        listed, who, found = reports.reshape(-1, 2, orders), self._who.repeat(tries), []
        at_once = max(_NUMBERS_AT_ONCE // orders // len(seeds), 1)
        for first in range(0, len(listed), at_once):
            part = slice(first, first + at_once)
            kwh, price = listed[part].repeat(len(seeds), axis=0).swapaxes(0, 1)
            lots, copies = np.resize(seeds, len(kwh)), np.arange(len(kwh))
            liar = who[part].repeat(len(seeds))
            found.append(self._replays.utilities(kwh, price, lots, copies, liar))
        return np.concatenate(found).reshape(liars, tries, -1)

    def gains(self, reports: Floats, seeds: Sequence[int]) -> Floats:
        """[liar, try, seed], over the standing report under the same seed. Rounding is no gain."""
        standing = np.broadcast_to(self.standing, reports[:, :1].shape)
        utility = self.utilities(np.concatenate([standing, reports], axis=1), seeds)
        gains = utility[:, 1:] - utility[:, :1]
        return np.where(abs(gains) > self.tolerance[:, None, None], gains, 0.0)
