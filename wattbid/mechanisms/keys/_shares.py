"""What all sharing keys have in common: injections and offtakes, rounds of offers, and a price."""

from abc import abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np
from pydantic import Field

from wattbid._arrays import NEGLIGIBLE_KWH, Bools, Floats, Ints, sum_by
from wattbid.errors import InputError
from wattbid.mechanisms.base import Batched, Claims, Mechanism
from wattbid.mechanisms.books.batch import OrderBatch, Rngs, partition_of
from wattbid.mechanisms.books.batch_outcome import BatchOutcome
from wattbid.mechanisms.books.sharing import Connections
from wattbid.mechanisms.pools._one_price import at_one_price
from wattbid.mechanisms.pools.mid_market import mid_price


class Open(NamedTuple):
    """For each connection: the injection and the offtake that are not yet shared, and its key."""

    injection: Floats
    offtake: Floats
    key: Floats
    book: Ints
    books: int

    def in_book(self, values: Floats) -> Floats:
        """For each connection, the sum over all in its book."""
        return sum_by(self.book, values, self.books)[self.book]

    def only(self, rows: Bools) -> "Open":
        injection, offtake, key, book, books = self
        return Open(injection[rows], offtake[rows], key[rows], book[rows], books)

    def less(self, sold: Floats, credited: Floats) -> "Open":
        left = np.maximum(self.injection - sold, 0), np.maximum(self.offtake - credited, 0)
        return self._replace(injection=left[0], offtake=left[1])


def ratio(part: Floats, whole: Floats) -> Floats:
    """0 where there is no whole."""
    return np.divide(part, whole, out=np.zeros(len(part)), where=whole > 1e-12)


def pro_rata(open_: Open) -> Open:
    offered, wanted = open_.in_book(open_.injection), open_.in_book(open_.offtake)
    shared = np.minimum(offered, wanted)
    return open_.less(
        open_.injection * ratio(shared, offered), open_.offtake * ratio(shared, wanted)
    )


def offered_by_key(open_: Open, relative: bool) -> Open:
    """One round, in which each producer offers each other member its key's share.

    If `relative`, a producer's own key is left out of the sum, so that it offers all it has.
    """
    made, key = open_.injection, ratio(open_.key, open_.in_book(open_.key))
    others_keys = np.maximum(open_.in_book(key) - key, 0)
    per_key = ratio(made, others_keys) if relative else made
    offers = key * np.maximum(open_.in_book(per_key) - per_key, 0)
    credited = np.minimum(offers, open_.offtake)
    # What a member cannot use goes back to the other connections, by their injections.
    back = ratio(offers - credited, open_.in_book(made) - made)
    sold = np.maximum(per_key * others_keys - made * (open_.in_book(back) - back), 0)
    # Where that is more than a producer offered, the others take back the rest.
    return open_.less(sold * ratio(open_.in_book(credited), open_.in_book(sold)), credited)


class SharingKey(Batched):
    honours: ClassVar[tuple[str, ...]] = ("keys",)
    claims: ClassVar[Claims] = Claims(source="Grid operators' rules", budget_balanced=True)
    _by_keys: ClassVar[bool] = True

    price: float | None = Field(
        default=None,
        ge=-1e9,
        le=1e9,
        title="Agreed price",
        description="Of a shared kWh. Unset, it is halfway between the mean ask and the mean bid",
    )

    @abstractmethod
    def _share(self, open_: Open) -> Open:
        """What is left once the rule has shared what it can."""

    def _clear_all(self, batch: OrderBatch, rngs: Rngs) -> BatchOutcome:
        orders, partition = batch.orders, partition_of(batch)
        if self._by_keys and orders.sharing and orders.sharing.fault:
            raise InputError(orders.sharing.fault)
        kwh = np.where(orders.kwh >= NEGLIGIBLE_KWH, orders.kwh, 0.0)
        alone = Connections(np.arange(len(orders.ids)), batch.book_of, None)
        of, book, key = orders.sharing.within(partition) if orders.sharing else alone
        place = of[orders.owner] + len(book) * orders.is_sell
        offtake, injection = (before := sum_by(place, kwh, 2 * len(book))).reshape(2, -1)
        key = (offtake > 0).astype(float) if key is None else key
        left = self._share(Open(injection, offtake, key, book, len(batch)))
        shared = ratio(before - np.concatenate([left.offtake, left.injection]), before)
        fill = kwh * shared[place]
        price = mid_price(batch, kwh) if self.price is None else np.full(len(batch), self.price)
        trades = sum_by(batch.book_of_order, fill, len(batch)) > 0
        return at_one_price(batch, fill, np.where(trades, price, np.nan))


def needs_keys(rule: Mechanism) -> bool:
    return isinstance(rule, SharingKey) and rule._by_keys
