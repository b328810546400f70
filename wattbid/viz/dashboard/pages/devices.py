"""The charts of the devices that plan: one home's, and the town's load."""

from typing import NamedTuple

import numpy as np

from wattbid import _palette as palette
from wattbid._arrays import Floats, Ints
from wattbid.market.flexibility.stores import BATTERY
from wattbid.results.flows import Flow
from wattbid.viz.dashboard.pages.parts import View, series, time_axis
from wattbid.viz.dashboard.run import Run

_HOURS_BEHIND = 12


class _Charge(NamedTuple):
    """For each of some steps, and NaN while a car is away. A car's `room` is its target."""

    kwh: Floats
    room: Floats


def rows_at(run: Run, home: int) -> Ints:
    """A home's positions among the stores."""
    stores = run.shown.stores
    return np.flatnonzero(stores.demand.stores.owner == home) if stores else np.zeros(0, np.intp)


def in_words(run: Run, home: int) -> list[str]:
    """Each one's charge after the shown step. A battery's is told whether it plans or not."""
    words, choice, now = [], run.shown.stores, np.array([run.shown.index])
    for row in rows_at(run, home):
        assert choice
        if choice.demand.stores.kind[row] != BATTERY:
            (kwh,), (room,) = _charge(run, row, now, choice.level[[row]])
            held = "away" if np.isnan(kwh) else f"{kwh:z.1f} of {room:.1f} kWh"
            words.append(f"{_name(run, row)} {held}")
    return words


def charge_and_plan(run: Run, home: int) -> View:
    """What they have held, and dashed what they expect to hold if the forecast comes true."""
    shown, rows, profiles = run.shown, rows_at(run, home), run.town.prosumers.profiles
    view = {"title": f"Charge at {run.names[home]}", "unit": "kWh", "series": []}
    if not len(rows):
        return view | {"empty": "It has no device that plans. Those that do have a dot on the map."}
    assert shown.stores
    assert run.stores
    first = max(run.position - round(_HOURS_BEHIND / profiles.step_hours), run.earliest)
    moments = (run.moments[position - run.earliest] for position in range(first, run.position + 1))
    held = np.array([each.step.stores.level[rows] for each in moments if each.step.stores])
    planner, plan = run.stores.planner(shown), shown.stores.demand.plan
    levels = np.vstack([held, planner.expected_levels(plan, rows, shown.index, held[-1])])
    steps = np.arange(len(levels)) + shown.index + 1 - len(held)
    steps, drawn = steps[steps < len(profiles.times)], []
    for place, row in enumerate(rows):
        kwh, colour = (
            _charge(run, row, steps, levels[: len(steps), place]).kwh,
            palette.SERIES[place % len(palette.SERIES)],
        )
        name = _name(run, row)
        name = name[:1].upper() + name[1:]
        if not np.isnan(kwh).all():
            drawn.append(series(name, colour, np.where(steps <= shown.index, kwh, np.nan)))
            planned = np.where(steps >= shown.index, kwh, np.nan)
            drawn.append(series(f"{name}, plan", colour, planned, dashed=True))
    times = profiles.local_times(range(steps[0], steps[-1] + 1))
    return view | time_axis(times, len(held) - 1) | {"series": drawn, "empty": "Its car is away."}


def load_before_and_after(run: Run, first: int, last: int) -> list[View]:
    """The homes' load with their devices unplanned, and with what the planned ones really draw."""
    record = run.record
    kwh, hours = record.ledger.by_step(first, last).kwh, run.town.prosumers.profiles.step_hours
    planned = kwh[Flow.LOAD] + record.by_step["moved_kwh"][first:last]
    return [
        series("PV", palette.SELLER, kwh[Flow.RENEWABLE] / hours),
        series("Unplanned", palette.LINE, kwh[Flow.LOAD] / hours, dashed=True),
        series("Planned", palette.BUYER, planned / hours),
    ]


def _name(run: Run, row: int) -> str:
    """A home's second car is "car 2"."""
    assert run.stores
    stores, names = run.stores.stores, (*run.town.prosumers.devices.names, "battery")
    name, own = (
        names[stores.number[row]],
        stores.number[: row + 1][stores.owner[: row + 1] == stores.owner[row]],
    )
    place = sum(names[number] == name for number in own)
    return name if place == 1 else f"{name} {place}"


def _charge(run: Run, row: int, steps: Ints, level: Floats) -> _Charge:
    """Of a car, only the stays that have begun are known."""
    assert run.stores
    stores = run.stores.stores
    if not stores.is_car[row]:
        return _Charge(level, np.full(len(steps), stores.capacity_kwh[row]))
    use, stays = (
        stores.schedules.use[:, stores.column[row]],
        stores.schedules.stays[stores.column[row]],
    )
    charge = _Charge(*np.full((2, len(steps)), np.nan))
    begun = (stays.arrival < run.shown.index + 1) & (stays.departure > steps[0])
    used, before = use.cumsum()[steps], stays.drawn.cumsum() - stays.drawn
    for stay in np.flatnonzero(begun):
        there = (steps + 1 > stays.arrival[stay]) & (steps < stays.departure[stay])
        charge.kwh[there] = (used[there] - before[stay]) * stores.scale[row] + level[there]
        charge.room[there] = (stays.drawn[stay] + stays.short[stay]) * stores.scale[row]
    return charge
