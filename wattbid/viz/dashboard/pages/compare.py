"""Compare: the town as it is set, under several mechanisms."""

from wattbid.experiments.compare import compare
from wattbid.viz.dashboard.controls import spot_mechanisms
from wattbid.viz.dashboard.pages.parts import View, button, inputs, panel, series
from wattbid.viz.dashboard.session import Session
from wattbid.viz.figures.comparison_panels import panels

_USUAL = "vcg", "pma", "ama", "uniform", "trade-reduction", "vcg-double"
_SHOWN = 6


def ticked(session: Session) -> list[str]:
    chosen = session.choices.get("compared", _USUAL)
    return [name for name in spot_mechanisms(session.controls.scenario) if name in chosen]


def toggle(session: Session, name: str) -> None:
    session.choices["compared"] = set(ticked(session)) ^ {name}


def start(session: Session) -> None:
    scenario, names = session.controls.scenario, ticked(session)
    rules = [scenario.mechanism if name == scenario.mechanism.name else name for name in names]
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
        hint = f"{table.attrs['title']}. {table.attrs['assumption']}"
        hint += " The settings have changed since; compare again." * stale
    return panel(
        "Compare",
        inputs(*(button(n, "tick", n, pressed=n in chosen) for n in spot_mechanisms(scenario))),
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
            "xNames": list(table.index),
            "series": [series(label or title, colour, y, bars=True) for label, colour, y in bars],
        }
        for title, unit, decimals, bars in panels(table)[:_SHOWN]
    ]
