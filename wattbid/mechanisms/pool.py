"""The outcome of a pool, where everyone trades with the exchange and not with each other."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np

from wattbid._arrays import NEGLIGIBLE_KWH, Floats, Ints, sum_by
from wattbid.mechanisms.orders import OrderBook
from wattbid.mechanisms.outcome import Matches, Outcome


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
    ) -> None:
        """`amount` is what a seller earns or a buyer pays. If `balanced`, the sums are equal."""
        money = amount * (2.0 * book.sells - 1)
        kept = 0.0 if balanced else 0.0 - money.sum()
        super().__init__(book.ids, Matches(), money, auctioneer=kept, details=details)
        self._book = book
        self.kwh = kwh

    @classmethod
    def at_one_price(cls, book: OrderBook, fill: Floats, price: float) -> Self:
        kwh = by_owner(book, fill)
        return cls(book, kwh, kwh * price, balanced=True, details={"price": price})

    @cached_property
    def matches(self) -> Matches:
        """The cheapest seller with the keenest buyer, and so on down both lists."""
        book = self._book
        best = np.full(len(self.ids), np.inf)
        live = book.kwh >= NEGLIGIBLE_KWH
        np.minimum.at(best, book.owner[live], np.where(book.is_sell, book.price, -book.price)[live])
        by_id = sorted(np.flatnonzero(self.kwh).tolist(), key=self.ids.__getitem__)
        ranked = np.array(by_id, dtype=np.intp)[np.argsort(best[by_id], kind="stable")]
        return _pair_off(ranked[book.sells[ranked]], ranked[~book.sells[ranked]], self.kwh)


def by_owner(book: OrderBook, per_order: Floats) -> Floats:
    return sum_by(book.owner, per_order, len(book.ids))


def _pair_off(sellers: Ints, buyers: Ints, kwh: Floats) -> Matches:
    if not len(sellers) or not len(buyers):
        return Matches()
    sold, bought = np.cumsum(kwh[sellers]), np.cumsum(kwh[buyers])
    cuts = np.sort(np.concatenate([[0.0], sold, bought]))
    size = np.diff(cuts)
    # Two cuts that differ only by rounding leave a sliver that is no trade.
    real = size > 1e-13 * cuts[-1]
    middle = (cuts[:-1] + size / 2)[real]
    seller = sellers[np.searchsorted(sold[:-1], middle)]
    return Matches(seller, buyers[np.searchsorted(bought[:-1], middle)], size[real])
