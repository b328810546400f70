"""Where supply meets demand: the allocation with the greatest gains from trade."""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass

import numpy as np

from wattbid._arrays import NEGLIGIBLE_KWH, Bools, Floats, Ints

RESIDUE_SHARE = 1e-13


@dataclass(frozen=True, eq=False)
class Crossing[Price: (float, Floats)]:
    """`fill` is the kWh accepted of each order. Any price from `low` to `high` clears."""

    fill: Floats
    last_ask: Price
    last_bid: Price
    low: Price
    high: Price

    @property
    def midpoint(self) -> Price:
        return (self.low + self.high) / 2


def residue(total_kwh: float) -> float:
    """What counts as nothing beside a sum of this size."""
    return max(NEGLIGIBLE_KWH, RESIDUE_SHARE * total_kwh)


def cross(is_sell: Bools, kwh: Floats, price: Floats) -> Crossing[float] | None:
    """Equal prices trade, and the marginal price level is shared pro rata. None if no trade.

    At the marginal price, the supply below it equals the demand above it. So all orders below
    it add up to the whole demand, and one sort of both sides together finds it.
    """
    order = price.argsort()
    if np.count_nonzero(dust := kwh < NEGLIGIBLE_KWH):
        kwh, order = np.where(dust, 0.0, kwh), order[~dust[order]]
    sells, size = is_sell[order], kwh[order]
    if not 0 < np.count_nonzero(sells) < len(sells):
        return None
    supply = size * sells
    demand = size - supply
    reached = size.cumsum()
    slack = residue(reached[-1])
    place = min(int(reached.searchsorted(demand.sum() - slack)), len(order) - 1)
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
        found = len(rows) and wanted[place := wanted.argmax()]
        return float(price[rows[place]] if found else otherwise)

    # A residue at the margin is delivered, so that the sides balance, but it sets no price.
    down, sells_down = order[below][::-1], sells[below][::-1]
    up, sells_up = order[above], sells[above]
    last_ask = margin if sold >= slack else nearest(down, sells_down, margin)
    last_bid = margin if bought >= slack else nearest(up, ~sells_up, margin)
    next_ask = margin if tied[0] - sold >= slack else nearest(up, sells_up, np.inf)
    next_bid = margin if tied[1] - bought >= slack else nearest(down, ~sells_down, -np.inf)
    return Crossing(fill, last_ask, last_bid, max(last_ask, next_bid), min(last_bid, next_ask))
