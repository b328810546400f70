"""Books of generating units, as the audit sees them."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any, ClassVar

import numpy as np

from wattbid.experiments.audit.kind import BookKind, Entry, Numbers, moves, random_prices
from wattbid.mechanisms.base import Claims, Mechanism
from wattbid.mechanisms.books.commitment import CommitmentBook, schedule_of, unit_costs
from wattbid.mechanisms.books.outcome import Outcome
from wattbid.mechanisms.books.units import COSTS, Unit
from wattbid.mechanisms.day_ahead._formulations import Formulation
from wattbid.mechanisms.day_ahead._reach import without_huge_limits

_YARDSTICK_SECONDS = 30


class Commitments(BookKind[CommitmentBook]):
    """An entry's `place` is its unit, and its `group` the field and the slot."""

    default_trials: ClassVar[int] = 600
    draws_share: ClassVar[float] = 0.05
    untried = ("overstating a capacity", "false ramps, least outputs, least times or first states")

    def generate(self, mechanism: Mechanism, rng: np.random.Generator) -> CommitmentBook:
        slots, units = int(rng.integers(1, 4)), []
        for number, cost in enumerate(random_prices(int(rng.integers(1, 4)), rng)):
            p_max = int(rng.integers(2, 7))
            p_min = int(rng.integers(p_max // 2 + 1))
            ramp, up, down = rng.integers(max(p_min, 1), p_max + 1, 3).tolist()
            times = rng.integers(1, 3, 2).tolist()
            running = int(rng.choice([0, 10, 30]))
            units.append(
                Unit(f"M{number + 1}", p_max, abs(cost), running, p_min, ramp, up, down, *times)
            )
        return CommitmentBook(rng.integers(1, 9, slots), rng.integers(3, 6, slots) * 10, units)

    def numbers(self, book: CommitmentBook) -> dict[Entry, float]:
        numbers = {}
        for unit, name in enumerate(book.ids):
            numbers[Entry(name, "kwh", unit)] = float(book.p_max[unit])
            if cost := float(book.start_cost[unit]):
                numbers[Entry(name, "price", unit, ("start_cost", None))] = cost
            for field in COSTS:
                for slot, cost in enumerate(getattr(book, field)[unit].tolist()):
                    numbers[Entry(name, "price", unit, (field, slot))] = cost
        return numbers

    def changed(self, book: CommitmentBook, changes: Numbers) -> CommitmentBook:
        units = _rows(book)
        for entry, value in changes.items():
            unit = units[entry.place]
            if entry.group == ("start_cost", None):
                unit["start_cost"] = max(value, 0)
            elif entry.what == "price":
                unit[entry.group[0]][entry.group[1]] = value
            elif value >= unit["p_min"] or unit["initially_on"]:  # then all have seen its output
                unit["p_max"] = max(value, unit["initial_output"] or 0)
            else:  # it cannot run that low, so it stays away
                unit["p_min"] = unit["p_max"] = 0
        return CommitmentBook(book.demand, book.plant_price, units)

    def withdrawal(self, entry: Entry) -> Numbers:
        return {entry._replace(what="kwh", group=None): 0.0}

    def without(self, book: CommitmentBook, names: Collection[str]) -> CommitmentBook:
        return CommitmentBook(book.demand, book.plant_price, (u for u in book if u.id not in names))

    def with_false_name(
        self,
        book: CommitmentBook,
        name: str,
        alias: str,
        prices: Sequence[float],
        rng: np.random.Generator,
    ) -> CommitmentBook:
        """The same unit again, at other costs."""
        units, factor = _rows(book), rng.choice([0.5, 0.9, 1, 1.1, 2])
        own = units[book.ids.index(name)]
        off = {"initially_on": False, "initial_output": None}
        fake = own | {"id": alias} | off | {field: own[field] * factor for field in COSTS}
        return CommitmentBook(book.demand, book.plant_price, [*units, fake])

    def utility_with_alias(
        self, truth: CommitmentBook, report: CommitmentBook, outcome: Outcome, name: str
    ) -> float:
        own, (on, output) = [truth.ids.index(name), -1], schedule_of(outcome)
        if on[own].any(axis=1).all():
            return -np.inf
        cost = unit_costs(truth, on[own].any(axis=0), output[own].sum(axis=0))[own[0]]
        return float(outcome.money[own].sum() - cost)

    def is_possible(
        self, truth: CommitmentBook, report: CommitmentBook, names: Sequence[str]
    ) -> bool:
        own, alias = np.split(report.p_max, [len(truth.ids)])
        able = (own <= truth.p_max) & ((report.p_min[: len(own)] >= truth.p_min) | (own == 0))
        return bool(able.all() and np.isin(alias, truth.p_max).all())

    def simpler(self, books: Sequence[CommitmentBook]) -> Iterator[Sequence[CommitmentBook]]:
        for kept in self._fewer_slots(len(books[0].demand)):
            yield [
                CommitmentBook(
                    book.demand[kept],
                    book.plant_price[kept],
                    [unit | {field: unit[field][kept] for field in COSTS} for unit in _rows(book)],
                )
                for book in books
            ]

    def best_gains(self, book: CommitmentBook, claims: Claims) -> float:
        """Against buying all from the plant, under the constraints as the paper prints them."""
        form = Formulation(without_huge_limits(book), tight=False)
        best = form.programme.solve_whole(form.whole, _YARDSTICK_SECONDS, form.fallback())
        return float(book.plant_price @ book.demand) - best.cost

    def deficit(self, book: CommitmentBook, outcome: Outcome) -> float:
        """The grid is the buyer, so its income is what it spares at the plant."""
        spared = book.plant_price @ (book.demand - outcome.details["plant"])
        return float(-outcome.auctioneer - spared)

    def stake(self, book: CommitmentBook) -> float:
        return float(abs(book.plant_price) @ book.demand) / max(len(book.ids), 1)

    def tell(self, truth: CommitmentBook, entry: Entry, reported: float, honest: Outcome) -> str:
        if entry.what == "kwh":
            return moves(truth.p_max[entry.place], reported, "its p_max")
        field, slot = entry.group
        if slot is None:
            return moves(truth.start_cost[entry.place], reported, "its start cost")
        what = f"its {field.replace('_', ' ')}" + f" in slot {slot}" * (len(truth.demand) > 1)
        return moves(getattr(truth, field)[entry.place, slot], reported, what)


def _rows(book: CommitmentBook) -> list[dict[str, Any]]:
    """With a cost for each slot, free to be changed."""
    return [
        unit._asdict() | {field: getattr(book, field)[place].copy() for field in COSTS}
        for place, unit in enumerate(book)
    ]
