"""What the files came to: each member's savings, and each series as it was read."""

from datetime import date, datetime, timedelta

import numpy as np

from wattbid import _palette as palette
from wattbid._words import count
from wattbid.mechanisms import MECHANISMS
from wattbid.results.statement import assumption
from wattbid.scenario.settings import currency_of
from wattbid.viz.dashboard.pages.own_data.reading import Read
from wattbid.viz.dashboard.pages.own_data.roles import (
    ROLES,
)
from wattbid.viz.dashboard.pages.parts import View, button, panel, series, table, text
from wattbid.viz.dashboard.session import Session

_NOTES_SHOWN, _MEMBERS_SHOWN = 40, 200


def answer(session: Session) -> View | None:
    if not isinstance(found := session.findings.get("community"), Read):
        return None
    title, money = "What each member saves a year", currency_of(found.scenario)
    if not (own := found.by_rule):
        words = "That takes too long here. The report of wattbid run --out has it."
        return panel(title, text(words, "muted")) if found.scenario.compare_keys else None
    own = own._replace(saved=own.saved.rename(columns=MECHANISMS.in_words))
    rows = [[str(name), *map(money.amount, saved)] for name, saved in own.saved.iterrows()]
    return panel(
        title,
        text(" ".join(own.verdicts(money))),
        table(
            [["All", *map(money.amount, own.saved.sum())], *rows[:_MEMBERS_SHOWN]],
            ["Member", *own.saved.columns],
            "wide tight",
        ),
        text(
            f"The first {_MEMBERS_SHOWN} of {len(rows):,} members. The row All has every one.",
            "muted",
        )
        if len(rows) > _MEMBERS_SHOWN
        else None,
        text(f"{own.terms} {assumption(found.scenario.local_fee, money)}", "muted"),
    )


def how_read(session: Session) -> View | None:
    if not (found := session.findings.get("community")):
        return None
    if isinstance(found, str):
        return panel("How they were read", text(found, "error"))
    scenario, read, sketches, notes, _ = found
    rows = [
        [
            button(
                f"{file}: {s['name']}", "series", number, pressed=number == _drawn(session, found)
            ),
            ROLES[role][0] + (f" of {', '.join(homes[:3])}" if homes else ""),
            f"{s['start'][:10]} to {_last_day(s['end'])}",
            f"{s['step_minutes']:g} min",
            f"{s['missing']:,}",
            f"{s['total']:,.1f} kWh"
            if s["unit"] == "kWh"
            else f"mean {s['mean']:,.1f} {s['unit']}",
        ]
        for number, (role, file, homes, s) in enumerate(read[: len(sketches)])
    ]
    return panel(
        "How they were read",
        *(text(note, "muted") for note in notes[:_NOTES_SHOWN]),
        text(f"There are {len(notes) - _NOTES_SHOWN:,} more notes.", "muted")
        if len(notes) > _NOTES_SHOWN
        else None,
        table(rows, ["Series", "Is", "Covers", "Step", "Missing", "Total"], "wide tight"),
        hint=f"{len(read):,} series, and {count(scenario.days, 'whole day')} from "
        f"{scenario.start}. Click one to see it.",
        tools=[button("Run this community", "run uploads", primary=True)],
    )


def drawings(session: Session) -> list[View]:
    """Of the chosen series, as it was read and before any gap is filled."""
    if not isinstance(found := session.findings.get("community"), Read):
        return []
    number = _drawn(session, found)
    (_, file, _, series_), drawn = found.series[number], found.sketches[number]
    times = drawn.times.strftime("%Y-%m-%d %H:%M").tolist()
    lines = [series("Mean", palette.BUYER, drawn.means)]
    if len(times) < series_["intervals"]:
        lines.insert(0, series("Highest", palette.IDLE, drawn.peaks))
    ticked = np.linspace(0.1, 0.9, 4) * (len(times) - 1)
    shown = (
        slice(None, 10)
        if times[0][:10] < times[-1][:10] and drawn.times[-1] - drawn.times[0] > timedelta(4)
        else slice(5, None)
    )
    course = {
        "title": f"{file}: {series_['name']}" + ", as power in" * (drawn.unit == "kW"),
        "length": len(times),
        "ticks": [
            [at, times[at][shown]] for at in dict.fromkeys(ticked.round().astype(int).tolist())
        ],
        "xName": "Time",
        "xNames": times,
        "series": lines,
    }
    day = {
        "title": "Its mean day",
        "xName": "Hour",
        "series": [series("Mean", palette.BUYER, drawn.day, drawn.hours)],
    }
    return [course | {"unit": drawn.unit}, day | {"unit": drawn.unit}]


def _last_day(end: str) -> date:
    return (datetime.fromisoformat(end) - timedelta(seconds=1)).date()


def _drawn(session: Session, found: Read) -> int:
    number: int = session.choices.get("series", 0)
    return number if number in range(len(found.sketches)) else 0
