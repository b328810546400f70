"""Orders laid end to end."""

import numpy as np

from wattbid._arrays import Floats, Ints, paired, sum_before_in_group


class Curves:
    """Many step curves. `curve` gives each step's curve, and must not fall from step to step.

    `start` is the kWh at which each step begins on its own curve.
    """

    def __init__(self, curve: Ints, kwh: Floats, price: Floats) -> None:
        self._curve, self._kwh, self._price = curve, kwh, price
        # As the two parts of complex numbers, both are summed in one pass.
        before = sum_before_in_group(curve, paired(kwh, kwh * price))
        self.start, self._area_before = before.real, before.imag
        self._keys = paired(curve, self.start)

    def area(self, curve: Ints, kwh: Floats) -> Floats:
        """The money for the first so many kWh of each of these curves."""
        step = self._keys.searchsorted(paired(curve, kwh), side="right") - 1
        last = np.minimum(kwh - self.start[step], self._kwh[step]) * self._price[step]
        return np.where(self._curve[step] == curve, self._area_before[step] + last, 0.0)


def both_sides(book: Ints, count: int, rising: Ints, falling: Ints) -> tuple[Ints, Ints]:
    """Lay out two curves for each book, from orders that are sorted by book and rising price.

    Gives the orders and their curves. Book n's are n for the `rising` orders, and the n-th from
    the end for the `falling` ones, which then run from the highest price down.
    """
    falling = falling[::-1]
    curve = np.concatenate([book[rising], 2 * count - 1 - book[falling]])
    return np.concatenate([rising, falling]), curve
