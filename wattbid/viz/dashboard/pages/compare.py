"""Compare: the town as it is set, under several mechanisms."""

from wattbid._settings import name_in_words
from wattbid.experiments.compare import compare
from wattbid.viz.dashboard.controls import rule_named
from wattbid.viz.dashboard.pages.parts import View, button, panel, series
from wattbid.viz.dashboard.pages.ticks import Ticks, label_in_words
from wattbid.viz.dashboard.session import Session
from wattbid.viz.figures.comparison_panels import panels

_USUAL = "vcg", "pma", "ama", "uniform", "trade-reduction", "vcg-double"
_SHOWN = 6


def ticked(session: Session) -> list[str]:
    return Ticks(session, "compared", _USUAL).names


def toggle(session: Session, name: str) -> None:
    Ticks(session, "compared", _USUAL).toggle(name)


def prepare(session: Session) -> None:
    if "comparison asked" not in session.findings:
        start(session)


def start(session: Session) -> None:
    scenario, names = session.controls.scenario, ticked(session)
    rules = [rule_named(scenario, name) for name in names]
    session.findings["comparison asked"] = True
    if rules:
        session.start(
            "Comparing",
            lambda advance: compare(scenario, rules, progress=advance),
            lambda table: session.findings.update(comparison=((scenario, names), table)),
        )


def controls(session: Session) -> View:
    scenario, chosen = session.controls.scenario, ticked(session)
    subject, table = session.findings.get("comparison", (None, None))
    hint = "Choose mechanisms, and run the town under each."
    if table is not None:
        stale = subject != (scenario, chosen)
        title = table.attrs["title"].replace(subject[0].name, name_in_words(subject[0]), 1)
        hint = f"{title}. {table.attrs['assumption']}"
        hint += " The settings have changed since; compare again." * stale
    return panel(
        "Compare",
        Ticks(session, "compared", _USUAL).buttons("tick"),
        hint=hint,
        tools=[button("Compare these", "compare", primary=True)],
    )


def charts(session: Session) -> list[View]:
    if "comparison" not in session.findings:
        return []
    _, table = session.findings["comparison"]
    return [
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
