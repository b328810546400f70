"""Where supply meets demand: the allocation with the greatest gains from trade."""

from dataclasses import dataclass

import numpy as np

from wattbid._arrays import (
    NEGLIGIBLE_KWH,
    Bools,
    Floats,
    Ints,
    grouped_order,
    precise_sum_by,
    spread,
    sum_before_in_group,
)
from wattbid.mechanisms.books.batch import OrderBatch

_RESIDUE_SHARE = 1e-13
# Up to here, one running sum through all the books rounds off far less than a residue.
_SUMMED_EXACTLY_KWH = 1e4
_MANY_ORDERS = 50_000
_BIDS, _ASKS = 0, 1
# A book's orders fall into six classes: bids below, at and above its marginal price, then asks.
_ACCEPTED, _MARGINAL, _REJECTED = slice(2, 4), slice(1, None, 3), slice(None, None, 5)
_DIRECTIONS = np.array([[-1.0], [1], [1]] * 2)


@dataclass(frozen=True, eq=False)
class Crossing[Price: (float, Floats)]:
    """`fill` is the kWh accepted of each order. Any price from `low` to `high` clears.

    For a batch, each price has an entry for each book, which is NaN where nothing trades.
    If anything trades, `ranked` lists all but the negligible orders, by book and rising price.
    """

    fill: Floats
    ranked: Ints
    last_ask: Price
    last_bid: Price
    low: Price
    high: Price

    @property
    def midpoint(self) -> Price:
        return (self.low + self.high) / 2


def residue(total_kwh: Floats) -> Floats:
    """What counts as nothing beside sums of these sizes."""
    return np.maximum(NEGLIGIBLE_KWH, _RESIDUE_SHARE * total_kwh)


def cross(is_sell: Bools, kwh: Floats, price: Floats) -> Crossing[float] | None:
    """For the orders of one book. None if nothing trades."""
    one = _cross(np.zeros(len(kwh), dtype=np.intp), 1, is_sell, kwh, price)
    prices = (each.item() for each in (one.last_ask, one.last_bid, one.low, one.high))
    return None if np.isnan(one.low[0]) else Crossing(one.fill, one.ranked, *prices)


def cross_batch(batch: OrderBatch) -> Crossing[Floats]:
    orders = batch.orders
    return _cross(batch.book_of_order, len(batch), orders.is_sell, orders.kwh, orders.price)


def _cross(book: Ints, count: int, is_sell: Bools, kwh: Floats, price: Floats) -> Crossing[Floats]:
    """Equal prices trade, and the orders at the marginal price share pro rata."""
    if not 0 < np.count_nonzero(is_sell) < len(is_sell):
        return _nothing(len(kwh), count)
    ranked = price.argsort() if count == 1 else grouped_order(book, count, price)
    if np.count_nonzero(dust := kwh < NEGLIGIBLE_KWH):
        ranked, kwh, price = ranked[~dust[ranked]], kwh * ~dust, np.where(dust, np.inf, price)
    if not len(ranked):
        return _nothing(len(kwh), count)
    demand = precise_sum_by(book, kwh * ~is_sell, count)
    place, slack = _marginal_orders(
        book[ranked] if count > 1 else None, size := kwh[ranked], demand
    )
    margin = price[ranked[place]]

    below, above = price < (own_margin := spread(margin, book)), price > own_margin
    kind = (3 * is_sell.view(np.int8) + 1 + above - below).astype(np.intp)
    if count > 1:
        kind = kind * count + book
    # By price, so that the order of the rows does not change the rounding. In a large book
    # that would cost too much.
    summed = (kind[ranked], size) if len(kwh) < _MANY_ORDERS * count else (kind, kwh)
    total = precise_sum_by(*summed, 6 * count).reshape(6, count)
    firm, tied = total[_ACCEPTED], total[_MARGINAL]
    willing = firm + tied
    volume = np.minimum(willing[_BIDS], willing[_ASKS])
    trades = volume >= NEGLIGIBLE_KWH
    at_margin = np.maximum(volume - firm, 0)
    share = np.zeros((6, count))
    share[_ACCEPTED] = trades
    share[_MARGINAL] = at_margin * trades / np.maximum(tied, NEGLIGIBLE_KWH)
    fill = kwh * share.ravel()[kind]

    # The price nearest to the margin in each class. Below the margin, prices are negated.
    away = price * (1 - 2 * below.view(np.int8))
    nearest = np.empty(6 * count)
    nearest.fill(np.inf)
    np.minimum.at(nearest, kind, away)
    nearest = nearest.reshape(6, count) * _DIRECTIONS
    inside, outside = nearest[_ACCEPTED], nearest[_REJECTED]
    # A residue at the margin is delivered, so that the sides balance, but it sets no price.
    last = np.where((at_margin >= slack) | np.isinf(inside), margin, inside)
    last = np.where(trades, last, np.nan)
    first_left = np.where(tied - at_margin >= slack, margin, outside)
    last_bid, last_ask = last[_BIDS], last[_ASKS]
    low, high = np.maximum(last_ask, first_left[_BIDS]), np.minimum(last_bid, first_left[_ASKS])
    return Crossing(fill, ranked, last_ask, last_bid, low, high)


def _nothing(orders: int, count: int) -> Crossing[Floats]:
    none = np.zeros(count) + np.nan
    return Crossing(np.zeros(orders), np.zeros(0, np.intp), none, none, none, none)


def _marginal_orders(book: Ints | None, kwh: Floats, demand: Floats) -> tuple[Ints, Floats]:
    """The place of each book's marginal order, and its residue. Orders are by book and price.

    At the marginal price, the supply below it equals the demand above it. So all orders below it
    add up to the whole demand, and one sort of both sides together finds it.
    """
    count, reached = len(demand), np.zeros(len(kwh) + 1)
    edges = np.array([0, len(kwh)]) if book is None else book.searchsorted(np.arange(count + 1))
    start, last = edges[:-1], edges[1:] - 1
    np.add.accumulate(kwh, out=reached[1:])
    if book is None or reached[-1] <= _SUMMED_EXACTLY_KWH:
        slack = residue(reached[edges[1:]] - (earlier := reached[start]))
        place = np.maximum(reached[1:].searchsorted(earlier + demand - slack), start)
    else:
        reached = sum_before_in_group(book, kwh) + kwh
        slack = residue(reached[last])
        place = start + np.bincount(book[reached < (demand - slack)[book]], None, count)
    return np.minimum(place, last), slack
