"""The page's address, which holds what is shown, and settings that a visitor brings back."""

import json
from contextlib import suppress
from typing import Any
from urllib.parse import parse_qsl, urlencode

from wattbid.errors import InputError, located, unknown_name
from wattbid.scenario.community.community import Community
from wattbid.scenario.loading import SCENARIOS, load_scenario, read_toml, stored_form
from wattbid.scenario.settings import Scenario
from wattbid.viz.dashboard.controls import Controls
from wattbid.viz.dashboard.limits import NAMING_FILES, check_limits
from wattbid.viz.dashboard.session import PAGES, Session

NUMBERS = "period", "energy", "lottery", "bid", "iteration", "voltages", "series"
NAMES = "left", "right", "microgrid"
"""The choices on the pages that a browser sets directly."""

_UPLOADED = "uploaded"
_DRAGGED = "step", "bid", "iteration"
_OF_THE_VIEW = "page", "step", "agent", "trade", "lesson", *NUMBERS, *NAMES
_MOST_SETTINGS_BYTES = 100_000


def address(session: Session, settings: dict[str, str]) -> dict[str, Any]:
    """For address.vue. A new `place` is a new entry in the browser's history.

    While a link is being opened, the address is `busy` and stays as it was given.
    """
    run, choices = session.run, session.choices
    shown = {"page": session.page, "step": run.position, "agent": run.names[session.selected]}
    shown |= {key: choices[key] for key in (*NUMBERS, *NAMES) if key in choices}
    if "lesson" in choices:
        shown["lesson"] = choices["lesson"] + 1
    if "trade" in choices:
        shown["trade"] = ",".join(map(str, choices["trade"]))
    place = {key: value for key, value in shown.items() if key not in _DRAGGED}
    return {
        "link": urlencode(shown | settings, safe=","),
        "place": urlencode(place | settings),
        "opened": session.links_opened,
        "busy": session.job is not None and session.job is session.link_job,
    }


def settings_in_link(session: Session) -> dict[str, str]:
    """The town unless it is the opening one, and all that differs from how that town begins."""
    scenario = session.controls.scenario
    own_files = isinstance(scenario, Community) and _files(scenario) != _files(session.opening)
    town = _UPLOADED if own_files else scenario.name
    link, before = {}, dict[str, Any]()
    if town != session.opening.name:
        link["town"] = town
    with suppress(InputError):  # the uploads have been removed since
        before = _all_settings(_beginning(session, town))
    for key, value in _all_settings(scenario).items():
        if key not in NAMING_FILES and (key not in before or value != before[key]):
            link |= _flattened(key, value)
    return link


def open_link(session: Session, link: str) -> None:
    session.links_opened += 1
    given = dict(parse_qsl(link, keep_blank_values=True))
    view = {key: given.pop(key) for key in _OF_THE_VIEW if key in given}
    with located("this link"):
        start = _beginning(session, given.pop("town", session.opening.name))
        if named := [key for key in given if key.partition(".")[0] in NAMING_FILES]:
            raise InputError(f"it cannot name a file, so {named[0]} is refused.")
        scenario = load_scenario(start, **{key: _value(text) for key, text in given.items()})
        check_limits(scenario, start)
        page, step, choices = _view(view)

    def show() -> None:
        run, agent = session.run, view.get("agent")
        if agent in run.names:
            session.select(run.names.index(agent))
        elif agent:
            session.tell(InputError(f"this link: this town has no agent {agent!r:.40}."))
        for key in _OF_THE_VIEW:
            session.choices.pop(key, None)
        session.page = page
        session.choices |= choices

    run = session.run
    if scenario == session.controls.scenario and step in range(
        run.earliest, run.model.steps_done + 1
    ):
        session.cancel()
        run.show(step or 0)
        show()
    else:
        session.replay(Controls.of(scenario), step, show)
        session.link_job = session.job


def open_settings(session: Session) -> None:
    """Run the settings file that the visitor has just sent."""
    uploads = session.uploads("settings")
    try:
        for name, size in uploads.sizes.items():
            with located(name):
                if size > _MOST_SETTINGS_BYTES:
                    raise InputError(
                        "is too large for a settings file. Meter files go to Your data."
                    )
                stored = read_toml(uploads.folder / name, example='the town, as in town = "rural3"')
                session.replay(Controls.of(_stored_scenario(session, stored)), None)
    finally:
        uploads.clear()


def _stored_scenario(session: Session, stored: dict[str, Any]) -> Scenario:
    town = str(stored.pop("town", Community.name if "participants" in stored else "rural3"))
    if town != Community.name:
        scenario = SCENARIOS.create(town, **stored)
        check_limits(scenario, _beginning(session, town))
        return scenario
    files = {key: value for key, value in stored.items() if key in NAMING_FILES}
    for known in session.controls.scenario, session.opening:
        if isinstance(known, Community) and files | {"folder": known.folder} == _files(known):
            scenario = Community(**stored | {"folder": known.folder})
            check_limits(scenario, known)
            return scenario
    raise InputError("it names files. Add it together with them on the page Your data.")


def _beginning(session: Session, town: str) -> Scenario:
    if town == session.opening.name:
        return session.opening
    if town not in (_UPLOADED, Community.name):
        return SCENARIOS.create(town)
    if town == _UPLOADED and isinstance(read := session.findings.get("community"), tuple):
        community: Scenario = read[0]
        return community
    raise InputError(
        "it shows uploaded files, which no link holds. Add them on the page Your data."
    )


def _files(scenario: Scenario) -> dict[str, Any]:
    files = {key: value for key, value in stored_form(scenario).items() if key in NAMING_FILES}
    return files | {"folder": getattr(scenario, "folder", None)}


def _all_settings(scenario: Scenario) -> dict[str, Any]:
    stored = stored_form(scenario)
    del stored["town"]
    # Giving a fee of 0 is not the same as giving none.
    return {k: [v, k in stored] for k, v in (scenario.model_dump(mode="json") | stored).items()}


def _flattened(key: str, setting: list[Any]) -> dict[str, str]:
    """A rule as its name and dotted keys, as on the command line."""
    value = setting[0]
    if key == "strategy" and len(value) == 1:
        [value] = value
    if not isinstance(value, dict):
        return {key: _text(value)}
    return {key if k == "name" else f"{key}.{k}": _text(part) for k, part in value.items()}


def _text(value: Any) -> str:
    plain = isinstance(value, str) and _value(value) == value
    return value if plain else json.dumps(value, separators=(",", ":"), ensure_ascii=False)


def _value(text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return text


def _view(given: dict[str, str]) -> tuple[str, int | None, dict[str, Any]]:
    """The page, the step, and the choices."""
    if (page := given.get("page", "market")) not in PAGES:
        raise InputError(unknown_name("page", page[:40], PAGES))
    choices: dict[str, Any] = {key: given[key][:100] for key in NAMES if key in given}
    for key in given.keys() & {"step", "lesson", "trade", *NUMBERS}:
        parts = given[key].split(",")
        if len(parts) != 1 + (key == "trade") or not all(
            p.isdecimal() and len(p) < 10 for p in parts
        ):
            raise InputError(f"cannot be {given[key]!r:.40}.", key)
        choices[key] = (
            tuple(map(int, parts)) if key == "trade" else int(parts[0]) - (key == "lesson")
        )
    step = choices.pop("step", None)
    return page, None if step is None else max(step, 1), choices
