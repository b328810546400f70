"""The outcome of a pool, where everyone trades with the exchange and not with each other."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np

from wattbid._arrays import NEGLIGIBLE_KWH, Floats, Ints, grouped_order, sum_by
from wattbid.mechanisms.books.orders import OrderBook
from wattbid.mechanisms.books.outcome import Matches, Outcome
from wattbid.mechanisms.markets import Markets

_NO_MATCHES = Matches()


class PoolOutcome(Outcome):
    """Made from what each participant trades. Pairs are formed only if someone asks for them."""

    def __init__(
        self,
        book: OrderBook,
        kwh: Floats,
        amount: Floats,
        *,
        balanced: bool,
        details: Mapping[str, Any] | None = None,
        markets: Markets | None = None,
    ) -> None:
        """`amount` is what a seller earns or a buyer pays. If `balanced`, the sums are equal."""
        money = amount * (2.0 * book.sells - 1)
        kept = 0.0 if balanced else 0.0 - money.sum()
        super().__init__(book.ids, _NO_MATCHES, money, auctioneer=kept, details=details)
        self._book = book
        self._markets = markets or Markets(book.ids, np.zeros(len(book.ids), dtype=np.intp), 1)
        self.kwh = kwh

    @classmethod
    def at_one_price(cls, book: OrderBook, fill: Floats, price: float) -> Self:
        kwh = by_owner(book, fill)
        return cls(book, kwh, kwh * price, balanced=True, details={"price": price})

    @cached_property
    def matches(self) -> Matches:
        """The cheapest seller with the keenest buyer, and so on down both lists."""
        book, markets = self._book, self._markets
        best = np.full(len(self.ids), np.inf)
        merit = np.where(book.is_sell, book.price, -book.price)
        merit[book.kwh < NEGLIGIBLE_KWH] = np.inf
        np.minimum.at(best, book.owner, merit)
        trading = markets.by_id[self.kwh[markets.by_id] != 0]
        order = grouped_order(markets.label[trading], markets.count, best[trading])
        ranked = trading[order]
        sells = book.sells[ranked]
        return _pair_off(ranked[sells], ranked[~sells], self.kwh, markets.label)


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
    sellers_done = (order <= len(sellers)).cumsum()[real] - 1
    seller, buyer = (
        sellers.take(sellers_done, mode="clip"),
        buyers.take(real - sellers_done, mode="clip"),
    )
    if np.count_nonzero(apart := market[seller] != market[buyer]):
        seller, buyer, real = seller[~apart], buyer[~apart], real[~apart]
    return Matches(seller, buyer, size[real])
