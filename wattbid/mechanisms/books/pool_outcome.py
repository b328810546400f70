"""The outcome of a pool, where everyone trades with the exchange and not with each other."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from wattbid._arrays import NEGLIGIBLE_KWH, Floats, Ints, grouped_order, sum_by
from wattbid.mechanisms.books.orders import OrderBook
from wattbid.mechanisms.books.outcome import Matches, Outcome, handed_over
from wattbid.mechanisms.books.partition import Partition

_NO_MATCHES = Matches()


class PoolOutcome(Outcome):
    """Made from what each participant trades. Pairs are formed only if someone asks for them."""

    def __init__(
        self,
        book: OrderBook,
        kwh: Floats,
        money: Floats,
        auctioneer: float = 0.0,
        details: Mapping[str, Any] | None = None,
        partition: Partition | None = None,
    ) -> None:
        """With a `partition`, the book is a batch's, and pairs form only within its books."""
        super().__init__(book.ids, _NO_MATCHES, money, auctioneer=auctioneer, details=details)
        self._book = book
        self._partition = partition
        self.kwh = kwh

    @cached_property
    def matches(self) -> Matches:
        """The cheapest seller with the keenest buyer, and so on down both lists."""
        if not np.count_nonzero(self.kwh):
            return _NO_MATCHES
        book, books = self._book, self._partition or Partition.whole(self.ids)
        best = np.empty(len(self.ids))
        best.fill(np.inf)
        merit = book.price * (2.0 * book.is_sell - 1)
        np.putmask(merit, book.kwh < NEGLIGIBLE_KWH, np.inf)
        np.minimum.at(best, book.owner, merit)
        trading = books.by_id[(self.kwh != 0)[books.by_id].nonzero()[0]]
        order = grouped_order(books.book_of[trading], books.count, best[trading])
        ranked = trading[order]
        sells = book.sells[ranked]
        sellers, buyers = ranked.compress(sells), ranked.compress(~sells)
        return _pair_off(sellers, buyers, self.kwh, books.book_of)


def by_owner(book: OrderBook, per_order: Floats) -> Floats:
    return sum_by(book.owner, per_order, len(book.ids))


def _pair_off(sellers: Ints, buyers: Ints, kwh: Floats, market: Ints) -> Matches:
    """Each market sells what it buys, so the lists pass from one to the next at the same point."""
    if not len(sellers) or not len(buyers):
        return _NO_MATCHES
    ends = np.zeros(1 + len(sellers) + len(buyers))
    np.add.accumulate(kwh[sellers], out=ends[1 : 1 + len(sellers)])
    np.add.accumulate(kwh[buyers], out=ends[1 + len(sellers) :])
    order = ends.argsort(kind="stable")  # merges the two runs
    cuts = ends[order]
    size = cuts[1:] - cuts[:-1]
    # Two cuts that differ only by rounding leave a sliver that is no trade.
    real = (size > 1e-13 * cuts[-1]).nonzero()[0]
    sellers_done = np.add.accumulate((order <= len(sellers)).astype(np.intp))[real] - 1
    seller, buyer = (
        sellers.take(sellers_done, mode="clip"),
        buyers.take(real - sellers_done, mode="clip"),
    )
    if np.count_nonzero(apart := market[seller] != market[buyer]):
        seller, buyer, real = seller[~apart], buyer[~apart], real[~apart]
    return handed_over(seller, buyer, traded := size[real], traded)
