"""A generating unit as it is offered, and the checks on that offer."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from wattbid._arrays import LARGEST_NUMBER
from wattbid.errors import InputError
from wattbid.mechanisms.books.slots import checked_curve

LIMITS = "p_min", "p_max", "ramp", "startup_ramp", "shutdown_ramp"
TIMES = "min_up", "min_down", "initial_slots"
AMOUNTS = *LIMITS, "start_cost", "initial_output"
COSTS = "running_cost", "energy_cost"
SINCE_VERSION_2 = "start_cost", "initially_on", "initial_output", "initial_slots"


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
        start_cost: One number, for each time that it starts.
        initially_on: Whether it is on before the first slot.
        initial_output: Its kWh in the slot before the first. Needed only if it is on and a ramp
            limits it.
        initial_slots: For how many slots it has been on, or off. None is long enough to switch.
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
    start_cost: float = 0.0
    initially_on: bool = False
    initial_output: float | None = None
    initial_slots: int | None = None


def checked_unit(unit: Unit, place: int, slots: int) -> dict[str, Any]:
    """Its fields, with a number for each None and a cost for each slot."""
    row, where = unit._asdict() | {"id": str(unit.id)}, f"units[{place}]"
    unstated = dict.fromkeys(LIMITS, unit.p_max) | {
        "initial_output": unit.p_min * bool(unit.initially_on),
        "initial_slots": LARGEST_NUMBER,
    }
    for name in AMOUNTS + TIMES:
        value = row[name] = unstated.get(name, 0) if row[name] is None else row[name]
        if not 0 <= value <= LARGEST_NUMBER or (name in TIMES and value % 1):
            what = "a whole number of slots" if name in TIMES else "a number"
            raise InputError(f"must be {what}, 0 or more, not {value:g}.", f"{where}.{name}")
    if fault := _contradiction(unit, row):
        raise InputError(f"{unit.id!r} {fault[1]}", f"{where}.{fault[0]}")
    return row | {n: checked_curve(row[n], f"{where}.{n}", slots, signed=True) for n in COSTS}


def _contradiction(unit: Unit, row: dict[str, Any]) -> tuple[str, str] | None:
    """The field at fault, and what is wrong."""
    low, high, before = unit.p_min, unit.p_max, row["initial_output"]
    if low > high:
        return "p_min", f"has p_min {low:g} above its p_max {high:g}. Lower it."
    if not row["initial_slots"]:
        return "initial_slots", "must have been in its first state for 1 slot or more."
    if not unit.initially_on:
        return ("initial_output", "has an output while off. Set initially_on.") if before else None
    if not low <= before <= high:
        return "initial_output", f"is on, so its output must be from {low:g} to {high:g}."
    if unit.initial_output is None and (row["ramp"] < high - low or row["shutdown_ramp"] < high):
        return "initial_output", "is on and has a ramp, so give its output before the first slot."
    return None
