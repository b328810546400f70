"""What every mechanism declares and does."""

import warnings
from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal

import numpy as np

from wattbid._settings import Named
from wattbid.errors import InputError, InputWarning
from wattbid.mechanisms.books.batch import OrderBatch, Rngs, batch_of_one
from wattbid.mechanisms.books.batch_outcome import BatchOutcome, gathered
from wattbid.mechanisms.books.feasibility import check_outcome, feasible
from wattbid.mechanisms.books.orders import OrderBook
from wattbid.mechanisms.books.outcome import Outcome
from wattbid.mechanisms.words import Words


@dataclass(frozen=True, kw_only=True)
class Claims:
    """What a mechanism's source says of it. That need not be true, and the audit tests it.

    Args:
        source: Who says so, such as a paper and its section.
        truthful: That nobody gains by a false report, if it lies alone.
        group_truthful: That no group, of any size and from either side or both, can raise the sum
            of its members' utilities by false reports. Not every member need lie, or gain.
        false_name_proof: That nobody gains more by orders under further names, on either side,
            than by the same report under its own name.
        truthful_for: The sides that these three are claimed for: "sell", "buy" or both.
        truthful_in: What it is claimed to be useless to misreport, alone or in a group: "price",
            "kwh" or both.
        one_order_each: That truthfulness, alone or in a group, is claimed only where each
            participant has a single order.
        individually_rational: That no truthful participant loses.
        budget_balanced: That the exchange never runs a deficit.
        efficient: That the gains from trade are as great as they can be.
        one_to_one: That efficiency is claimed only among matchings of one seller to one whole
            demand.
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
    group_truthful: bool = False
    false_name_proof: bool = False

    def __post_init__(self) -> None:
        for field, known in ("truthful_for", ("sell", "buy")), ("truthful_in", ("price", "kwh")):
            given = getattr(self, field)
            listed = (given,) if isinstance(given, str) else tuple(given)
            if not listed or not set(listed) <= set(known):
                raise InputError(f"must be one or both of {known}, not {given!r}.", field)
            object.__setattr__(self, field, listed)


class Mechanism(Named):
    """A rule that clears a book. It keeps no state.

    To write one, subclass this, give it a `name`, and define `clear`. The first line of its
    docstring describes it to users. Its annotated fields are its settings, as in pydantic.

    Args:
        **settings: Values for those fields.

    Attributes:
        name: What commands and scenario files call it.
        words: Its `Words` for menus and students. A subclass does not take over its parent's.
        claims: The `Claims` that the audit is to test.
        books: The kinds of book that it clears: "orders", "bid_matrix", "bundles", "commitment".
        honours: The pair tables that it takes into account ("loss", "line_cost" and
            "line_capacity"), "line_limits" if it heeds the limits of a network's lines, and "keys"
            if it shares by a community's keys and not by bids.
        one_seller: Whether it takes only books with a single sell order.
    """

    words: ClassVar[Words] = Words()
    claims: ClassVar[Claims] = Claims()
    books: ClassVar[tuple[str, ...]] = ("orders",)
    honours: ClassVar[tuple[str, ...]] = ()
    one_seller: ClassVar[bool] = False

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        # A parent's batches were written for the parent's `clear`.
        nearest = next(own for own in map(vars, cls.__mro__) if {"clear", "clear_batch"} & {*own})
        if "clear_batch" not in nearest:
            cls.clear_batch = Mechanism.clear_batch  # type: ignore[method-assign]
        if not isinstance(vars(cls).get("words", Words()), Words):
            advice = f"{cls.__name__}.words is not a wattbid.Words, so pages do not use it."
            warnings.warn(advice, InputWarning, stacklevel=2)

    @classmethod
    def _menu_name(cls) -> str:
        return words_of(cls).menu

    @abstractmethod
    def clear(self, book: Any, rng: np.random.Generator) -> Outcome:
        """Decide trades and payments.

        Args:
            book: The reports, in a book of one of the kinds in `books`: by default an `OrderBook`.
            rng: The only source of chance that it may use.

        Returns:
            An `Outcome` with the ids of the book. `Outcome.settled` builds one from trades.
        """

    def clear_batch(self, batch: OrderBatch, rngs: Rngs) -> BatchOutcome:
        """Clear many order books in one call. By default, this calls `clear` for each.

        Override it for speed. It must give each book the outcome that `clear` would, which the
        audit and the start of a run check. A subclass that changes `clear` and not this method is
        cleared book by book again.

        Args:
            batch: The books. `batch.orders` has all their orders as one `OrderBook`.
            rngs: `rngs(n)` makes the `rng` that `clear` would get for book n. That takes time,
                so call it only for books that need chance, and once for each.

        Returns:
            A `BatchOutcome`, built by `BatchOutcome.pooled` or `BatchOutcome.settled`.
        """
        outcomes = [
            feasible(check_outcome, book, self.clear(book, rngs(n))) for n, book in enumerate(batch)
        ]
        return gathered(batch, outcomes)


class Batched(Mechanism):
    """A rule that is written once, for batches. To it, a single book is a batch of one."""

    def clear(self, book: OrderBook, rng: np.random.Generator) -> Outcome:
        return self._clear_all(batch_of_one(book), lambda _: rng)[0]

    def clear_batch(self, batch: OrderBatch, rngs: Rngs) -> BatchOutcome:
        return self._clear_all(batch, rngs)

    @abstractmethod
    def _clear_all(self, batch: OrderBatch, rngs: Rngs) -> BatchOutcome: ...


def words_of(rule: type[Mechanism]) -> Words:
    """Its own and never its parent's, with the defaults for those that it leaves out."""
    own = vars(rule).get("words")
    words = own if isinstance(own, Words) else Words()
    gist = words.gist or rule.describe()
    return replace(
        words, menu=words.menu or rule.name, gist=gist, who_trades=words.who_trades or gist
    )


def is_built_in(rule: Mechanism) -> bool:
    return type(rule).__module__.startswith("wattbid.mechanisms.")


def shares_by_key(rule: Mechanism) -> bool:
    return "keys" in rule.honours


def clears_towns(rule: Mechanism | type[Mechanism]) -> bool:
    return OrderBook.kind in rule.books and not rule.one_seller
