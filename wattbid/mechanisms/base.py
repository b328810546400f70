"""What every mechanism declares and does."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np

from wattbid._settings import Named
from wattbid.errors import InputError
from wattbid.mechanisms.books.bid_matrix import BidMatrix
from wattbid.mechanisms.books.bundles import BundleBook
from wattbid.mechanisms.books.commitment import CommitmentBook
from wattbid.mechanisms.books.orders import OrderBook
from wattbid.mechanisms.books.outcome import Outcome
from wattbid.mechanisms.markets import Markets, Streams

type Book = OrderBook | BidMatrix | BundleBook | CommitmentBook

_OF_A_NETWORK = {"line_cost": "the lines' costs", "line_limits": "the lines' capacities"}


@dataclass(frozen=True, kw_only=True)
class Claims:
    """What a mechanism's source says of it, which need not be true.

    With `one_order_each`, truthfulness is claimed only for books without curves. With
    `one_to_one`, efficiency is claimed only among matchings of one seller to one whole demand.
    """

    source: str = ""
    truthful: bool = False
    truthful_for: tuple[Literal["sell", "buy"], ...] = ("sell", "buy")
    truthful_in: tuple[Literal["price", "kwh"], ...] = ("price", "kwh")
    one_order_each: bool = False
    individually_rational: bool = False
    budget_balanced: bool = False
    efficient: bool = False
    one_to_one: bool = False

    def __post_init__(self) -> None:
        for field, known in ("truthful_for", ("sell", "buy")), ("truthful_in", ("price", "kwh")):
            given = getattr(self, field)
            listed = (given,) if isinstance(given, str) else tuple(given)
            if not listed or not set(listed) <= set(known):
                raise InputError(f"must be one or both of {known}, not {given!r}.", field)
            object.__setattr__(self, field, listed)


class Mechanism(Named):
    """A rule that clears a book. Its fields are its settings; it keeps no state."""

    claims: ClassVar[Claims] = Claims()
    books: ClassVar[tuple[str, ...]] = ("orders",)
    """The kinds of book that it clears."""
    honours: ClassVar[tuple[str, ...]] = ()
    """The pair tables that it takes into account, and `line_limits` if it heeds a network's."""
    one_seller: ClassVar[bool] = False
    """Whether it takes only books with a single sell order."""

    @classmethod
    def _clears_jointly(cls) -> bool:
        """A subclass with a `clear` of its own must not inherit its parent's shortcut."""
        return "_clear_jointly" in vars(next(each for each in cls.__mro__ if "clear" in vars(each)))

    def _clear_jointly(self, book: OrderBook, markets: Markets, streams: Streams) -> Outcome:
        """What `clear` gives in each market, in one call. It may keep only the line charges."""
        raise NotImplementedError

    @abstractmethod
    def clear(self, book: Any, rng: np.random.Generator) -> Outcome:
        """Decide trades and payments for a book of one of the kinds in `books`.

        `rng` is the only source of chance.
        """


def check_book(mechanism: Mechanism, book: Book) -> None:
    """Refuse a book that the mechanism would misread."""
    if book.kind not in mechanism.books:
        kinds = " or ".join(map(repr, mechanism.books))
        raise InputError(f"{mechanism.name} clears books of kind {kinds}, not {book.kind!r}.")
    tables = book.tables if isinstance(book, OrderBook) else ()
    if ignored := [name for name in tables if name not in mechanism.honours]:
        what = f"the table {ignored[0]!r}"
        if isinstance(book, OrderBook) and book.network:
            what = _OF_A_NETWORK.get(ignored[0], what)
        raise InputError(
            f"{mechanism.name} cannot honour {what}. Leave that out, or choose another mechanism."
        )


def clears_towns(rule: Mechanism | type[Mechanism]) -> bool:
    return OrderBook.kind in rule.books and not rule.one_seller
