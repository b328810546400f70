"""Microgrids: the hierarchy, the day-ahead auctions, and one controller's day."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from wattbid import _palette as palette
from wattbid._arrays import Floats
from wattbid.agents.controller import Controller
from wattbid.mechanisms.books.slots import GridOutcome
from wattbid.scenario.hierarchy import Hierarchy
from wattbid.viz.dashboard.pages.parts import (
    View,
    button,
    inputs,
    panel,
    series,
    table,
    text,
    time_axis,
)
from wattbid.viz.dashboard.run import Run
from wattbid.viz.dashboard.session import Session

_ISLAND_HOURS = 4
_MOST_TICKETS = 12
_AUCTIONS = "bundles", "commitment"
# By their number. They are sorted by the energy that a microgrid has to spare.
_MODES = (
    (),
    ("Usual",),
    ("Short", "Plentiful"),
    ("Short", "In between", "Plentiful"),
    ("Short", "Rather short", "Rather plentiful", "Plentiful"),
    ("Short", "Rather short", "In between", "Rather plentiful", "Plentiful"),
    ("Very short", "Short", "Rather short", "Rather plentiful", "Plentiful", "Very plentiful"),
)


def invitation() -> View:
    return panel(
        "Microgrids",
        text("In the village of microgrids, each market has a controller and a battery."),
        text(
            "The controllers buy energy a day ahead, auction the right to export, and can be cut "
            "off."
        ),
        inputs(button("Open the hierarchy", "change", ["town", "hierarchy"], primary=True)),
    )


def tree(session: Session) -> View:
    model, money = session.run.model, session.run.money
    summary, chosen = session.run.now.summary, _microgrid(session)
    rows = [
        [
            button(each.name, "microgrid", each.name, pressed=each is chosen, indent=depth)
            if not each.children
            else text(f"{each.name}, {each.level}") | {"indent": depth},
            f"{each.committed_kwh:.2f}",
            f"{each.mismatch_kwh:+z.2f}",
            button("Reconnect" if each.islanded else "Cut off", "island", each.name),
        ]
        for each, depth in _walk(model.controllers[-1], 0)
    ]
    rights, charges = (summary[key] for key in ("export_revenue", "deviation_charges"))
    totals = (
        f"So far: export rights {money.amount(rights)}, deviation charges {money.amount(charges)}, "
        f"{summary['curtailed_kwh']:.1f} kWh curtailed, {summary['unserved_kwh']:.1f} kWh unserved."
    )
    return panel(
        "The hierarchy",
        table(rows, ["Latest step, kWh", "Bought ahead", "Mismatch", ""], "tight"),
        text(totals),
    )


def toggle_island(session: Session, name: str) -> None:
    """As a setting, so that a replay and the scenario file have it too."""
    scenario, run = session.controls.scenario, session.run
    if not isinstance(scenario, Hierarchy):
        return
    branch = run.model.controller(name)
    now = (run.model.steps_done - 1) * run.town.prosumers.profiles.step_hours
    others = [spell for spell in scenario.islands if spell.name != name]
    spell = {"name": name, "at": now, "hours": _ISLAND_HOURS}
    run.show(run.model.steps_done)
    session.amend(islands=others if branch.islanded else [*others, spell])


def charts(session: Session) -> list[View]:
    model, name = session.run.model, _microgrid(session).name
    dates = model.times.date
    today = np.flatnonzero(dates == dates[model.steps_done - 1])
    first, rows = int(today[0]), session.run.record.tables["microgrids"]
    log = pd.DataFrame(row for row in rows if row["microgrid"] == name and row["step"] >= first)
    now = session.run.position - 1 - first
    axis = time_axis(model.times[today], now if now >= 0 else None)
    committed = _bought_ahead(session, name, len(today))
    draw = [
        series("Drawn", palette.BUYER, log["draw_kwh"]),
        series("Bought ahead", palette.INK, committed, dashed=True),
    ]
    which = int(session.choices.get("lottery") == 1)
    toggle = {"key": "lottery", "options": ["Energy", "Schedules"], "value": which}
    modes = log.filter(like="belief_")
    names = _MODES[modes.shape[1]]
    beliefs = [
        series(name, colour, modes[key], bars=True)
        for name, colour, key in zip(names, palette.SERIES, modes, strict=False)
    ]
    return [
        _schedule(session),
        lottery(session.run, which) | {"toggle": toggle},
        axis | {"title": f"{name}'s draw", "unit": "kWh a step", "series": draw},
        axis
        | {
            "title": f"{name}'s battery",
            "unit": "kWh",
            "series": [series("Stored", palette.LOCAL, log["stored_kwh"])],
        },
        axis
        | {
            "title": f"{name}'s belief",
            "unit": "about its supply",
            "stacked": True,
            "series": beliefs,
            "empty": "This policy has no hidden modes.",
        },
    ]


def _bought_ahead(session: Session, microgrid: str, steps: int) -> Floats:
    """For each step of the day, from the auction's hourly curves."""
    _, outcome = session.run.model.day_ahead.get("bundles", (None, None))
    if not isinstance(outcome, GridOutcome) or microgrid not in outcome.ids:
        return np.zeros(steps)
    per_hour = steps // outcome.curves.shape[1]
    kwh: Floats = outcome.curves[outcome.ids.index(microgrid)].repeat(per_hour) / per_hour
    return kwh


def _schedule(session: Session) -> View:
    view = {
        "title": "Generators' schedule",
        "unit": "kW",
        "xName": "Hour",
        "series": [],
        "empty": "No generator was committed today.",
    }
    if not (auction := session.run.model.day_ahead.get("commitment")):
        return view
    book, outcome = auction
    assert isinstance(outcome, GridOutcome)
    running = [(id_, kwh) for id_, kwh in zip(book.ids, outcome.curves, strict=True) if kwh.any()]
    colours = np.resize(palette.SERIES, len(running)).tolist()
    drawn = [
        series(id_, colour, kwh, bars=True)
        for (id_, kwh), colour in zip(running, colours, strict=True)
    ]
    drawn.append(series("Utility", palette.IDLE, outcome.details["plant"], bars=True))
    hours = outcome.curves.shape[1]
    ticks = [[hour, f"{hour:02}:00"] for hour in range(0, hours, 6)]
    return view | {"series": drawn, "stacked": True, "length": hours, "ticks": ticks}


def lottery(run: Run, which: int) -> View:
    """The likeliest outcomes, and the one that was drawn. An exact auction has just one."""
    view = {
        "title": "Lottery",
        "unit": "%",
        "sideways": True,
        "decimals": 1,
        "series": [],
        "xName": "Outcome",
    }
    if not (auction := run.model.day_ahead.get(_AUCTIONS[which])):
        return view | {"empty": "This auction was not held today."}
    drawn = auction[1]
    tickets = sorted(
        drawn.lottery or [(1.0, drawn)],
        key=lambda pair: (pair[1].money is not drawn.money, -pair[0]),
    )
    names = [
        f"cost {run.money.amount(each.details['total_cost'])}"
        if which
        else ", ".join(each.participants.query("kwh > 0").index) or "nobody"
        for _, each in tickets[:_MOST_TICKETS]
    ]
    chances = 100 * np.array([chance for chance, _ in tickets[:_MOST_TICKETS]])
    first = np.arange(len(chances)) == 0
    bars = [series("Drawn", palette.LOCAL, np.where(first, chances, np.nan), bars=True)]
    bars.append(series("Not drawn", palette.IDLE, np.where(first, np.nan, chances), bars=True))
    scale = drawn.details.get("scale")
    footer = (
        f"{len(tickets)} outcomes, at a scale of {scale:.3g}."
        if scale
        else "The exact auction leaves nothing to chance."
    )
    return view | {"series": bars, "stacked": True, "xNames": names, "footer": footer}


def _microgrid(session: Session) -> Controller:
    leaves = [each for each in session.run.model.controllers if not each.children]
    return next(
        (each for each in leaves if each.name == session.choices.get("microgrid")), leaves[0]
    )


def _walk(controller: Controller, depth: int) -> Iterator[tuple[Controller, int]]:
    yield controller, depth
    for child in controller.children:
        yield from _walk(child, depth + 1)
