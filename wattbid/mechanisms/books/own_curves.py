"""Each participant's orders as a curve of its own, best price first."""

import numpy as np

from wattbid._arrays import Bools, Floats, Ints, paired, sum_before_in_group


class OwnCurves:
    """Most participants have a single order, so only the rows of the others are sorted."""

    def __init__(self, count: int, owner: Ints, is_sell: Bools, kwh: Floats, price: Floats) -> None:
        self._owner, self._kwh, self._price = owner, kwh, price
        self._steps = np.bincount(owner, minlength=count)
        self._first_kwh, self._first_price = np.zeros(count), np.zeros(count)
        self._first_kwh[owner], self._first_price[owner] = kwh, price
        self.total_kwh = self._first_kwh
        self._rows = several = (self._steps > 1).nonzero()[0]
        if not len(several):
            return
        rows = (self._steps[owner] > 1).nonzero()[0]
        keys = paired(owner[rows], np.where(is_sell[rows], price[rows], -price[rows]))
        ranked = keys[order := keys.argsort(kind="stable")]
        if np.count_nonzero(ranked[1:] == ranked[:-1]):
            # Sums in this order round alike for any order of rows.
            order = np.lexsort((kwh[rows], keys))
        self._rows = rows = rows[order]
        self._start = np.zeros(count, dtype=np.intp)
        self._start[several] = starts = self._steps[several].cumsum() - self._steps[several]
        self._first_kwh[several] = kwh[first := rows[starts]]
        self._first_price[several] = price[first]
        self.total_kwh = self._first_kwh.copy()
        self.total_kwh[several] = np.add.reduceat(kwh[rows], starts)

    def worth(self, kwh: Floats, who: Ints | slice) -> Floats:
        """The area under their curves, up to an entry or a row of entries for each."""
        as_column = (-1,) + (1,) * (kwh.ndim - 1)
        taken = np.minimum(kwh, self._first_kwh[who].reshape(as_column))
        total: Floats = taken * self._first_price[who].reshape(as_column)
        if not len(self._rows):
            return total
        steps = self._steps[who]
        open_, step = (steps > 1).nonzero()[0], 1
        if len(open_):
            left, start = kwh - taken, self._start[who]
        while len(open_):
            rows = self._rows[start[open_] + step].reshape(as_column)
            taken = np.minimum(left[open_], self._kwh[rows])
            total[open_] += taken * self._price[rows]
            left[open_] -= taken
            step += 1
            open_ = open_[steps[open_] > step]
        return total

    def kwh_before(self) -> Floats:
        """For each row, what its owner has at better prices."""
        rows, before = self._rows, np.zeros(len(self._kwh))
        before[rows] = sum_before_in_group(self._owner[rows], self._kwh[rows])
        return before
