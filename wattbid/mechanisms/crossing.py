"""Where supply meets demand: the allocation with the greatest gains from trade."""

from bisect import bisect_left, bisect_right
from typing import NamedTuple

import numpy as np

from wattbid._arrays import NEGLIGIBLE_KWH, Bools, Floats, Ints


class Crossing(NamedTuple):
    """`fill` is the kWh accepted of each order. Any price from `low` to `high` clears."""

    fill: Floats
    last_ask: float
    last_bid: float
    low: float
    high: float

    @property
    def midpoint(self) -> float:
        return (self.low + self.high) / 2


def residue(total_kwh: float) -> float:
    """What counts as nothing beside a sum of this size."""
    return max(NEGLIGIBLE_KWH, 1e-13 * total_kwh)


def cross(is_sell: Bools, kwh: Floats, price: Floats) -> Crossing | None:
    """Equal prices trade, and the marginal price level is shared pro rata. None if no trade.

    At the marginal price, the supply below it equals the demand above it. So all orders below
    it add up to the whole demand, and one sort of both sides together finds it.
    """
    order = np.argsort(price)
    if (dust := kwh < NEGLIGIBLE_KWH).any():
        kwh, order = np.where(dust, 0.0, kwh), order[~dust[order]]
    sells, size = is_sell[order], kwh[order]
    if sells.all() or not sells.any():
        return None
    supply = size * sells
    demand = size - supply
    reached = np.cumsum(size)
    slack = residue(reached[-1])
    place = min(int(np.searchsorted(reached, demand.sum() - slack)), len(order) - 1)
    margin = float(price[order[place]])
    first = bisect_left(order, margin, key=price.item)
    last = bisect_right(order, margin, key=price.item)
    below, above, level = slice(first), slice(last, None), slice(first, last)
    firm = supply[below].sum(), demand[above].sum()
    tied = supply[level].sum(), demand[level].sum()
    volume = min(firm[0] + tied[0], firm[1] + tied[1])
    if volume < NEGLIGIBLE_KWH:
        return None
    sold, bought = (max(volume - firm[side], 0.0) for side in (0, 1))
    fill = kwh * ((price < margin) == is_sell)
    shares = (sold / tied[0] if tied[0] else 0.0), (bought / tied[1] if tied[1] else 0.0)
    fill[order[level]] = size[level] * np.where(sells[level], *shares)

    def nearest(rows: Ints, wanted: Bools, otherwise: float) -> float:
        return float(price[rows[wanted.argmax()]] if wanted.any() else otherwise)

    # A residue at the margin is delivered, so that the sides balance, but it sets no price.
    down, sells_down = order[below][::-1], sells[below][::-1]
    up, sells_up = order[above], sells[above]
    last_ask = margin if sold >= slack else nearest(down, sells_down, margin)
    last_bid = margin if bought >= slack else nearest(up, ~sells_up, margin)
    next_ask = margin if tied[0] - sold >= slack else nearest(up, sells_up, np.inf)
    next_bid = margin if tied[1] - bought >= slack else nearest(down, ~sells_down, -np.inf)
    return Crossing(fill, last_ask, last_bid, max(last_ask, next_bid), min(last_bid, next_ask))
