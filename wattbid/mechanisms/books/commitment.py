"""Generators to be committed: the book of Zhang, Li and Wu (2014), section 3."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from wattbid._arrays import LARGEST_NUMBER, Bools, Floats, Ints, frozen
from wattbid._settings import FORMAT_VERSION
from wattbid.errors import InputError
from wattbid.mechanisms.books.outcome import Outcome
from wattbid.mechanisms.books.slots import GridOutcome, checked_curve

_LIMITS = "p_min", "p_max", "ramp", "startup_ramp", "shutdown_ramp"
_EARLIER = (0, 0), (1, 0)
_TIMES = "min_up", "min_down"
_COSTS = "running_cost", "energy_cost"


class Unit(NamedTuple):
    """A generator in a `CommitmentBook`. A cost is one number, or one for each slot.

    Args:
        id: Its name.
        p_max: The most kWh that it makes in a slot.
        energy_cost: For each kWh.
        running_cost: For each slot in which it is on.
        p_min: The least kWh that it makes in a slot in which it is on.
        ramp: The most that its output changes from one slot to the next. None is no limit.
        startup_ramp: The most that it makes in its first slot on. None is no limit.
        shutdown_ramp: The most that it makes in its last slot on. None is no limit.
        min_up, min_down: The fewest slots that it stays on once started, and off once stopped.
    """

    id: str
    p_max: float
    energy_cost: float | Sequence[float]
    running_cost: float | Sequence[float] = 0.0
    p_min: float = 0.0
    ramp: float | None = None
    startup_ramp: float | None = None
    shutdown_ramp: float | None = None
    min_up: int = 1
    min_down: int = 1


@dataclass(frozen=True, eq=False, init=False)
class CommitmentBook:
    """Generators that compete to meet the grid's demand. All are off at the start.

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

    def __init__(
        self, demand: ArrayLike, plant_price: ArrayLike, units: Iterable[Unit | Mapping[str, Any]]
    ) -> None:
        needed = checked_curve(demand, "demand")
        rows = [
            _checked(u if isinstance(u, Unit) else Unit(**u), n, len(needed))
            for n, u in enumerate(units)
        ]
        if repeated := [id_ for id_, count in Counter(r["id"] for r in rows).items() if count > 1]:
            raise InputError(f"{repeated[0]!r} is listed twice. Give each unit an id of its own.")
        vars(self).update(
            {name: frozen([row[name] for row in rows]) for name in _LIMITS},
            **{name: frozen([row[name] for row in rows], np.intp) for name in _TIMES},
            **{name: frozen([r[name] for r in rows]).reshape(-1, len(needed)) for name in _COSTS},
            ids=tuple(row["id"] for row in rows),
            demand=needed,
            plant_price=checked_curve(plant_price, "plant_price", len(needed), signed=True),
        )

    def __iter__(self) -> Iterator[Unit]:
        for place, id_ in enumerate(self.ids):
            row = {name: getattr(self, name)[place].tolist() for name in Unit._fields[1:]}
            steady = {name: row[name][0] for name in _COSTS if len(set(row[name])) == 1}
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
        header = {"kind": self.kind, "format_version": FORMAT_VERSION}
        curves = {"demand": self.demand.tolist(), "plant_price": self.plant_price.tolist()}
        return header | curves | {"units": [unit._asdict() for unit in self]}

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
            An `Outcome` whose `details` have `on`, `output`, the `plant`'s kWh and the
            `total_cost`.
        """
        running = np.asarray(on, dtype=bool).reshape(self.energy_cost.shape)
        kwh = np.asarray(output, dtype=float).reshape(running.shape) + 0.0
        plant = plant_output(self, kwh)
        own = {
            "on": dict(zip(self.ids, running.astype(int).tolist(), strict=True)),
            "output": dict(zip(self.ids, kwh.tolist(), strict=True)),
            "plant": plant.tolist(),
            "total_cost": float(unit_costs(self, running, kwh).sum() + self.plant_price @ plant),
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


def _checked(unit: Unit, place: int, slots: int) -> dict[str, Any]:
    row, where = unit._asdict() | {"id": str(unit.id)}, f"units[{place}]"
    for name in _LIMITS + _TIMES:
        value = row[name] = unit.p_max if row[name] is None else row[name]
        if not 0 <= value <= LARGEST_NUMBER or (name in _TIMES and value % 1):
            what = "a whole number of slots" if name in _TIMES else "a number"
            raise InputError(f"must be {what}, 0 or more, not {value:g}.", f"{where}.{name}")
    if unit.p_min > unit.p_max:
        message = f"{unit.id!r} has p_min {unit.p_min:g} above its p_max {unit.p_max:g}. Lower it."
        raise InputError(message, f"{where}.p_min")
    return row | {n: checked_curve(row[n], f"{where}.{n}", slots, signed=True) for n in _COSTS}


def unit_costs(book: CommitmentBook, on: Bools | Floats, output: Floats) -> Floats:
    costs: Floats = (book.running_cost * on + book.energy_cost * output).sum(axis=-1)
    return costs


def plant_output(book: CommitmentBook, output: Floats) -> Floats:
    """A plant that pays for being used supplies the whole demand, but no more."""
    short = book.demand - output.sum(axis=-2)
    short = np.where(short > 1e-9 * book.demand, short, 0)
    return np.where(book.plant_price < 0, book.demand, short)


def check_schedule(book: CommitmentBook, outcome: GridOutcome) -> None:
    on, output = schedule_of(outcome)
    was_on, before = np.pad(on, _EARLIER)[:, :-1], np.pad(output, _EARLIER)[:, :-1]
    slack = 1e-7 * book.p_max[:, None]
    low, high, ramp, up, down = (getattr(book, name)[:, None] for name in _LIMITS)
    slot = np.arange(on.shape[1])
    never = -LARGEST_NUMBER
    started, stopped = (
        np.maximum.accumulate(np.where(switch, slot, never), axis=1)
        for switch in (on & ~was_on, was_on & ~on)
    )
    sound = {
        "p_min or p_max": (output >= low * on - slack) & (output <= high * on + slack),
        "ramp up": output - before <= np.where(was_on, ramp, up) + slack,
        "ramp down": before - output <= np.where(on, ramp, down) + slack,
        "min_up": on | (slot - started >= book.min_up[:, None]),
        "min_down": ~on | (slot - stopped >= book.min_down[:, None]),
    }
    for rule, kept in sound.items():
        for unit, when in np.argwhere(~kept)[:1]:
            raise InputError(f"{book.ids[unit]} breaks its {rule} in slot {when}.")
