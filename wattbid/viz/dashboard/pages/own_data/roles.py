"""What each uploaded file holds, and the scenario that follows from that."""

import re
from pathlib import Path
from typing import Any

from wattbid._words import listed
from wattbid.errors import InputError, located
from wattbid.readers.files import TextFile
from wattbid.readers.sheets import is_helper_file, open_sheets
from wattbid.scenario.community.settings import METER_ROLES
from wattbid.scenario.loading import read_toml
from wattbid.viz.dashboard.session import Session
from wattbid.viz.dashboard.uploads import MOST_BYTES, Uploads

# Each role, its label, and the names of files that suggest it.
ROLES = {
    "participants": ("Participants", "particip|homes"),
    "branches": ("Lines", "branch|lines"),
    "devices": ("Cars and heat pumps", r"device|\bcars\b"),
    "heat_pump": ("A heat pump's use", "heat.?pump"),
    "pv": ("Yield of 1 kW of PV", r"^pv\b|yield"),
    "generation": ("Generation", "gener|solar|export"),
    "feed_in": ("Feed-in price", "feed"),
    "wholesale": ("Wholesale price", "wholesale"),
    "retail": ("Retail price", "price|tariff"),
    "net": ("Net load", r"\bnet\b"),
    "load": ("Load", ""),
    "unused": ("Not used", "$^"),
}
PLAIN_TABLES = "participants", "branches", "devices"
OPTIONS = {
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


def uploads_of(session: Session) -> Uploads:
    return session.uploads("uploads")


def settings_of(session: Session) -> dict[str, Any]:
    uploads = uploads_of(session)
    if name := scenario_among(uploads):
        with located(name):
            stored = read_toml(uploads.folder / name, example="the participants")
        stored.pop("town", None)
        return stored
    settings: dict[str, Any] = {"timezone": zone_of(session), **{role: [] for role in METER_ROLES}}
    roles = {name: role_of(session, name) for name in sorted(uploads.sizes)}
    for name, role in roles.items():
        options = {o: value for o in OPTIONS if (value := session.choices.get(f"data {o} {name}"))}
        if role in METER_ROLES:
            settings[role].append({"file": name, **options})
        elif role in settings:
            rivals = listed([each for each in roles if roles[each] == role])
            raise InputError(f"{rivals} each hold: {ROLES[role][0]}. Mark all but one as not used.")
        elif role in PLAIN_TABLES:
            settings |= {role: name} | {key: options[key] for key in options.keys() & {"decimal"}}
        elif role != "unused":
            settings[role] = {"file": name, **options}
    if "participants" not in settings:
        for name in (name for name, role in roles.items() if role != "unused"):
            _check_opens(uploads.folder / name)
        raise InputError(
            "Add a table of the participants, with the column id. If you have added it, choose "
            "Participants beside it."
        )
    return settings


def _check_opens(path: Path) -> None:
    """Nothing is read without the participants, and a damaged file may be meant to hold them."""
    with located(path.name):
        if not any(sheet.head for sheet in open_sheets(TextFile(path, None, MOST_BYTES), [])):
            raise InputError("is empty. Export it again.")


def scenario_among(uploads: Uploads) -> str | None:
    return next(
        (
            name
            for name in reversed(uploads.sizes)
            if name.lower().endswith(".toml") and not is_helper_file(name)
        ),
        None,
    )


def role_of(session: Session, name: str) -> str:
    if (chosen := session.choices.get(f"data role {name}")) in ROLES:
        return str(chosen)
    if is_helper_file(name):
        return "unused"
    return next(role for role, (_, hint) in ROLES.items() if re.search(hint, Path(name).stem, re.I))


def zone_of(session: Session) -> str:
    return str(session.choices.get("data timezone", "UTC"))
