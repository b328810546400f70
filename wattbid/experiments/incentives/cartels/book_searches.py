"""The search for lies in one book, for each kind of book."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from wattbid._arrays import NEGLIGIBLE_KWH, Floats, Ints, random_stream
from wattbid.experiments.audit.kind import Entry, Numbers
from wattbid.experiments.audit.kinds import KINDS
from wattbid.experiments.incentives.auction import Auction
from wattbid.experiments.incentives.cartels.expectations import Expectations
from wattbid.experiments.incentives.cartels.joint_search import Depth, JointSearch
from wattbid.experiments.incentives.effort import Effort
from wattbid.experiments.incentives.lie_search import FINE, QUICK, THOROUGH
from wattbid.experiments.incentives.lone_lies import best_lies
from wattbid.experiments.incentives.probing import Pace, depends_on_chance, probed
from wattbid.experiments.incentives.replays import Replays
from wattbid.mechanisms.base import Mechanism
from wattbid.mechanisms.books.kinds import Book
from wattbid.mechanisms.books.orders import OrderBook

# By pace, and by whether chance matters.
_DEPTHS = {
    (Pace.IN_BATCHES, False): Depth(400, 8, 40, 250),
    (Pace.IN_BATCHES, True): Depth(200, 4, 12, 60, draws=16),
    (Pace.BY_SHORTCUT, False): Depth(400, 8, 25, 200),
    (Pace.BY_SHORTCUT, True): Depth(200, 4, 12, 60, draws=24),
    (Pace.BOOK_BY_BOOK, False): Depth(200, 3, 16, 60),
    (Pace.BOOK_BY_BOOK, True): Depth(60, 2, 8, 20, draws=16),
}
_SMALL_BOOK = 30  # orders
_DRAWS_FOR_ONE = 32
_JOINT_TRIES, _LONE_TRIES, _DRAWS_FOR_A_TRY = 400, 80, 4
_FACTORS = 0.0, 0.25, 0.5, 0.75, 0.9, 1.1, 1.25, 1.5, 2.0, 3.0
_HAIR = 1e-6


class BookSearch(Protocol):
    def joint_lies(self, members: Ints, hunch: Book) -> list[Book]:
        """A few good ones. `hunch` is a report in which only some of these members lie."""

    def lone_gains(self, members: Ints, standing: Book) -> Floats:
        """Each one's gain by its best reply to that report."""

    def is_unbounded(self, members: Ints, report: Book) -> bool: ...


def search_for(book: Book, expected: Expectations, chosen: Effort) -> BookSearch:
    if isinstance(book, OrderBook):
        return _InOrders(book, expected.rule, chosen)
    return _ByDrawing(book, expected, chosen)


class _InOrders:
    def __init__(self, book: OrderBook, rule: Mechanism, chosen: Effort) -> None:
        self._book, self._rule, self._rng = book, rule, random_stream(chosen.seed, "cartel")
        self._pace, self._by_chance = probed(rule, [book])
        self._is_small = len(book.kwh) <= _SMALL_BOOK * chosen.effort
        self._effort = chosen.effort * min(max(_SMALL_BOOK / len(book.kwh), 0.02), 1)

    def joint_lies(self, members: Ints, hunch: Book) -> list[Book]:
        """A tie that a lie makes may be broken by lot. Then luck chose it, so look without ties."""
        if not self._book.total_kwh[members].max() >= NEGLIGIBLE_KWH:
            return []
        if not self._by_chance:
            for ties in True, False:
                lies = self._found(self._search(members, ties), hunch)
                if not depends_on_chance(self._rule, lies[0]):
                    return [*lies]
        return [*self._found(self._search(members, by_chance=True), hunch)]

    def lone_gains(self, members: Ints, standing: Book) -> Floats:
        assert isinstance(standing, OrderBook)
        gains, live = np.zeros(len(members)), self._book.total_kwh[members] >= NEGLIGIBLE_KWH
        if not live.any():
            return gains
        care, draws = FINE, 1
        if self._by_chance or depends_on_chance(self._rule, standing):
            care, draws = QUICK if self._pace is Pace.BOOK_BY_BOOK else FINE, _DRAWS_FOR_ONE
        elif self._is_small and self._pace is Pace.IN_BATCHES:
            care = THOROUGH
        auction = Auction(truth=self._book, report=standing)
        gains[live] = best_lies(self._rule, auction, members[live], care, draws, self._rng)[0][:, 0]
        return gains.clip(0)

    def is_unbounded(self, members: Ints, report: Book) -> bool:
        assert isinstance(report, OrderBook)
        search = self._search(members, by_chance=self._by_chance)
        return search.pays_more_further_out(np.array([report.kwh, report.price]))

    def _search(self, members: Ints, ties: bool = False, by_chance: bool = False) -> JointSearch:
        depth = _DEPTHS[self._pace, by_chance].times(self._effort)
        return JointSearch(Replays(self._rule, self._book), members, depth, ties, self._rng)

    def _found(self, search: JointSearch, hunch: Book) -> list[OrderBook]:
        assert isinstance(hunch, OrderBook)
        reports = search.run([np.array([hunch.kwh, hunch.price])])
        return [self._book.replace(kwh=kwh, price=price) for kwh, price in reports]


class _ByDrawing:
    """Other kinds of book clear one at a time. A change is drawn, and kept unless it costs."""

    def __init__(self, book: Book, expected: Expectations, chosen: Effort) -> None:
        self._book, self._expected, self._kind = book, expected, KINDS[book.kind]
        self._true, self._effort = self._kind.numbers(book), chosen.effort
        self._rng = random_stream(chosen.seed, "cartel")
        self._seeds = self._rng.integers(2**31, size=_DRAWS_FOR_A_TRY).tolist()

    def joint_lies(self, members: Ints, hunch: Book) -> list[Book]:
        return [self._improved(members, hunch, _JOINT_TRIES)]

    def lone_gains(self, members: Ints, standing: Book) -> Floats:
        judged = self._expected.judged
        replies = [self._improved(np.array([each]), standing, _LONE_TRIES) for each in members]
        after = [
            judged(reply).mean(axis=0)[who] for reply, who in zip(replies, members, strict=True)
        ]
        gains: Floats = (np.array(after) - judged(standing).mean(axis=0)[members]).clip(0)
        return gains

    def is_unbounded(self, members: Ints, report: Book) -> bool:
        told, utility = self._kind.numbers(report), []
        raised = [
            entry for entry in told if entry.what == "price" and told[entry] > self._true[entry]
        ]
        for factor in 1, 50, 100:
            further = self._kind.changed(report, {entry: factor * told[entry] for entry in raised})
            utility.append(self._utility(members, further))
        return utility[-1] > max(utility[:-1]) + self._expected.tolerance

    def _improved(self, members: Ints, start: Book, tries: int) -> Book:
        """Changes are counted from the truth, so that they cannot pile up without end."""
        names = [self._book.ids[each] for each in members]
        own = [entry for entry in self._true if entry.owner in names]
        best, utility = start, self._utility(members, start)
        tolerance, truth = self._expected.tolerance, {entry: self._true[entry] for entry in own}
        changes = [truth, *(self._change(own) for _ in range(round(tries * self._effort)) if own)]
        # At the end, each tells the truth again if that costs the group nothing.
        honest = [{e: truth[e] for e in own if e.owner == name} for name in names]
        for change in [*changes, *honest]:
            report = self._kind.changed(best, change)
            if self._kind.is_possible(self._book, report, names):
                found = self._utility(members, report)
                if found >= utility - tolerance:
                    best, utility = report, max(found, utility)
        return best

    def _change(self, own: Sequence[Entry]) -> Numbers:
        """Of one number, of those like it, or of all prices: scaled, beside a rival's, or gone."""
        rng = self._rng
        one = own[int(rng.integers(len(own)))]
        alike = [entry for entry in own if entry.what == one.what]
        ways = [[one], [e for e in alike if e.owner == one.owner], alike]
        entries, how = ways[rng.integers(len(ways))], rng.random()
        if one.what == "kwh":
            more = rng.choice(self._kind.kwh_lies) == "more"
            factor = rng.uniform(1, 2) if more else rng.random()
            return {entry: self._true[entry] * factor for entry in entries}
        if how < 0.15:
            return {k: v for entry in entries for k, v in self._kind.withdrawal(entry).items()}
        if how < 0.4:
            rivals = [
                v for e, v in self._true.items() if e.what == "price" and e.group == one.group
            ]
            return {one: rng.choice(rivals) * (1 + rng.choice([-_HAIR, _HAIR]))}
        factor = rng.choice(_FACTORS) if how < 0.7 else rng.uniform(0, 3)
        return {entry: self._true[entry] * factor for entry in entries}

    def _utility(self, members: Ints, report: Book) -> float:
        return float(self._expected.over(report, self._seeds).mean(axis=0)[members].sum())
