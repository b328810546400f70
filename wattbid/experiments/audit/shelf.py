"""The books of one audit: those that it was given, or generated ones."""

from collections.abc import Iterator, Sequence
from itertools import count, cycle, islice
from math import inf

import numpy as np

from wattbid._arrays import random_stream
from wattbid.errors import PluginError, RefusedBookError
from wattbid.experiments.audit.kinds import KINDS
from wattbid.experiments.audit.order_books import Ranges, typical_book, varied_book
from wattbid.experiments.audit.orders import read
from wattbid.mechanisms.agreement import other_books
from wattbid.mechanisms.base import Mechanism
from wattbid.mechanisms.books.kinds import Book
from wattbid.mechanisms.books.orders import OrderBook
from wattbid.readers.book_schema import book_from_dict

_PLAIN_BOOKS = 6
_TYPICAL_TRADERS, _MOST_TRADERS = 8, 100
_GROWTH = 2, 4, 6, 8, 10, 12, 16, 20, 24, 32, 48, 64, 100, 200, 400, 1000
_SMALL_BOOK = 7  # participants


class Shelf:
    """Generated books keep to the size `largest`, which a slow mechanism lowers."""

    def __init__(
        self, rule: Mechanism, given: Sequence[Book] | None, ranges: Ranges, seed: int
    ) -> None:
        if not rule.books or set(rule.books) - KINDS.keys():
            raise PluginError(
                f"mechanism {rule.name}: books must be some of {tuple(KINDS)}, not {rule.books!r}."
            )
        self._rule, self._ranges, self._seed = rule, ranges, seed
        self.kinds = rule.books if ranges == Ranges() else (OrderBook.kind,)
        if self.kinds[0] not in rule.books:
            raise RefusedBookError(f"ranges are for order books, which {rule.name} does not clear.")
        # Through JSON, so that what is audited is exactly what a counterexample can hold.
        self.given = [book_from_dict(book.to_dict()) for book in given or ()]
        if self.given:
            self.kinds = (self.given[0].kind,)
        self.largest = inf

    @property
    def may_limit(self) -> bool:
        """Whether the user has left the books' sizes to the audit."""
        return not self.given and not self._ranges.traders and OrderBook.kind in self.kinds

    def books(self, purpose: str, most: int, plain: float = _PLAIN_BOOKS) -> Iterator[Book]:
        """Plain books come first, since they make the counterexamples that are easiest to read."""
        rng = random_stream(self._seed, f"books for {purpose}")
        if self.given:
            return (self.given[place] for place in rng.permutation(len(self.given)))
        books = (self._generate(number, number < plain, rng) for number in count())
        return islice(filter(self._fits, books), most)

    def small(self, purpose: str, most: int) -> Iterator[Book]:
        """Given books come round again, since a rare draw needs many looks."""
        books = self.books(purpose, most, plain=inf)
        if self.given:
            return islice(cycle(books), most)
        return (book for book in books if not self.may_limit or len(book.ids) <= _SMALL_BOOK)

    def typical(self, most: int) -> list[Book]:
        """The same for every mechanism that takes them, so that sizes can be compared."""
        if self.given or OrderBook.kind not in self.kinds:
            return list(islice(self.books("sizes", most), most))
        rng = random_stream(self._seed, "books for sizes")
        traders = self._ranges.traders or (int(min(_TYPICAL_TRADERS, self.largest)),) * 2
        counts = rng.integers(traders[0], traders[1] + 1, 1000)[:most].tolist()
        return [read(typical_book(self._rule, rng, self._ranges, each)) for each in counts]

    def growing(self) -> Iterator[Book]:
        """Ever larger parts of the largest book, with sellers and buyers in turn."""
        book, fewest = self._biggest(), self._ranges.traders[0] if self._ranges.traders else 0
        rank = np.where(book.sells, book.sells.cumsum(), (~book.sells).cumsum())
        names = [book.ids[who] for who in rank.argsort(kind="stable")]
        for size in sorted({max(size, fewest) for size in _GROWTH}):
            if size < len(names):
                yield KINDS[book.kind].without(book, set(names[size:]))
        yield book

    def _biggest(self) -> Book:
        if self.given or OrderBook.kind not in self.kinds:
            return max(self.books("costs", 20), key=lambda book: KINDS[book.kind].size(book))
        rng, traders = random_stream(self._seed, "books for costs"), self._ranges.traders
        most = traders[1] if traders else _MOST_TRADERS
        return read(typical_book(self._rule, rng, self._ranges, most))

    def for_batches(self, most: int) -> list[OrderBook]:
        """Books with a network of their own are never cleared as one."""
        rng = random_stream(self._seed, "books for batches")
        drawn = islice(self.books("batches", most), most)
        books = [b for b in drawn if isinstance(b, OrderBook) and b.ids and not b.network]
        if self.given and books:
            books = [book.replace(sharing=books[0].sharing) for book in books]
            each = max(most // len(books), 2)
            books = [other for book in books for other in other_books(book, each, rng)]
        # A town's markets have members without orders, and nights without sellers.
        for place in range(4, len(books), 5):
            book = books[place]
            books[place] = book.select(book.owner > 0 if place % 2 else ~book.is_sell)
        return books

    def _generate(self, number: int, plain: bool, rng: np.random.Generator) -> Book:
        kind = self.kinds[number % len(self.kinds)]
        if kind == OrderBook.kind and not (plain and self._ranges == Ranges()):
            return read(varied_book(self._rule, rng, self._ranges))
        book: Book = KINDS[kind].generate(self._rule, rng)
        return book

    def _fits(self, book: Book) -> bool:
        return KINDS[book.kind].size(book) <= self.largest
