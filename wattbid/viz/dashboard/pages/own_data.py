"""Your data: upload a community's files, see how they were read, and run them."""

import re
from pathlib import Path
from typing import Any

from wattbid.errors import InputError, located
from wattbid.scenario.community.assembly import assembled
from wattbid.scenario.community.community import Community
from wattbid.scenario.community.settings import METER_ROLES, with_paths
from wattbid.scenario.loading import read_toml
from wattbid.scenario.settings import cautions_on, notes_on, town_of
from wattbid.viz.dashboard.controls import Controls
from wattbid.viz.dashboard.fields import choice, control
from wattbid.viz.dashboard.limits import check_limits
from wattbid.viz.dashboard.pages.parts import View, button, inputs, panel, table, text
from wattbid.viz.dashboard.session import Session
from wattbid.viz.dashboard.uploads import Uploads, bare_name

_SERIES_SHOWN = 300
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
_OPTIONS = {
    "unit": {
        "": "As it says",
        **{u: u for u in ("kWh", "Wh", "kW", "W", "ct/kWh", "EUR/kWh", "EUR/MWh")},
    },
    "dates": {"": "As it says", "dmy": "Day first", "mdy": "Month first"},
    "decimal": {"": "As it says", ".": "Point", ",": "Comma"},
}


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

    def work(_: object) -> tuple[Community, list[Any], list[str]]:
        stored = with_paths(_settings(session), bare_name)
        scenario = Community(**stored | {"folder": uploads.folder})
        check_limits(scenario, None)
        town_of(scenario)
        return scenario, assembled(scenario).summary, cautions_on(scenario) + notes_on(scenario)

    def refuse(error: InputError) -> None:
        session.findings["community"] = str(error).replace(f"{uploads.folder}/", "")

    session.findings.pop("community", None)
    if uploads.sizes:
        session.start(
            "Reading the files", work, lambda read: session.findings.update(community=read), refuse
        )


def run(session: Session) -> None:
    if isinstance(found := session.findings.get("community"), tuple):
        session.replay(Controls.of(found[0]), None, lambda: setattr(session, "page", "market"))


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
            "Your files",
            inputs(picker),
            text(
                f"{scenario} says how to read {', '.join(sorted(set(uploads.sizes) - {scenario}))}."
            ),
            tools=tools,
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
                for o, values in _OPTIONS.items()
            ),
        ]
        for name in sorted(uploads.sizes)
    ]
    zone = control("data timezone", "Time zone", "text", _zone(session))
    return panel(
        "Your files",
        inputs(picker, zone),
        table(rows, ["File", "Holds", "Unit", "Dates", "Decimal mark"], "wide"),
        tools=tools,
    )


def reading(session: Session) -> View | None:
    if not (found := session.findings.get("community")):
        return None
    if isinstance(found, str):
        return panel("How they were read", text(found, "error"))
    scenario, series, notes = found
    rows = [
        [
            f"{file}: {s['name']}",
            _ROLES[role][0] + (f" of {', '.join(homes[:3])}" if homes else ""),
            f"{s['start'][:10]} to {s['end'][:10]}",
            f"{s['step_minutes']:g} min",
            f"{s['missing']:,}",
            f"{s['total']:,.1f} kWh"
            if s["unit"] == "kWh"
            else f"mean {s['mean']:,.1f} {s['unit']}",
        ]
        for role, file, homes, s in series[:_SERIES_SHOWN]
    ]
    return panel(
        "How they were read",
        *(text(note, "muted") for note in notes),
        table(rows, ["Series", "Is", "Covers", "Step", "Missing", "Total"], "wide"),
        hint=f"{len(series):,} series, and {scenario.days:,} whole days from {scenario.start}",
        tools=[button("Run this community", "run uploads", primary=True)],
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
        elif role in ("participants", "branches"):
            settings |= {role: name} | {key: options[key] for key in options.keys() & {"decimal"}}
        elif role != "unused":
            settings[role] = {"file": name, **options}
    if "participants" not in settings:
        raise InputError("Add a table of the participants, with the columns id, x and y.")
    return settings


def _scenario_file(uploads: Uploads) -> str | None:
    return next((name for name in reversed(uploads.sizes) if name.lower().endswith(".toml")), None)


def _role(session: Session, name: str) -> str:
    if (chosen := session.choices.get(f"data role {name}")) in _ROLES:
        return str(chosen)
    return next(
        role for role, (_, hint) in _ROLES.items() if re.search(hint, Path(name).stem, re.I)
    )


def _zone(session: Session) -> str:
    return str(session.choices.get("data timezone", "UTC"))
