"""The multi-unit double auction of Huang, Scheller-Wolf and Sycara (2002)."""

from typing import ClassVar

import numpy as np

from wattbid._arrays import NEGLIGIBLE_KWH, Bools, Floats, sum_by
from wattbid.mechanisms.base import Claims, Mechanism
from wattbid.mechanisms.books.orders import OrderBook
from wattbid.mechanisms.books.outcome import Outcome
from wattbid.mechanisms.books.pool_outcome import PoolOutcome, by_owner
from wattbid.mechanisms.common.crossing import cross, residue
from wattbid.mechanisms.common.ties import drawn_order


class TradeReduction(Mechanism):
    """The marginal ask and bid are left out, and set the prices for those who remain.

    The side that is then longer shares the excess equally. The exchange keeps the gap.
    """

    name: ClassVar[str] = "trade-reduction"
    claims: ClassVar[Claims] = Claims(
        source="Huang, Scheller-Wolf and Sycara 2002",
        truthful=True,
        truthful_in=("price",),
        one_order_each=True,
        individually_rational=True,
        budget_balanced=True,
    )

    def clear(self, book: OrderBook, rng: np.random.Generator) -> Outcome:
        if not (crossing := cross(book.is_sell, book.kwh, book.price)):
            return Outcome.no_trade(book.ids)
        ask, bid = crossing.last_ask, crossing.last_bid
        inside = (book.is_sell & (book.price < ask)) | (~book.is_sell & (book.price > bid))
        kwh = by_owner(book, crossing.fill * inside)
        for side, price in (book.is_sell, ask), (~book.is_sell, bid):
            _admit_tied(book, side & (book.price == price), crossing.fill, kwh, rng)
        supply, demand = (kwh * book.sells).sum(), (kwh * ~book.sells).sum()
        if min(supply, demand) < NEGLIGIBLE_KWH:
            return Outcome.no_trade(book.ids)
        longer = np.flatnonzero((book.sells == (supply > demand)) & (kwh > 0))
        kwh[longer] = _shorten_equally(kwh[longer], abs(supply - demand))
        amount = kwh * np.array([bid, ask])[book.sells.view(np.uint8)]
        details = {"sell_price": ask, "buy_price": bid}
        return PoolOutcome(book, kwh, amount, balanced=False, details=details)


def _admit_tied(
    book: OrderBook, tied: Bools, fill: Floats, kwh: Floats, rng: np.random.Generator
) -> None:
    """Line up those at the marginal price by lot, and add the ones before the marginal one."""
    rows = np.flatnonzero(tied)
    rows = rows[book.kwh[rows] >= NEGLIGIBLE_KWH]
    owners, which = np.unique(book.owner[rows], return_inverse=True)
    queue = drawn_order(book.ids, owners, rng)
    size = sum_by(which, book.kwh[rows], len(owners))[np.searchsorted(owners, queue)]
    ahead = np.cumsum(size) < fill[rows].sum() - residue(fill.sum())
    kwh[queue[ahead]] += size[ahead]


def _shorten_equally(kwh: Floats, excess: float) -> Floats:
    """All give up the same amount; what one is too small to give up falls on the rest."""
    sizes = np.sort(kwh)
    smaller = np.cumsum(sizes) - sizes
    cuts = (excess - smaller) / np.arange(len(sizes), 0, -1)
    left = kwh - cuts.max()
    return np.where(left >= NEGLIGIBLE_KWH, left, 0.0)
