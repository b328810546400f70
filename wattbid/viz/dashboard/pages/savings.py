"""Savings: the summary of the run so far, as the terminal and the report give it."""

from wattbid.results.statement import Row, assumption, statement
from wattbid.scenario.settings import cautions_on
from wattbid.viz.dashboard.pages.parts import View, panel, table, text
from wattbid.viz.dashboard.run import Run

_SECTIONS_ON_THE_LEFT = 5


def panels(run: Run) -> list[View]:
    summary, steps = run.now.summary, len(run.model.times)
    tables = [_table(title, rows) for title, rows in statement(summary, run.model.settings).items()]
    so_far = f"After {summary['steps']:,} of {steps:,} steps"
    money = panel(
        "Savings",
        text(assumption(summary["local_fee"], run.money)),
        *(text(f"Warning: {each}", "error") for each in cautions_on(run.model.settings)),
        *tables[:_SECTIONS_ON_THE_LEFT],
        hint=so_far,
        downloads=True,
    )
    return [money, panel("Energy and trade", *tables[_SECTIONS_ON_THE_LEFT:], downloads=True)]


def _table(title: str, rows: list[Row]) -> View:
    cells = ([label, text(value, "strong"), text(remark, "muted")] for label, value, remark in rows)
    return table(cells, [title], "statement")
