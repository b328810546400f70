"""Books of bundles, as the audit sees them."""

from collections.abc import Collection, Iterator, Sequence
from typing import ClassVar

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from wattbid.experiments.audit.kind import BookKind, Entry, Numbers, amount, moves, random_prices
from wattbid.mechanisms.base import Claims, Mechanism
from wattbid.mechanisms.books.bundles import BundleBook
from wattbid.mechanisms.books.outcome import Outcome
from wattbid.mechanisms.books.slots import GridOutcome

_YARDSTICK_SECONDS = 30


class Bundles(BookKind[BundleBook]):
    """An entry's `place` is its bid, and the `group` of a quantity is its slot."""

    default_trials: ClassVar[int] = 600
    draws_share: ClassVar[float] = 0.1
    kwh_lies = ("more",)
    untried = ("asking for less energy", "bids for further bundles")

    def generate(self, mechanism: Mechanism, rng: np.random.Generator) -> BundleBook:
        slots = int(rng.integers(1, 4))
        names = [f"M{n + 1}" for n in range(rng.integers(2, 6)) for _ in range(rng.integers(1, 3))]
        demand = rng.integers(rng.integers(2), 6, (len(names), slots))
        capacity = rng.integers(4, 13, slots) * (4 if rng.random() < 0.1 else 1)
        return BundleBook(capacity, zip(names, random_prices(len(names), rng), demand, strict=True))

    def numbers(self, book: BundleBook) -> dict[Entry, float]:
        numbers = {}
        for place, bid in enumerate(book):
            numbers[Entry(bid.id, "price", place)] = bid.value
            numbers |= {Entry(bid.id, "kwh", place, t): kwh for t, kwh in enumerate(bid.demand)}
        return numbers

    def changed(self, book: BundleBook, changes: Numbers) -> BundleBook:
        value, demand = book.value.copy(), book.demand.copy()
        for entry, number in changes.items():
            if entry.what == "price":
                value[entry.place] = number
            else:
                demand[entry.place, entry.group] = number
        names = (book.ids[owner] for owner in book.owner)
        return BundleBook(book.capacity, zip(names, value.tolist(), demand, strict=True))

    def withdrawal(self, entry: Entry) -> Numbers:
        return {entry: 0.0}

    def without(self, book: BundleBook, names: Collection[str]) -> BundleBook:
        return BundleBook(book.capacity, [bid for bid in book if bid.id not in names])

    def with_false_name(
        self,
        book: BundleBook,
        name: str,
        alias: str,
        prices: Sequence[float],
        rng: np.random.Generator,
    ) -> BundleBook:
        """One bid in two halves, or a copy of it at another value."""
        bids = list(book)
        place = rng.choice(np.flatnonzero(book.owner == book.ids.index(name)))
        if rng.random() < 0.7:
            bids[place] = bids[place]._replace(demand=(book.demand[place] / 2).tolist())
        fake = bids[place]._replace(id=alias, value=bids[place].value * rng.choice([0.5, 1, 2]))
        return BundleBook(book.capacity, [*bids, fake])

    def utility_with_alias(
        self, truth: BundleBook, report: BundleBook, outcome: Outcome, name: str
    ) -> float:
        assert isinstance(outcome, GridOutcome)
        own = [truth.ids.index(name), -1]
        met = (truth.demand <= outcome.curves[own].sum(axis=0)).all(axis=1)
        worth = truth.value[met & (truth.owner == own[0])].max(initial=0)
        return float(worth + outcome.money[own].sum())

    def simpler(self, books: Sequence[BundleBook]) -> Iterator[Sequence[BundleBook]]:
        truth = books[0]
        for place in np.flatnonzero(np.bincount(truth.owner)[truth.owner] > 1):
            yield [
                BundleBook(b.capacity, (x for n, x in enumerate(b) if n != place)) for b in books
            ]
        for kept in self._fewer_slots(len(truth.capacity)):
            yield [
                BundleBook(b.capacity[kept], ((x.id, x.value, np.take(x.demand, kept)) for x in b))
                for b in books
            ]

    def best_gains(self, book: BundleBook, claims: Claims) -> float:
        """If time runs out, the best found stands in: it is still within anyone's reach."""
        if not book.ids:
            return 0.0
        rows = np.vstack([book.owner == np.arange(len(book.ids))[:, None], book.demand.T])
        limits = LinearConstraint(rows, ub=np.append(np.ones(len(book.ids)), book.capacity))
        best = milp(
            -book.value,
            constraints=limits,
            integrality=np.ones(len(book.value), dtype=int),
            bounds=Bounds(0, 1),
            options={"mip_rel_gap": 0, "time_limit": _YARDSTICK_SECONDS},
        )
        return 0.0 if best.x is None else float(book.value @ best.x.round())

    def prices_seen(self, book: BundleBook, outcome: Outcome) -> list[float]:
        """A bid is for a whole bundle."""
        return sorted(set(abs(outcome.money[outcome.money != 0]).tolist()))

    def stake(self, book: BundleBook) -> float:
        return float(np.median(abs(book.value))) if book.ids else 0.0

    def tell(self, truth: BundleBook, entry: Entry, reported: float, honest: Outcome) -> str:
        if entry.what == "price":
            return moves(truth.value[entry.place], reported, "a bid")
        true = truth.demand[entry.place, entry.group]
        return moves(true, reported, f"a bid's demand in slot {entry.group}")

    def tell_alias(self, truth: BundleBook, report: BundleBook, name: str, alias: str) -> str:
        split = (report.demand[:-1] != truth.demand).any()
        what = "half of a curve" if split else "a curve again"
        return f"bids {amount(report.value[-1])} for {what} under the false name {alias}"
