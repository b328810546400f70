"""The cases that are worth trying on a book."""

from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import cycle, islice
from typing import Literal

import numpy as np

from wattbid.experiments.audit.cases import (
    EVERYTHING,
    Case,
    Deficit,
    FalseName,
    Lie,
    Loss,
    Split,
    UnclaimedLie,
    Waste,
    claimed_reports,
    covered_reports,
)
from wattbid.experiments.audit.groups import Collusion, GroupLie
from wattbid.experiments.audit.kinds import KINDS
from wattbid.experiments.audit.lies import Liar
from wattbid.experiments.audit.referee import Referee, unless_refused
from wattbid.mechanisms.base import Claims
from wattbid.mechanisms.books.kinds import Book

_TRIES_PER_SPLIT = 5
_LIES_IN_A_ROW, _SPLITS_IN_A_ROW = 16, 3


def covers_splitting(claims: Claims) -> bool:
    return not claims.truthful or (len(claims.truthful_in) > 1 and not claims.one_order_each)


def _mixed(lies: Iterator[Case], splits: Iterator[Case]) -> Iterator[Case]:
    """On a given book, the trials end long before the lies do."""
    for number, lie in enumerate(lies, 1):
        yield lie
        if number % _LIES_IN_A_ROW == 0:
            yield from islice(splits, _SPLITS_IN_A_ROW)
    yield from splits


class Suspicions:
    """Each method gives the cases against one claim; those about lying make `tries` attempts."""

    def __init__(
        self,
        referee: Referee,
        book: Book,
        claims: Claims,
        tries: int,
        rng: np.random.Generator,
        among: Sequence[str] | None = None,
    ) -> None:
        self._referee, self._book, self._kind = referee, book, KINDS[book.kind]
        self._claims, self._tries, self._rng = claims, tries, rng
        self._names = among or [book.ids[place] for place in rng.permutation(len(book.ids))]

    def individually_rational(self) -> Iterator[Case]:
        return (Loss(self._book, self._book, (name,)) for name in self._names)

    def budget_balanced(self) -> Iterator[Case]:
        yield Deficit(self._book, self._book)

    def efficient(self) -> Iterator[Case]:
        yield Waste(self._book, self._book)

    def truthful(self) -> Iterator[Case]:
        splits = self._splits([name for name in self._names if self._may_not_split(name)])
        return _mixed(self._lies(Lie, self._claimed), splits)

    def other_lies(self) -> Iterator[Case]:
        def open_to(name: str) -> Collection[str]:
            return () if len(self._claimed(name)) == len(EVERYTHING) else EVERYTHING

        def is_unclaimed(lie: Lie) -> bool:
            return any(entry.what not in self._claimed(entry.owner) for entry in lie.changes)

        splits = self._splits([name for name in self._names if not self._may_not_split(name)])
        lies = filter(is_unclaimed, self._lies(UnclaimedLie, open_to))
        return _mixed(lies, splits)

    def collusion(self) -> Iterator[Case]:
        """Groups of any size, each of which those join whom its lie helps."""
        names, about, case = self._names, EVERYTHING, GroupLie
        if self._claims.group_truthful:
            names = [name for name in names if covered_reports(self._book, name, self._claims)]
            about = self._claims.truthful_in
        else:
            case = Collusion
        for liars, report in self._joint_lies(lambda: self._some_of(names), about):
            yield case(self._book, report, liars, open_to=tuple(names), room=len(names))

    def pairs(self, case: type[GroupLie] = Collusion) -> Iterator[Case]:
        """Two who lie, or one who lies and the one whom that helps most."""

        def one_or_two() -> list[str]:
            return self._drawn(self._names, 1 + (self._rng.random() < 0.4))

        for liars, report in self._joint_lies(one_or_two, EVERYTHING):
            yield case(self._book, report, liars, open_to=self._book.ids, room=2)

    def markups(self, most: int, by: Literal["one", "pair", "side"]) -> Iterator[Case]:
        """By those who trade. One alone lies only as far as the claim of truthfulness goes."""
        book, liar = self._book, Liar(self._book, (), self._rng)
        traded = self._referee.clear(book, self._referee.seed).outcome.kwh
        names = [name for name in self._names if traded[book.ids.index(name)] > 0]
        if by == "side":
            groups = list(dict.fromkeys(tuple(self._side_of(name, book.ids)) for name in names))
        else:
            groups = [(name,) for name in names if by == "pair" or "price" in self._claimed(name)]
        lies = [(group, changes) for group in groups for changes in liar.markups(group)]
        for place in self._rng.permutation(len(lies))[:most]:
            group, changes = lies[place]
            partners = book.ids if by == "pair" else ()
            yield GroupLie(book, self._kind.changed(book, changes), group, partners, room=2)

    def sides(self) -> Iterator[Case]:
        """All sellers or all buyers, of whom all or some lie."""

        def all_or_some() -> list[str]:
            side = self._side_of(self._drawn(self._names, 1)[0], self._book.ids)
            return side if self._rng.random() < 0.7 else self._drawn(side, len(side) // 2 + 1)

        for liars, report in self._joint_lies(all_or_some, EVERYTHING):
            yield GroupLie(self._book, report, tuple(self._side_of(liars[0], self._book.ids)))

    def false_names(self) -> Iterator[Case]:
        names, seen, prices = self._names, set(), self._prices_seen()
        if self._claims.false_name_proof:
            sides = {side == "sell" for side in self._claims.truthful_for}
            names = [name for name in names if self._sells(name) in sides]
        for name in islice(cycle(names), self._tries):
            alias = f"{name}*"
            while any(id_.startswith(alias) for id_ in self._book.ids):
                alias += "*"
            report = self._kind.with_false_name(self._book, name, alias, prices, self._rng)
            key = hash((report.sells.tobytes(), *self._kind.numbers(report).items()))
            if key not in seen:
                seen.add(key)
                yield FalseName(self._book, report, (name,))

    def _claimed(self, name: str) -> Collection[str]:
        return claimed_reports(self._book, name, self._claims)

    def _may_not_split(self, name: str) -> bool:
        """Whether the claim of truthfulness says that splitting gains it nothing."""
        return covers_splitting(self._claims) and len(self._claimed(name)) == len(EVERYTHING)

    def _lies(self, case: type[Lie], about: Callable[[str], Collection[str]]) -> Iterator[Lie]:
        if not (names := [name for name in self._names if about(name)]):
            return
        liar, seen = Liar(self._book, self._prices_seen(), self._rng), set()
        # A long curve offers more lies, and among many others its owner would seldom have a turn.
        names = [name for name in names if liar.has_a_curve(name)] + names
        for name in islice(cycle(names), self._tries):
            changes = liar.draw(name, about(name))
            if changes and (key := frozenset(changes.items())) not in seen:
                seen.add(key)
                yield case(self._book, self._kind.changed(self._book, changes), (name,))

    def _splits(self, names: Sequence[str]) -> Iterator[Case]:
        for name in islice(cycle(names), self._tries // _TRIES_PER_SPLIT):
            if report := self._kind.split(self._book, name, self._rng):
                yield Split(self._book, report, (name,))

    def _joint_lies(
        self, choose: Callable[[], list[str]], about: Collection[str]
    ) -> Iterator[tuple[tuple[str, ...], Book]]:
        if not self._names:
            return
        liar, seen = Liar(self._book, self._prices_seen(), self._rng), set()
        for _ in range(self._tries):
            changes = liar.draw_together(choose(), about)
            if changes and (key := frozenset(changes.items())) not in seen:
                seen.add(key)
                liars = tuple(dict.fromkeys(entry.owner for entry in changes))
                yield liars, self._kind.changed(self._book, changes)

    def _some_of(self, names: Sequence[str]) -> list[str]:
        """One, two, part of a side, a whole side, or some or all of both."""
        first, style = self._drawn(names, 1), self._rng.random()
        if not first or style < 0.15:
            return first
        if style < 0.3:
            return self._drawn(names, 2)
        pool = self._side_of(first[0], names) if style < 0.8 else names
        some = int(self._rng.integers(2, max(len(pool), 2) + 1))
        return self._drawn(pool, some if self._rng.random() < 0.5 else len(pool))

    def _drawn(self, names: Sequence[str], count: int) -> list[str]:
        return [names[place] for place in self._rng.permutation(len(names))[:count]]

    def _side_of(self, name: str, names: Sequence[str]) -> list[str]:
        return [other for other in names if self._sells(other) == self._sells(name)]

    def _sells(self, name: str) -> bool:
        return bool(self._book.sells[self._book.ids.index(name)])

    def _prices_seen(self) -> list[float]:
        with unless_refused():
            honest = self._referee.clear(self._book, self._referee.seed).outcome
            return self._kind.prices_seen(self._book, honest)
        return []
