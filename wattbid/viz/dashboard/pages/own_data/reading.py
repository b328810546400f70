"""Reading the uploads whenever they change, and running them."""

from typing import Any, NamedTuple

from wattbid.errors import InputError
from wattbid.model import participants_under
from wattbid.readers.meters.sketch import Sketch
from wattbid.results.by_rule import ByRule, by_rule
from wattbid.scenario.community.assembly import assembled
from wattbid.scenario.community.community import Community
from wattbid.scenario.community.settings import with_paths
from wattbid.scenario.settings import cautions_on, notes_on, town_of
from wattbid.viz.dashboard.controls import Controls
from wattbid.viz.dashboard.limits import check_limits
from wattbid.viz.dashboard.pages.own_data.roles import (
    OPTIONS,
    settings_of,
    uploads_of,
)
from wattbid.viz.dashboard.session import Session
from wattbid.viz.dashboard.uploads import bare_name

# Agent-steps up to which six runs are quick. A step costs as much as so many more agents do.
_MOST_WORK, _OVERHEAD = 2_000_000, 500


class Read(NamedTuple):
    """`series` has each one's role, file, homes and figures."""

    scenario: Community
    series: list[Any]
    sketches: list[Sketch]
    notes: list[str]
    by_rule: ByRule | None


def set_option(session: Session, key: str, value: str) -> None:
    """`key` is the option and a file's name, or else the time zone."""
    option, _, name = key.partition(" ")
    if key == "timezone" or (option in ("role", *OPTIONS) and name in uploads_of(session).sizes):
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
        stored = with_paths(settings_of(session), bare_name)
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
