"""The ways in which a claim can fail. Each case is one suspicion about one book."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

from wattbid.experiments.audit.kind import BookKind, Entry
from wattbid.experiments.audit.kinds import KINDS
from wattbid.experiments.audit.referee import Referee
from wattbid.mechanisms.base import Claims
from wattbid.mechanisms.books.kinds import Book
from wattbid.mechanisms.books.outcome import Outcome

EVERYTHING: tuple[str, ...] = "price", "kwh"
_CHANGES_TOLD = 3


class Reading(NamedTuple):
    """A case under one seed, averaged over any lottery. It stands if all `amounts` are above 0.

    The first amount is the one to report; `drawn` is its value in the outcomes actually drawn.
    """

    amounts: tuple[float, ...]
    drawn: float
    by_chance: bool
    by_lottery: bool


@dataclass(frozen=True, eq=False)
class Case(ABC):
    """`names` are the participants that it is about."""

    truth: Book
    report: Book
    names: tuple[str, ...] = ()

    @property
    def kind(self) -> BookKind[Any]:
        return KINDS[self.truth.kind]

    @abstractmethod
    def read(self, referee: Referee, seed: int) -> Reading: ...

    @abstractmethod
    def tell(self, amount: str, honest: Outcome) -> str:
        """The case in a sentence, without the full stop."""

    def screened(self, referee: Referee, seed: int) -> tuple[Self, tuple[float, ...]]:
        """A first look under one seed: the case to go on with, and its amounts."""
        return self, self.read(referee, seed).amounts

    def simpler(self) -> Iterator["Case"]:
        """The same case with some part left out."""
        for truth, report in self.kind.simpler([self.truth, self.report]):
            yield replace(self, truth=truth, report=report)

    def within_prices(self, slack: float = 0.0) -> Self:
        """With no quote beyond the true book's prices, by more than a share of their span."""
        true, told = (
            {key: value for key, value in self.kind.numbers(book).items() if key.what == "price"}
            for book in (self.truth, self.report)
        )
        low, high = min(true.values(), default=0), max(true.values(), default=0)
        low, high = low - slack * (high - low), high + slack * (high - low)
        beyond = {key: min(max(v, low), high) for key, v in told.items() if not low <= v <= high}
        return replace(self, report=self.kind.changed(self.report, beyond)) if beyond else self

    def clearings(self) -> int:
        """The most that a reading takes."""
        return 1

    def _utility(self, outcome: Outcome) -> float:
        utilities = self.kind.utilities(self.truth, outcome)
        return float(sum(utilities[self.truth.ids.index(name)] for name in self.names))


def _reading(referee: Referee, seed: int, book: Book, value: Callable[[Outcome], float]) -> Reading:
    clearing = referee.clear(book, seed)
    mean = sum(chance * value(each) for chance, each in clearing.possibilities if chance)
    by_lottery = bool(clearing.outcome.lottery)
    drawn = value(clearing.outcome) if by_lottery else mean
    return Reading((mean,), drawn, clearing.by_chance, by_lottery)


def advantage(own: Reading, *others: Reading) -> Reading:
    """How far the first reading is above each of the others."""
    everything = own, *others
    return Reading(
        tuple(own.amounts[0] - other.amounts[0] for other in others),
        own.drawn - others[0].drawn,
        any(each.by_chance for each in everything),
        all(each.by_lottery or not each.by_chance for each in everything),
    )


class Loss(Case):
    """A truthful participant ends up worse off than by staying away."""

    def read(self, referee: Referee, seed: int) -> Reading:
        return _reading(referee, seed, self.truth, lambda outcome: -self._utility(outcome))

    def tell(self, amount: str, honest: Outcome) -> str:
        return f"{self.names[0]} tells the truth and loses {amount}"


class Deficit(Case):
    """The exchange pays out more than it takes in."""

    def read(self, referee: Referee, seed: int) -> Reading:
        def deficit(outcome: Outcome) -> float:
            return self.kind.deficit(self.truth, outcome)

        return _reading(referee, seed, self.truth, deficit)

    def tell(self, amount: str, honest: Outcome) -> str:
        return f"Everyone tells the truth, and the exchange runs a deficit of {amount}"


class Waste(Case):
    """Other trades would have gained more."""

    def read(self, referee: Referee, seed: int) -> Reading:
        best = referee.best_gains(self.truth)

        def missed(outcome: Outcome) -> float:
            kept = -self.kind.deficit(self.truth, outcome)
            return best - float(self.truth.utilities(outcome).sum()) - kept

        return _reading(referee, seed, self.truth, missed)

    def tell(self, amount: str, honest: Outcome) -> str:
        return f"Everyone tells the truth, and the trades miss the best gains by {amount}"


class Lie(Case):
    """A false report leaves the liar better off."""

    @cached_property
    def changes(self) -> dict[Entry, float]:
        """A number that the report lacks counts as infinite."""
        reported = self.kind.numbers(self.report)
        true = self.kind.numbers(self.truth)
        told = {entry: reported.get(entry, float("inf")) for entry in true}
        return {entry: value for entry, value in told.items() if value != true[entry]}

    def read(self, referee: Referee, seed: int) -> Reading:
        lied, honest = (
            _reading(referee, seed, book, self._utility) for book in (self.report, self.truth)
        )
        return advantage(lied, honest)

    def tell(self, amount: str, honest: Outcome) -> str:
        return f"{self._deeds(self.names[0], honest)} and {self._profits(amount)}"

    def simpler(self) -> Iterator[Case]:
        yield from super().simpler()
        yield from self._with_a_change_less()

    def clearings(self) -> int:
        return 2

    def _with_a_change_less(self) -> Iterator[Case]:
        for undone in self.changes:
            rest = {entry: value for entry, value in self.changes.items() if entry != undone}
            yield replace(self, report=self.kind.changed(self.truth, rest))

    def _part(self, keeps: Callable[[Entry], bool]) -> Book:
        """The report with only some of its changes."""
        kept = tuple((entry, value) for entry, value in self.changes.items() if keeps(entry))
        if kept not in self._parts:
            self._parts[kept] = self.kind.changed(self.truth, dict(kept))
        return self._parts[kept]

    @cached_property
    def _parts(self) -> dict[tuple[tuple[Entry, float], ...], Book]:
        return {tuple(self.changes.items()): self.report, (): self.truth}

    def _profits(self, amount: str) -> str:
        sells = self.truth.sells[self.truth.ids.index(self.names[0])]
        return f"{'earns' if sells else 'saves'} {amount} more"

    def _deeds(self, name: str, honest: Outcome) -> str:
        own = [(entry, value) for entry, value in self.changes.items() if entry.owner == name]
        if len(own) > _CHANGES_TOLD:
            return f"{name} changes {len(own)} of its numbers"
        deeds = [self.kind.tell(self.truth, entry, value, honest) for entry, value in own]
        return f"{name} {', '.join(deeds)}"


class Split(Lie):
    """One order told as several."""

    def tell(self, amount: str, honest: Outcome) -> str:
        deed = self.kind.tell_split(self.truth, self.report)
        return f"{self.names[0]} {deed} and {self._profits(amount)}"

    def _with_a_change_less(self) -> Iterator[Case]:
        return iter(())


class UnclaimedLie(Lie):
    """A lie gains more than the part of it that the claim of truthfulness covers."""

    def read(self, referee: Referee, seed: int) -> Reading:
        claimed = claimed_reports(self.truth, self.names[0], referee.mechanism.claims)
        part = self._part(lambda entry: entry.what in claimed)
        books = self.report, self.truth, part
        return advantage(*(_reading(referee, seed, book, self._utility) for book in books))

    def clearings(self) -> int:
        return 3


def claimed_reports(book: Book, name: str, claims: Claims) -> Collection[str]:
    """What `truthful` covers for one participant: everything, where nothing is claimed."""
    return covered_reports(book, name, claims) if claims.truthful else EVERYTHING


def covered_reports(book: Book, name: str, claims: Claims) -> Collection[str]:
    """What the limits of a claim leave for one participant."""
    side = "sell" if book.sells[book.ids.index(name)] else "buy"
    covered = side in claims.truthful_for and KINDS[book.kind].is_claimed(book, claims)
    return claims.truthful_in if covered else ()


class FalseName(Lie):
    """Further identities gain more than the same report would under one's own name."""

    @property
    def alias(self) -> str:
        return next(id_ for id_ in self.report.ids if id_ not in self.truth.ids)

    @cached_property
    def _under_own_name(self) -> Book:
        book: Book = self.kind.under_own_name(self.truth, self.report, self.names[0])
        return book

    def read(self, referee: Referee, seed: int) -> Reading:
        def utility(outcome: Outcome) -> float:
            return self.kind.utility_with_alias(self.truth, self.report, outcome, self.names[0])

        others = (
            _reading(referee, seed, book, self._utility)
            for book in (self.truth, self._under_own_name)
        )
        return advantage(_reading(referee, seed, self.report, utility), *others)

    def tell(self, amount: str, honest: Outcome) -> str:
        name = self.names[0]
        deed = self.kind.tell_alias(self.truth, self.report, name, self.alias)
        lies_too = self.changes and self.kind.beside_aliases(self.truth, self.report, name)
        who = f"{self._deeds(name, honest)}," if lies_too else name
        return f"{who} {deed} and {self._profits(amount)}"

    def clearings(self) -> int:
        return 3

    def _with_a_change_less(self) -> Iterator[Case]:
        if self.kind.beside_aliases(self.truth, self.report, self.names[0]):
            true = self.kind.numbers(self.truth)
            for undone in self.changes:
                yield replace(self, report=self.kind.changed(self.report, {undone: true[undone]}))
