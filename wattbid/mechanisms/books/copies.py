"""Many copies of one order book, which differ only in their orders' quantities and prices."""

from typing import NamedTuple, Self

import numpy as np

from wattbid._arrays import Bools, Floats, Ints
from wattbid.mechanisms.books.batch import OrderBatch, Rngs, batch_over
from wattbid.mechanisms.books.orders import OrderBook, unchecked_book
from wattbid.mechanisms.books.pairs import AmongMembers
from wattbid.mechanisms.books.partition import Partition


class Copies(NamedTuple):
    """`kwh` and `price` are [copy, order]. Copy n draws by `rngs(lot[n])`, as others may too."""

    book: OrderBook
    kwh: Floats
    price: Floats
    lot: Ints
    rngs: Rngs

    @classmethod
    def single(cls, book: OrderBook) -> Self:
        return cls(book, book.kwh[None], book.price[None], np.zeros(1, int), np.random.default_rng)

    def among(self, chosen: Ints | Bools | slice) -> Self:
        return self._replace(kwh=self.kwh[chosen], price=self.price[chosen], lot=self.lot[chosen])

    def orders(self) -> OrderBook:
        """All as one book, with each copy's participants numbered after the last one's."""
        book, count, people = self.book, len(self.lot), len(self.book.ids)
        original = np.tile(np.arange(people), count)
        names = [name for name in book.tables if name != "line_limits"]
        return unchecked_book(
            book.ids * count,
            (book.owner + people * np.arange(count)[:, None]).ravel(),
            np.tile(book.is_sell, count),
            self.kwh.ravel(),
            self.price.ravel(),
            **{name: AmongMembers(getattr(book, name), original) for name in names},
            sharing=book.sharing,
        )

    def batch(self) -> OrderBatch:
        if self.book.network:
            return OrderBatch.from_books(
                self.book.replace(kwh=kwh, price=price)
                for kwh, price in zip(self.kwh, self.price, strict=True)
            )
        return batch_over(Partition.whole(self.book.ids).repeated(len(self.lot)), self.orders())


class Allotted(NamedTuple):
    """What each trades and receives, as [copy, participant]. NaN marks a copy as not cleared."""

    kwh: Floats
    money: Floats

    @classmethod
    def filled(cls, copies: Copies, value: float) -> Self:
        return cls(*np.full((2, len(copies.lot), len(copies.book.ids)), value, float))

    def enter(self, copy: Ints, who: Ints, kwh: Floats, money: Floats) -> None:
        """Add to what these participants have. None may come up twice in a copy."""
        places = copy * self.kwh.shape[1] + who
        self.kwh.ravel()[places] += kwh
        self.money.ravel()[places] += money


def pair_table(book: OrderBook, name: str) -> Floats:
    """As [seller, buyer], over all participants."""
    everyone = np.arange(len(book.ids))
    return np.zeros((len(everyone), len(everyone))) + book.between(
        name, everyone[:, None], everyone
    )
