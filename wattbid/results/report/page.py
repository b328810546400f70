"""A run as one HTML page that needs no other file."""

import io
from base64 import b64encode
from html import escape
from pathlib import Path
from string import Template

import pandas as pd
from matplotlib.figure import Figure

from wattbid._settings import label_of
from wattbid._version import VERSION
from wattbid.results.report import figures as report_figures
from wattbid.results.tables import RunTables, record_behind
from wattbid.scenario.settings import notes_on

_CREDIT = "Town data: SimBench, under the Open Database License 1.0."
_NOTICEABLE = 0.5  # cents
_WORSE_OFF_NAMED = 12
_COLUMNS = {
    "load_kwh": "Used, kWh",
    "renewable_kwh": "Made, kWh",
    "bought_kwh": "Bought locally",
    "sold_kwh": "Sold locally",
    "baseline_bill": "Bill without",
    "bill": "Bill with market",
    "savings": "Saves",
}


def report(results: RunTables) -> str:
    """Show a run's map, energy flows and prices, and each home's bill with and without the market.

    Args:
        results: What `run` returned.

    Returns:
        The text of an HTML page that needs no other file.
    """
    run, bills = results.summary, results.bills.sort_values("savings", kind="stable")
    worse = bills.index[bills["savings"] <= -_NOTICEABLE].tolist()
    more = f" and {len(worse) - _WORSE_OFF_NAMED:,} more" * (len(worse) > _WORSE_OFF_NAMED)
    named = (
        f"{len(worse):,} of {len(bills):,} are worse off: "
        f"{', '.join(worse[:_WORSE_OFF_NAMED])}{more}."
    )
    share = (
        f"{run['savings'] / run['baseline_bill']:.0%} of the bills"
        if run["baseline_bill"] > 0
        else "in all"
    )
    figures = [
        (f"{run['savings'] / 100:z,.2f}", f"saved, {share}"),
        (f"{run['local_kwh']:,.0f} kWh", "traded locally"),
        (f"{run['local_price']:.1f} ct/kWh" if run["local_price"] else "–", "mean local price"),
        (f"{run['self_sufficiency'] or 0:.0%}", "of the load met without the grid"),
    ]
    notes = "".join(f"<li>{escape(note)}</li>" for note in notes_on(results.scenario))
    rules = ", then ".join(map(label_of, record_behind(results).mechanisms.values()))
    days = f"{run['days']:,} day{'s' * (run['days'] > 1)} from {run['start']}"
    return Template((Path(__file__).parent / "page.html").read_text(encoding="utf-8")).substitute(
        title=escape(f"{run['prosumers']:,} homes under {rules}"),
        about=escape(
            f"{days}, {record_behind(results).times.tz}. Seed {run['seed']}, Wattbid {VERSION}."
        ),
        figures="".join(f"<div><b>{value}</b>{label}</div>" for value, label in figures),
        verdict=escape(named) if worse else "Nobody is worse off.",
        verdict_class="worse" if worse else "",
        savings=_image(report_figures.savings(bills), "What each participant saves"),
        map=_image(report_figures.town_map(results), "Map of the homes and their trades"),
        flows=_image(
            report_figures.flows(results), "Where the energy comes from, and where it goes"
        ),
        prices=_image(report_figures.prices(results), "Local and grid prices over time"),
        head="".join(f"<th>{label}</th>" for label in _COLUMNS.values()),
        rows=_rows(bills),
        notes=f"<h2>How the files were read</h2><ul>{notes}</ul>" if notes else "",
        credit="" if results.scenario.name == "community" else _CREDIT,
    )


def _rows(bills: pd.DataFrame) -> str:
    rows = []
    for id_, row in zip(bills.index, bills.to_dict("records"), strict=True):
        cells = (
            f"{row[key]:z,.1f}" if "kwh" in key else f"{row[key] / 100:z,.2f}" for key in _COLUMNS
        )
        worse = row["savings"] <= -_NOTICEABLE
        name = escape(id_) + " (generator)" * (row["kind"] == "generator") + " ▼ worse off" * worse
        rows.append(f"<tr class='{'worse' * worse}'><td>{name}<td>{'<td>'.join(cells)}")
    return "\n".join(rows)


def _image(figure: Figure, description: str) -> str:
    figure.savefig(picture := io.BytesIO(), format="png", dpi=150)
    data = b64encode(picture.getvalue()).decode()
    return f'<img alt="{description}" src="data:image/png;base64,{data}">'
