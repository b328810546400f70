"""Your data: upload a community's files, see how they were read, and run them."""

import re
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from wattbid import _palette as palette
from wattbid._words import count, listed
from wattbid.errors import InputError, located
from wattbid.model import participants_under
from wattbid.readers.meters.sketch import Sketch
from wattbid.readers.sheets import is_helper_file
from wattbid.results.by_rule import ByRule, by_rule
from wattbid.results.statement import assumption
from wattbid.scenario.community.assembly import assembled
from wattbid.scenario.community.community import Community
from wattbid.scenario.community.settings import METER_ROLES, files_of, with_paths
from wattbid.scenario.loading import read_toml
from wattbid.scenario.settings import cautions_on, currency_of, notes_on, town_of
from wattbid.viz.dashboard.controls import Controls
from wattbid.viz.dashboard.fields import choice, control
from wattbid.viz.dashboard.limits import check_limits
from wattbid.viz.dashboard.pages.parts import View, button, inputs, panel, series, table, text
from wattbid.viz.dashboard.session import Session
from wattbid.viz.dashboard.uploads import Uploads, bare_name

_NOTES_SHOWN, _MEMBERS_SHOWN = 40, 200
# Agent-steps up to which six runs are quick. A step costs as much as so many more agents do.
_MOST_WORK, _OVERHEAD = 2_000_000, 500
# Each role, its label, and the names of files that suggest it.
_ROLES = {
    "participants": ("Participants", "particip|homes"),
    "branches": ("Lines", "branch|lines"),
    "pv": ("Yield of 1 kW of PV", r"^pv\b|yield"),
    "generation": ("Generation", "gener|solar|export"),
    "feed_in": ("Feed-in price", "feed"),
    "retail": ("Retail price", "price|tariff"),
    "net": ("Net load", r"\bnet\b"),
    "load": ("Load", ""),
    "unused": ("Not used", "$^"),
}
_PLAIN_TABLES = "participants", "branches"
_OPTIONS = {
    "unit": {
        "": "As it says",
        **{u: u for u in ("kWh", "Wh", "kW", "W", "ct/kWh", "EUR/kWh", "EUR/MWh")},
    },
    "dates": {"": "As it says", "dmy": "Day first", "mdy": "Month first"},
    "decimal": {"": "As it says", ".": "Point", ",": "Comma"},
    "cumulative": {"": "As it looks", "true": "Yes", "false": "No"},
    "blanks": {"": "Missing", "zero": "0"},
    "fill": {"": "As usual", "copy": "Copy a day", "0": "With 0"},
}


class Read(NamedTuple):
    """`series` has each one's role, file, homes and figures."""

    scenario: Community
    series: list[Any]
    sketches: list[Sketch]
    notes: list[str]
    by_rule: ByRule | None


def uploads_of(session: Session) -> Uploads:
    return session.uploads("uploads")


def set_option(session: Session, key: str, value: str) -> None:
    """`key` is the option and a file's name, or else the time zone."""
    option, _, name = key.partition(" ")
    if key == "timezone" or (option in ("role", *_OPTIONS) and name in uploads_of(session).sizes):
        session.choices[f"data {key}"] = value[:100]
        read(session)


def clear(session: Session) -> None:
    if not isinstance(session.controls.scenario, Community):
        uploads_of(session).clear()
    else:  # the run on the page may still need them
        session.findings["earlier uploads"] = session.findings.pop("uploads", None)
    session.findings.pop("community", None)


def read(session: Session) -> None:
    uploads = uploads_of(session)

    def work(_: object) -> Read:
        stored = with_paths(_settings(session), bare_name)
        scenario = Community(**stored | {"folder": uploads.folder})
        check_limits(scenario, None)
        town = town_of(scenario)
        steps = len(town.prosumers.profiles.steps_of(scenario.start, scenario.days))
        is_quick = steps * (len(town.ids) + _OVERHEAD) <= _MOST_WORK and scenario.compare_keys
        saved = by_rule(scenario, participants_under) if is_quick else None
        notes = list(dict.fromkeys(cautions_on(scenario) + notes_on(scenario)))
        return Read(
            scenario, assembled(scenario).summary, assembled(scenario).sketches, notes, saved
        )

    def refuse(error: InputError) -> None:
        session.findings["community"] = str(error).replace(f"{uploads.folder}/", "")

    session.findings.pop("community", None)
    if uploads.sizes:
        session.start(
            "Reading the files", work, lambda read: session.findings.update(community=read), refuse
        )


def run(session: Session) -> None:
    if isinstance(found := session.findings.get("community"), Read):
        session.replay(
            Controls.of(found.scenario), None, lambda: setattr(session, "page", "market")
        )


def files(session: Session) -> View:
    uploads = uploads_of(session)
    picker = {
        "kind": "files",
        "label": "Add files",
        "key": "uploaded",
        "url": f"/upload/{uploads.token}",
    }
    if not uploads.sizes:
        return panel(
            "Your data",
            text(
                "Add a table of your homes, their meter files and any prices, as CSV, xlsx or "
                "NEM12."
            ),
            text(
                "A scenario file among them says which is which. wattbid init DIR writes examples."
            ),
            inputs(picker),
        )
    tools = [button("Remove all", "clear uploads")]
    if scenario := _scenario_file(uploads):
        return panel(
            "Your files", inputs(picker), text(_what_it_uses(session, scenario)), tools=tools
        )
    rows = [
        [
            name,
            choice(
                f"data role {name}",
                f"Role of {name}",
                _role(session, name),
                {r: label for r, (label, _) in _ROLES.items()},
            ),
            *(
                choice(
                    f"data {o} {name}",
                    f"{o} of {name}",
                    session.choices.get(f"data {o} {name}", ""),
                    values,
                )
                if o == "decimal" or _role(session, name) not in _PLAIN_TABLES
                else ""
                for o, values in _OPTIONS.items()
            ),
        ]
        for name in sorted(uploads.sizes)
    ]
    zone = control("data timezone", "Time zone", "text", _zone(session))
    return panel(
        "Your files",
        inputs(picker, zone),
        table(
            rows,
            [
                "File",
                "Holds",
                "Unit",
                "Dates",
                "Decimal mark",
                "Counter",
                "Blanks are",
                "Fill gaps",
            ],
            "wide",
        ),
        tools=tools,
    )


def answer(session: Session) -> View | None:
    if not isinstance(found := session.findings.get("community"), Read):
        return None
    title, money = "What each member saves a year", currency_of(found.scenario)
    if not (own := found.by_rule):
        words = "That takes too long here. The report of wattbid run --out has it."
        return panel(title, text(words, "muted")) if found.scenario.compare_keys else None
    rows = [[str(name), *map(money.amount, saved)] for name, saved in own.saved.iterrows()]
    return panel(
        title,
        text(" ".join(own.verdicts(money))),
        table(
            [["All", *map(money.amount, own.saved.sum())], *rows[:_MEMBERS_SHOWN]],
            ["Member", *own.saved.columns],
            "wide tight",
        ),
        text(f"{own.terms} {assumption(found.scenario.local_fee, money)}", "muted"),
    )


def reading(session: Session) -> View | None:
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
            _ROLES[role][0] + (f" of {', '.join(homes[:3])}" if homes else ""),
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


def _what_it_uses(session: Session, scenario: str) -> str:
    if not isinstance(found := session.findings.get("community"), Read):
        return f"{scenario} says which files to read, and how."
    used = sorted({path.name for path in files_of(found.scenario)})
    spare = len(uploads_of(session).sizes.keys() - {scenario, *used})
    return (
        f"{scenario} uses {listed(used, 30)}."
        + f" It does not use {count(spare, 'other file')}." * bool(spare)
    )


def _settings(session: Session) -> dict[str, Any]:
    uploads = uploads_of(session)
    if name := _scenario_file(uploads):
        with located(name):
            stored = read_toml(uploads.folder / name, example="the participants")
        stored.pop("town", None)
        return stored
    settings: dict[str, Any] = {"timezone": _zone(session), **{role: [] for role in METER_ROLES}}
    for name in sorted(uploads.sizes):
        role = _role(session, name)
        options = {o: value for o in _OPTIONS if (value := session.choices.get(f"data {o} {name}"))}
        if role in METER_ROLES:
            settings[role].append({"file": name, **options})
        elif role in settings:
            raise InputError(f"Two files hold the {_ROLES[role][0].lower()}. Mark one as not used.")
        elif role in _PLAIN_TABLES:
            settings |= {role: name} | {key: options[key] for key in options.keys() & {"decimal"}}
        elif role != "unused":
            settings[role] = {"file": name, **options}
    if "participants" not in settings:
        raise InputError("Add a table of the participants, with the column id.")
    return settings


def _scenario_file(uploads: Uploads) -> str | None:
    return next(
        (
            name
            for name in reversed(uploads.sizes)
            if name.lower().endswith(".toml") and not is_helper_file(name)
        ),
        None,
    )


def _role(session: Session, name: str) -> str:
    if (chosen := session.choices.get(f"data role {name}")) in _ROLES:
        return str(chosen)
    if is_helper_file(name):
        return "unused"
    return next(
        role for role, (_, hint) in _ROLES.items() if re.search(hint, Path(name).stem, re.I)
    )


def _zone(session: Session) -> str:
    return str(session.choices.get("data timezone", "UTC"))
