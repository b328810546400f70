"""Generators to be committed: the book of Zhang, Li and Wu (2014), section 3."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from wattbid._arrays import LARGEST_NUMBER, Bools, Floats, Ints, frozen
from wattbid._settings import FORMAT_VERSION
from wattbid.errors import InputError
from wattbid.mechanisms.books.outcome import Outcome
from wattbid.mechanisms.books.slots import GridOutcome, checked_curve
from wattbid.mechanisms.books.units import (
    AMOUNTS,
    COSTS,
    LIMITS,
    SINCE_VERSION_2,
    TIMES,
    Unit,
    checked_unit,
)

WITH_STARTS = 2  # the format of books that have a start cost or a first state


@dataclass(frozen=True, eq=False, init=False)
class CommitmentBook:
    """Generators that compete to meet the grid's demand.

    Each field of a `Unit` is a column here; the costs have a row for each unit.

    Args:
        demand: The kWh needed in each slot.
        plant_price: Per kWh, of the plant that supplies the rest: one price, or one for each slot.
        units: `Unit`s, or dicts of their fields.
    """

    kind: ClassVar[str] = "commitment"

    ids: tuple[str, ...]
    demand: Floats
    plant_price: Floats
    p_min: Floats
    p_max: Floats
    ramp: Floats
    startup_ramp: Floats
    shutdown_ramp: Floats
    min_up: Ints
    min_down: Ints
    running_cost: Floats
    energy_cost: Floats
    start_cost: Floats
    initially_on: Bools
    initial_output: Floats
    initial_slots: Ints

    def __init__(
        self, demand: ArrayLike, plant_price: ArrayLike, units: Iterable[Unit | Mapping[str, Any]]
    ) -> None:
        needed = checked_curve(demand, "demand")
        rows = [
            checked_unit(u if isinstance(u, Unit) else Unit(**u), n, len(needed))
            for n, u in enumerate(units)
        ]
        if repeated := [id_ for id_, count in Counter(r["id"] for r in rows).items() if count > 1]:
            raise InputError(f"{repeated[0]!r} is listed twice. Give each unit an id of its own.")
        vars(self).update(
            {name: frozen([row[name] for row in rows]) for name in AMOUNTS},
            **{name: frozen([row[name] for row in rows], np.intp) for name in TIMES},
            **{name: frozen([r[name] for r in rows]).reshape(-1, len(needed)) for name in COSTS},
            initially_on=frozen([row["initially_on"] for row in rows], np.bool_),
            ids=tuple(row["id"] for row in rows),
            demand=needed,
            plant_price=checked_curve(plant_price, "plant_price", len(needed), signed=True),
        )

    def __iter__(self) -> Iterator[Unit]:
        for place, id_ in enumerate(self.ids):
            row = {name: getattr(self, name)[place].tolist() for name in Unit._fields[1:]}
            steady = {name: row[name][0] for name in COSTS if len(set(row[name])) == 1}
            if not row["initially_on"]:
                row["initial_output"] = None
            if row["initial_slots"] == LARGEST_NUMBER:
                row["initial_slots"] = None
            yield Unit(id_, **row | steady)

    @property
    def sells(self) -> Bools:
        """For each unit, whether it is a seller, which all are."""
        return np.ones(len(self.ids), dtype=bool)

    def to_dict(self) -> dict[str, Any]:
        """Put it in a form for JSON.

        Returns:
            A dict that `clear` and, as a file, `read_book` take.
        """
        units = [unit._asdict() for unit in self]
        plain = not any(unit[name] for unit in units for name in SINCE_VERSION_2)
        if plain:  # so that the first release reads it too
            units = [{k: v for k, v in u.items() if k not in SINCE_VERSION_2} for u in units]
        header = {"kind": self.kind, "format_version": FORMAT_VERSION if plain else WITH_STARTS}
        curves = {"demand": self.demand.tolist(), "plant_price": self.plant_price.tolist()}
        return header | curves | {"units": units}

    def outcome(
        self, on: ArrayLike, output: ArrayLike, earned: ArrayLike = 0, **details: Any
    ) -> Outcome:
        """Build what a mechanism for this kind of book returns.

        Args:
            on: For each unit and slot, whether it runs.
            output: For each unit and slot, its kWh.
            earned: What each unit is paid.
            **details: Anything more for the outcome's `details`.

        Returns:
            An `Outcome` whose `details` have `on`, `output`, the `plant`'s kWh, the
            `total_cost`, and what is made beyond the demand: `surplus` for each slot, and
            `surplus_kwh` in all.
        """
        running = np.asarray(on, dtype=bool).reshape(self.energy_cost.shape)
        kwh = np.asarray(output, dtype=float).reshape(running.shape) + 0.0
        plant = plant_output(self, kwh)
        over = kwh.sum(axis=0) + plant - self.demand
        surplus = np.where(over > 1e-9 * self.demand, over, 0)
        own = {
            "on": dict(zip(self.ids, running.astype(int).tolist(), strict=True)),
            "output": dict(zip(self.ids, kwh.tolist(), strict=True)),
            "plant": plant.tolist(),
            "total_cost": total_cost(self, running, kwh),
            "surplus": surplus.tolist(),
            "surplus_kwh": float(surplus.sum()),
        }
        money = np.zeros(len(self.ids)) + np.asarray(earned, dtype=float)
        return GridOutcome(self.ids, kwh, money, selling=True, details=own | details)

    def utilities(self, outcome: Outcome) -> Floats:
        """Judge an outcome, taking this book as the truth.

        Args:
            outcome: Of this book, or of another report by the same participants.

        Returns:
            For each of `ids`, its money plus the worth of what it gets, less the cost of what it
            gives.
        """
        return outcome.money - unit_costs(self, *schedule_of(outcome))


def schedule_of(outcome: Outcome) -> tuple[Bools, Floats]:
    assert isinstance(outcome, GridOutcome)
    on = np.array(list(outcome.details["on"].values()), dtype=bool)
    return on.reshape(outcome.curves.shape), outcome.curves


def starts_of(book: CommitmentBook, on: Bools | Floats) -> Floats:
    """1 where a unit starts. In a fractional schedule, by how much more it is on than before."""
    on = np.zeros_like(book.running_cost) + on
    return np.maximum(np.diff(on, prepend=1.0 * book.initially_on[:, None]), 0)


def unit_costs(book: CommitmentBook, on: Bools | Floats, output: Floats) -> Floats:
    by_slot = book.running_cost * on + book.energy_cost * output
    costs: Floats = (by_slot + book.start_cost[:, None] * starts_of(book, on)).sum(axis=-1)
    return costs


def total_cost(book: CommitmentBook, on: Bools, output: Floats) -> float:
    return float(unit_costs(book, on, output).sum() + book.plant_price @ plant_output(book, output))


def slots_bound(book: CommitmentBook) -> Ints:
    """For how many slots each unit must keep the state that it begins in."""
    least = np.where(book.initially_on, book.min_up, book.min_down)
    return np.maximum(least - book.initial_slots, 0)


def can_start(book: CommitmentBook) -> Bools:
    return book.startup_ramp >= book.p_min


def plant_output(book: CommitmentBook, output: Floats) -> Floats:
    """A plant that pays for being used supplies the whole demand, but no more."""
    short = book.demand - output.sum(axis=-2)
    short = np.where(short > 1e-9 * book.demand, short, 0)
    return np.where(book.plant_price < 0, book.demand, short)


def check_schedule(book: CommitmentBook, outcome: GridOutcome) -> None:
    for rule, broken in broken_rules(book, *schedule_of(outcome)).items():
        for unit, when in np.argwhere(broken)[:1]:
            raise InputError(f"{book.ids[unit]} breaks its {rule} in slot {when}.")


def broken_rules(book: CommitmentBook, on: Bools, output: Floats) -> dict[str, Bools]:
    """For each rule, the units and slots that break it, in the book's own numbers."""
    was_on = np.column_stack([book.initially_on, on[:, :-1]])
    before = np.column_stack([book.initial_output, output[:, :-1]])
    # A p_max that stands for "no limit" must not loosen the check.
    size = np.maximum(np.maximum(abs(output), abs(before)), book.demand)
    slack = 1e-7 * np.minimum(book.p_max[:, None], size)
    low, high, ramp, up, down = (getattr(book, name)[:, None] for name in LIMITS)
    slot, earlier = np.arange(on.shape[1]), -book.initial_slots[:, None]
    started, stopped = (
        np.maximum.accumulate(np.where(switch, slot, np.where(began, earlier, -LARGEST_NUMBER)), 1)
        for switch, began in ((on & ~was_on, was_on[:, :1]), (was_on & ~on, ~was_on[:, :1]))
    )
    sound = {
        "p_min or p_max": (output >= low * on - slack) & (output <= high * on + slack),
        "ramp up": output - before <= np.where(was_on, ramp, up) + slack,
        "ramp down": before - output <= np.where(on, ramp, down) + slack,
        "min_up": on | (slot - started >= book.min_up[:, None]),
        "min_down": ~on | (slot - stopped >= book.min_down[:, None]),
    }
    return {rule: ~kept for rule, kept in sound.items()}
