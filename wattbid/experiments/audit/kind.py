"""What the audit must know of a kind of book. The rest of it works alike for every kind."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Mapping, Sequence
from math import isfinite
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np

from wattbid._arrays import NEGLIGIBLE_KWH, Floats
from wattbid.mechanisms.base import Claims, Mechanism
from wattbid.mechanisms.books.outcome import Outcome, payments_of


class Entry(NamedTuple):
    """Where one number stands in a book. Entries of one `group` compete with each other."""

    owner: str
    what: Literal["price", "kwh"]
    place: Any
    group: Any = None


BROKEN_PROMISE = -1e100
"""The utility of taking on more than one can deliver or use: below any gain, but finite."""

type Numbers = Mapping[Entry, float]


class BookKind[B](ABC):
    """A false name's entries come last, so that all others stand as they do in the true book."""

    default_trials: ClassVar[int] = 3000
    """For books of the size that `generate` makes."""
    draws_share: ClassVar[float] = 1.0
    """Of the usual seeds for judging a case, where clearing is slow."""
    kwh_lies: ClassVar[tuple[Literal["less", "more"], ...]] = ("less",)
    """The ways in which a quantity is misstated."""
    untried: ClassVar[tuple[str, ...]] = ()
    """Lies that someone could tell in such a book, but that are never drawn."""

    @abstractmethod
    def generate(self, mechanism: Mechanism, rng: np.random.Generator) -> B:
        """A small random book, with ties more often than chance would bring them."""

    @abstractmethod
    def numbers(self, book: B) -> dict[Entry, float]:
        """Everything that participants report."""

    @abstractmethod
    def changed(self, book: B, changes: Numbers) -> B: ...

    @abstractmethod
    def withdrawal(self, entry: Entry) -> Numbers:
        """The change that takes back the bid with this price."""

    @abstractmethod
    def without(self, book: B, names: Collection[str]) -> B: ...

    @abstractmethod
    def with_false_name(
        self, book: B, name: str, alias: str, prices: Sequence[float], rng: np.random.Generator
    ) -> B:
        """Any further false names begin with `alias`. `prices` are those that are to be seen."""

    @abstractmethod
    def utility_with_alias(self, truth: B, report: B, outcome: Outcome, name: str) -> float:
        """Minus infinity if it takes on more than it can deliver."""

    @abstractmethod
    def best_gains(self, book: B, claims: Claims) -> float:
        """The yardstick for efficiency, found without any mechanism."""

    @abstractmethod
    def stake(self, book: B) -> float:
        """The money in a typical bid."""

    @abstractmethod
    def tell(self, truth: B, entry: Entry, reported: float, honest: Outcome) -> str:
        """One changed number in words, such as "raises its ask from 3 to 5"."""

    def utilities(self, truth: B, outcome: Outcome) -> Floats:
        book: Any = truth
        utilities: Floats = book.utilities(outcome)
        return utilities

    def size(self, book: B) -> int:
        """What the cost of clearing it grows with."""
        any_book: Any = book
        return len(any_book.ids)

    def prices_seen(self, book: B, outcome: Outcome) -> list[float]:
        """What anyone pays or gets for a kWh, and the figures that the mechanism publishes."""
        any_book: Any = book
        traded = outcome.kwh > NEGLIGIBLE_KWH
        money = np.where(any_book.sells, outcome.money, -outcome.money)
        prices = (money[traded] / outcome.kwh[traded]).tolist()
        if payments := payments_of(outcome):
            real = outcome.matches.kwh > NEGLIGIBLE_KWH
            for each in payments:
                prices += (each[real] / outcome.matches.kwh[real]).tolist()
        prices += [float(v) for v in outcome.details.values() if isinstance(v, float)]
        # Division can miss the last digit of a price, and so can rounding.
        prices += [float(f"{price:.12g}") for price in prices]
        return sorted({price for price in prices if isfinite(price) and abs(price) < 1e12})

    def split(self, book: B, name: str, rng: np.random.Generator) -> B | None:
        """With part of one of its bids as further, last ones, if the kind allows that."""
        return None

    def tell_split(self, truth: B, report: B) -> str:
        return "splits a bid"

    def tell_alias(self, truth: B, report: B, name: str, alias: str) -> str:
        return f"also bids as {alias}"

    def under_own_name(self, truth: B, report: B, name: str) -> B:
        """As much of a false-name report as could be made without the alias."""
        return truth

    def simpler(self, books: Sequence[B]) -> Iterator[Sequence[B]]:
        """The same books with some part left out of each."""
        return iter(())

    def is_possible(self, truth: B, report: B, names: Sequence[str]) -> bool:
        """Whether someone in this position could make this report."""
        return True

    def beside_aliases(self, truth: B, report: B, name: str) -> bool:
        """Whether changes to its own numbers are lies of their own, and no part of the alias."""
        return False

    def is_claimed(self, book: B, claims: Claims) -> bool:
        """Whether the claim of truthfulness extends to this book."""
        return True

    def deficit(self, book: B, outcome: Outcome) -> float:
        """What the exchange is out of pocket once the lines are paid for."""
        return outcome.line_charges - outcome.auctioneer

    @staticmethod
    def _fewer_slots(slots: int) -> Iterator[list[int]]:
        """Each half, and then all but the last or the first."""
        cuts = {(0, slots // 2): 0, (slots // 2, slots): 0, (0, slots - 1): 0, (1, slots): 0}
        return (list(range(*cut)) for cut in cuts if slots > 1)


def random_prices(count: int, rng: np.random.Generator) -> list[float]:
    """On a few levels, or in whole numbers, or to two decimals; now and then partly negative."""
    style = rng.integers(4)
    prices = rng.uniform(1, 30, count)
    if style == 0:
        prices = rng.choice(prices[:4], count)
    prices = prices.round(2 if style == 3 else 0)
    return [float(price) for price in prices - 12 * (rng.random() < 0.05)]


def tidy(value: float) -> float:
    return float(f"{value:.7g}")


def amount(value: float) -> str:
    """A number as it stands in a book."""
    return f"{value:z.10g}"


def moves(before: float, after: float, what: str) -> str:
    verb = "raises" if after > before else "lowers"
    return f"{verb} {what} from {amount(before)} to {amount(after)}"
