"""Compare: the town as it is set, under several mechanisms."""

from typing import NamedTuple

from wattbid._progress import Listener
from wattbid._settings import name_in_words
from wattbid.experiments.compare import compare
from wattbid.mechanisms.base import Mechanism
from wattbid.scenario.settings import Scenario
from wattbid.viz.dashboard.controls import rule_named
from wattbid.viz.dashboard.pages.parts import View, button, panel, series
from wattbid.viz.dashboard.pages.ticks import Ticks, label_in_words
from wattbid.viz.dashboard.session import Session
from wattbid.viz.dashboard.tasks import Task
from wattbid.viz.figures.comparison_panels import panels

_USUAL = "vcg", "pma", "ama", "uniform", "trade-reduction", "vcg-double"
_SHOWN = 6


class Comparison(NamedTuple):
    hint: str
    charts: list[View]


def ticked(session: Session) -> list[str]:
    return Ticks(session, "compared", _USUAL).names


def toggle(session: Session, name: str) -> None:
    Ticks(session, "compared", _USUAL).toggle(name)


def start(session: Session) -> None:
    if task := _task(session, session.wanted.scenario):
        session.start_long("Comparing", [task])


def controls(session: Session) -> View:
    shown = _shown(session)
    return panel(
        "Compare",
        Ticks(session, "compared", _USUAL).buttons("tick"),
        hint=shown.hint if shown else "Choose mechanisms, and run the town under each.",
        tools=[button("Compare these", "compare", primary=True)],
    )


def charts(session: Session) -> list[View]:
    shown = _shown(session)
    return shown.charts if shown else []


def _shown(session: Session) -> Comparison | None:
    """The one for the settings as they are, or else the one that was shown last."""
    task = _task(session, session.controls.scenario)
    if task and (found := session.found(task)):
        session.findings["comparison"] = found
        return found
    if not (last := session.findings.get("comparison")):
        return None
    return Comparison(f"{last.hint} The settings have changed since; compare again.", last.charts)


def _task(session: Session, scenario: Scenario) -> Task[Comparison] | None:
    if not (rules := [rule_named(scenario, name) for name in ticked(session)]):
        return None
    # The town's own rule plays no part, so it stays out of the key.
    return Task(_compared, scenario.model_copy(update={"mechanism": rules[0]}), rules)


def _compared(scenario: Scenario, rules: list[Mechanism], advance: Listener) -> Comparison:
    table = compare(scenario, rules, progress=advance)
    heading = table.attrs["title"].replace(scenario.name, name_in_words(scenario), 1)
    drawn = [
        {
            "title": title,
            "unit": unit,
            "sideways": True,
            "decimals": decimals,
            "xName": "Mechanism",
            "xNames": [label_in_words(label) for label in table.index],
            "series": [series(label or title, colour, y, bars=True) for label, colour, y in bars],
        }
        for title, unit, decimals, bars in panels(table)[:_SHOWN]
    ]
    return Comparison(f"{heading}. {table.attrs['assumption']}", drawn)
