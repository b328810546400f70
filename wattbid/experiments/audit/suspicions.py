"""The cases that are worth trying on a book."""

from collections.abc import Callable, Collection, Iterator
from itertools import cycle, islice

import numpy as np

from wattbid.experiments.audit.cases import (
    Case,
    Collusion,
    Deficit,
    FalseName,
    Lie,
    Loss,
    Split,
    UnclaimedLie,
    Waste,
    claimed_reports,
)
from wattbid.experiments.audit.kinds import KINDS
from wattbid.experiments.audit.lies import Liar
from wattbid.mechanisms.base import Claims
from wattbid.mechanisms.books.kinds import Book

_EVERYTHING = "price", "kwh"


def covers_splitting(claims: Claims) -> bool:
    return not claims.truthful or (len(claims.truthful_in) > 1 and not claims.one_order_each)


class Suspicions:
    """Each method gives the cases against one claim; those about lying make `tries` attempts."""

    def __init__(
        self,
        book: Book,
        claims: Claims,
        tries: int,
        rng: np.random.Generator,
        among: list[str] | None = None,
    ) -> None:
        self._book, self._kind = book, KINDS[book.kind]
        self._claims, self._tries, self._rng = claims, tries, rng
        self._names = among or [book.ids[place] for place in rng.permutation(len(book.ids))]

    def individually_rational(self) -> Iterator[Case]:
        return (Loss(self._book, self._book, (name,)) for name in self._names)

    def budget_balanced(self) -> Iterator[Case]:
        yield Deficit(self._book, self._book)

    def efficient(self) -> Iterator[Case]:
        yield Waste(self._book, self._book)

    def truthful(self) -> Iterator[Case]:
        yield from self._lies(Lie, self._claimed)
        free = [name for name in self._names if len(self._claimed(name)) == len(_EVERYTHING)]
        for name in islice(cycle(free if covers_splitting(self._claims) else []), self._tries // 8):
            if report := self._kind.split(self._book, name, self._rng):
                yield Split(self._book, report, (name,))

    def other_lies(self) -> Iterator[Case]:
        def open_to(name: str) -> Collection[str]:
            return () if len(self._claimed(name)) == len(_EVERYTHING) else _EVERYTHING

        for lie in self._lies(UnclaimedLie, open_to):
            if any(entry.what not in self._claimed(entry.owner) for entry in lie.changes):
                yield lie

    def collusion(self) -> Iterator[Case]:
        liar, seen = Liar(self._book, self._rng), set()
        for name in self._in_turn(self._names if len(self._names) > 1 else []):
            others = len(self._names) - 1
            place = self._names.index(name) + 1 + self._rng.integers(others)
            partner = self._names[place % len(self._names)]
            changes = dict(liar.draw(name, _EVERYTHING))
            if changes and self._rng.random() < 0.3:
                changes |= liar.draw(partner, _EVERYTHING)
            if changes and (key := (partner, frozenset(changes.items()))) not in seen:
                seen.add(key)
                yield Collusion(
                    self._book, self._kind.changed(self._book, changes), (name, partner)
                )

    def false_names(self) -> Iterator[Case]:
        seen = set()
        for name in self._in_turn(self._names):
            alias = f"{name}*"
            while alias in self._book.ids:
                alias += "*"
            report = self._kind.with_false_name(self._book, name, alias, self._rng)
            key = hash((report.sells.tobytes(), *self._kind.numbers(report).items()))
            if key not in seen:
                seen.add(key)
                yield FalseName(self._book, report, (name,))

    def _claimed(self, name: str) -> Collection[str]:
        return claimed_reports(self._book, name, self._claims)

    def _lies(self, case: type[Lie], about: Callable[[str], Collection[str]]) -> Iterator[Lie]:
        liar, seen = Liar(self._book, self._rng), set()
        for name in self._in_turn([name for name in self._names if about(name)]):
            changes = liar.draw(name, about(name))
            if changes and (key := frozenset(changes.items())) not in seen:
                seen.add(key)
                yield case(self._book, self._kind.changed(self._book, changes), (name,))

    def _in_turn(self, names: list[str]) -> Iterator[str]:
        return islice(cycle(names), self._tries)
