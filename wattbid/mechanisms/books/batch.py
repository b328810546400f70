"""Many order books as one set of columns, so that a rule can clear them in one call."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import chain
from operator import index
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from wattbid._arrays import Floats, Ints, frozen
from wattbid.errors import InputError
from wattbid.mechanisms.books.orders import OrderBook, unchecked_book
from wattbid.mechanisms.books.pairs import PAIR_DEFAULTS, AmongMembers, JoinedTables
from wattbid.mechanisms.books.partition import Partition, split_by

type Rngs = Callable[[int], np.random.Generator]
"""Makes the source of chance for a book of a batch, from that book's number."""

_COLUMNS = {"owner": np.intp, "is_sell": bool, "kwh": float, "price": float}


class OrderBatch:
    """Order books that clear apart, held as one. `batch[n]` is book n, and `len` counts them.

    Build one with `from_books` or `from_arrays`, or from the arguments below, which it keeps as
    attributes of the same names.

    Args:
        orders: The orders of all the books. Participants are numbered through the whole batch,
            so an id can come up again in another book. It can have pair tables, but no network.
        book_of: For each participant in `orders.ids`, the number of its book, from 0.
    """

    _books: Sequence[OrderBook] = ()

    def __init__(self, orders: OrderBook, book_of: ArrayLike) -> None:
        numbers = np.asarray(book_of)
        whole = numbers.dtype.kind in "iu" or not numbers.size
        if numbers.shape != (len(orders.ids),) or not whole or (numbers < 0).any():
            raise InputError(
                f"needs a whole number, 0 or more, for each of {len(orders.ids)} participants.",
                "book_of",
            )
        if orders.network:
            raise InputError("books cannot share a network. Use OrderBatch.from_books.", "orders")
        self.orders = orders
        count = int(numbers.max()) + 1 if numbers.size else 0
        self._partition = Partition(orders.ids, frozen(numbers, np.intp), count)

    @classmethod
    def from_books(cls, books: Iterable[OrderBook]) -> Self:
        """Join order books of any sizes.

        Args:
            books: The books, each with any pair tables or network of its own.

        Returns:
            A batch that has the first book's participants first, then the second's, and so on.
        """
        listed = list(books)
        for number, book in enumerate(listed):
            if not isinstance(book, OrderBook):
                raise InputError(
                    f"a batch holds order books, but book {number} is a {type(book).__name__}. "
                    "Read a file with read_book, and clear other kinds of book with clear."
                )
        sizes = np.array([len(book.ids) for book in listed], dtype=np.intp)
        first = sizes.cumsum() - sizes
        owner, is_sell, kwh, price = (
            np.concatenate([np.zeros(0, dtype), *(getattr(book, name) for book in listed)])
            for name, dtype in _COLUMNS.items()
        )
        owner += first.repeat([len(book.owner) for book in listed])
        tables = {
            name: JoinedTables(own, first, default)
            for name, default in PAIR_DEFAULTS.items()
            if any(own := [getattr(book, name) for book in listed])
        }
        ids = tuple(chain.from_iterable(book.ids for book in listed))
        sharing = listed[0].sharing if listed else None
        orders = unchecked_book(ids, owner, is_sell, kwh, price, **tables, sharing=sharing)
        batch = cls._of_sizes(orders, sizes)
        batch._books = listed
        return batch

    @classmethod
    def from_arrays(
        cls, is_sell: ArrayLike, kwh: ArrayLike, price: ArrayLike, ids: Sequence[str] | None = None
    ) -> Self:
        """Build books of one size from tables with a row for each book and a column for each order.

        Each order has a participant of its own. The three tables broadcast together, so one row or
        one number can stand for all books.

        Args:
            is_sell: True for an ask, and False for a bid.
            kwh: Each order's quantity. An order of 0 kWh takes no part.
            price: Each order's price per kWh.
            ids: A name for each column. The default is "0", "1" and so on.

        Returns:
            A batch whose participants run row by row, so `reshape(len(batch), -1)` brings the
            `kwh` and `money` of its outcome into the shape of the tables.
        """
        try:
            tables = np.broadcast_arrays(is_sell, np.asarray(kwh, float), np.asarray(price, float))
            count, width = tables[0].shape
        except (ValueError, TypeError):
            raise InputError(
                "is_sell, kwh and price must be numbers that broadcast to a table with a row for "
                "each book and a column for each order."
            ) from None
        if tables[0].dtype != bool and not np.isin(np.asarray(is_sell), (0, 1)).all():
            raise InputError("must be True for an ask and False for a bid.", "is_sell")
        names = tuple(map(str, range(width) if ids is None else ids))
        if len(names) != width or max(Counter(names).values(), default=1) > 1:
            raise InputError(f"needs a name of its own for each of {width} columns.", "ids")
        sells, sizes, prices = (table.ravel() for table in tables)
        orders = OrderBook(names * count, np.arange(count * width), sells, sizes, prices)
        return cls._of_sizes(orders, np.full(count, width))

    @classmethod
    def _of_sizes(cls, orders: OrderBook, sizes: Ints) -> Self:
        book_of = frozen(np.arange(len(sizes)).repeat(sizes), np.intp)
        batch = object.__new__(cls)
        batch.orders, batch._partition = orders, Partition(orders.ids, book_of, len(sizes))
        return batch

    def __repr__(self) -> str:
        return f"<OrderBatch of {len(self):,} books>"

    def __len__(self) -> int:
        return self._partition.count

    def __iter__(self) -> Iterator[OrderBook]:
        return map(self.__getitem__, range(len(self)))

    def __getitem__(self, number: int) -> OrderBook:
        number, orders, partition = range(len(self))[index(number)], self.orders, self._partition
        if self._books or len(self) == 1:
            return self._books[number] if self._books else orders
        rows, members = self._rows[number], partition.members[number]
        tables = {name: AmongMembers(getattr(orders, name), members) for name in orders.tables}
        is_sell, kwh, price = orders.is_sell[rows], orders.kwh[rows], orders.price[rows]
        owner = partition.place[orders.owner[rows]]
        return unchecked_book(
            partition.member_ids[number],
            owner,
            is_sell,
            kwh,
            price,
            **tables,
            sharing=orders.sharing,
        )

    @property
    def book_of(self) -> Ints:
        """For each participant, the number of its book."""
        return self._partition.book_of

    @cached_property
    def book_of_order(self) -> Ints:
        """For each order, the number of its book."""
        owner = self.orders.owner
        numbers = np.zeros(len(owner), np.intp) if len(self) == 1 else self.book_of[owner]
        numbers.setflags(write=False)
        return numbers

    def sum_by_book(self, values: ArrayLike) -> Floats:
        """Add up within each book.

        Args:
            values: A number for each participant.

        Returns:
            A sum for each book.
        """
        return self._partition.sum(np.asarray(values, dtype=float))

    @cached_property
    def _rows(self) -> list[Ints]:
        return split_by(self.book_of_order, len(self))


def batch_over(partition: Partition, orders: OrderBook) -> OrderBatch:
    """Without checks, and with all that the partition has worked out already."""
    batch = object.__new__(OrderBatch)
    batch.orders, batch._partition = orders, partition
    return batch


def batch_of_one(book: OrderBook) -> OrderBatch:
    return batch_over(Partition.whole(book.ids), book)


def partition_of(batch: OrderBatch) -> Partition:
    return batch._partition


def is_only_joined(batch: OrderBatch) -> bool:
    """`orders` cannot hold each book's own network or keys, so these are cleared book by book."""
    return any(book.network or book.sharing is not batch.orders.sharing for book in batch._books)
