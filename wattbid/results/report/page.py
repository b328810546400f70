"""A run as one HTML page that needs no other file."""

import io
from base64 import b64encode
from collections.abc import Iterable, Mapping
from html import escape
from pathlib import Path
from string import Template
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from wattbid._currency import Currency
from wattbid._settings import label_of
from wattbid._version import VERSION
from wattbid._words import count
from wattbid.results.by_rule import by_rule
from wattbid.results.record import Record
from wattbid.results.report import figures as report_figures
from wattbid.results.savings import NOTICEABLE
from wattbid.results.statement import assumption, headlines, statement
from wattbid.results.tables import RunTables, record_behind
from wattbid.scenario.charges import key_of, words_for
from wattbid.scenario.community.community import Community
from wattbid.scenario.settings import Scenario, cautions_on, currency_of, notes_on

_CREDIT = "Town data: SimBench, under the Open Database License 1.0."
_POOLED = (
    "<h2>Who sells and who buys</h2><p>Here all energy goes through one pool for each market. "
    "Nobody supplies a particular neighbour, so no pairs are drawn.</p>"
)
_ROUNDING = (
    "A member's amounts are the sums of its invoices, each in whole cents. So the total can differ "
    "by some cents from the figures above."
)
_WORSE_OFF_NAMED = 12
_PARTICIPANTS = "prosumer", "generator"
_COLUMNS = {
    "load_kwh": "Used, kWh",
    "renewable_kwh": "Made, kWh",
    "bought_kwh": "Bought locally",
    "sold_kwh": "Sold locally",
    "baseline_bill": "Bill without",
    "bill": "Bill with market",
    "cash_savings": "Cash saved",
    "stored_value": "Stored charge",
}


def report(results: RunTables) -> str:
    """Show a run's savings, map, energy flows and prices, and each bill with and without a market.

    Args:
        results: What `run` returned.

    Returns:
        The text of an HTML page that needs no other file.
    """
    run, record, money = results.summary, record_behind(results), currency_of(results.scenario)
    has_invoices = isinstance(results.scenario, Community) and record.steps_done > 0
    bills = _as_invoiced(results) if has_invoices else results.bills
    columns = _columns(results.scenario)
    takes_part = bills["kind"].isin(_PARTICIPANTS)
    people = results.bills[takes_part].sort_values("cash_savings", kind="stable")
    in_order = [*people.index, *bills.index[~takes_part]]
    rules = ", then ".join(map(label_of, record.mechanisms.values()))
    days = f"{count(run['days'], 'day')} from {run['start']}, {record.times.tz}"
    cautions = "".join(
        f"<p class='worse'>Warning: {escape(c)}</p>" for c in cautions_on(results.scenario)
    )
    notes = "".join(f"<li>{escape(note)}</li>" for note in notes_on(results.scenario))
    return Template((Path(__file__).parent / "page.html").read_text(encoding="utf-8")).substitute(
        title=escape(f"{count(run['prosumers'], 'home')} under {rules}"),
        about=escape(f"{days}. Seed {run['seed']}, Wattbid {VERSION}."),
        assumption=escape(assumption(run["local_fee"], money)),
        cautions=cautions,
        by_rule=_by_rule(record, money),
        figures="".join(
            f"<div>{label}<b>{escape(value)}</b><small>{escape(remark)}</small></div>"
            for label, value, remark in headlines(run)
        ),
        statement=_statement(results),
        verdict=escape(_verdict(people, money)),
        verdict_class="worse" * bool(run["worse_off"]),
        savings=_image(report_figures.savings(people, money), "The cash that each one saves"),
        map_title=_POOLED if record.pooled else "<h2>Who trades with whom</h2>",
        map=_image(report_figures.town_map(results), "Map of the homes and their trades"),
        voltages=_voltages(results),
        flows=_image(
            report_figures.flows(results), "Where the energy comes from, and where it goes"
        ),
        prices=_image(report_figures.prices(results), "Local and grid prices over time"),
        head="".join(f"<th>{escape(label)}</th>" for label in columns.values()),
        rounding=_ROUNDING if has_invoices else "",
        rows=_rows(bills.loc[in_order, ["kind", *columns]], money),
        notes=f"<h2>How the files were read</h2><ul>{notes}</ul>" if notes else "",
        credit="" if results.scenario.name == "community" else _CREDIT,
    )


def _columns(scenario: Scenario) -> dict[str, str]:
    own = {key_of(c.name): f"In the bill: {words_for(type(c))}" for c in scenario.charges}
    return _COLUMNS | own


def _as_invoiced(results: RunTables) -> pd.DataFrame:
    """The bills with the invoices' rounding. Fuel is on no invoice, and so is added."""
    bills, record = results.bills.copy(), record_behind(results)
    members = results.participants.index
    invoiced = results.invoices.groupby("id").sum(numeric_only=True).reindex(members, fill_value=0)
    kinds = record.ledger.accounts.kinds
    own_costs = record.town.by_member(kinds.toward("real") @ record.ledger.by_participant().money)
    fuel = own_costs * (results.participants["kind"] == "generator")
    bills.loc[members, "bill"] = invoiced["total"] + own_costs
    bills.loc[members, "cash_savings"] = invoiced["savings"] - fuel
    bills["baseline_bill"] = bills["bill"] + bills["cash_savings"]
    for name in kinds.of_charges:
        bills.loc[members, name] = invoiced[name]
    return bills


def _by_rule(record: Record, money: Currency) -> str:
    if not (isinstance(record.settings, Community) and record.settings.compare_keys):
        return ""
    found = by_rule(record.settings, record.rerun)

    def row(name: str, amounts: Iterable[float], style: str = "") -> str:
        cells = (
            f"<td class='{'worse' * bool(x <= -NOTICEABLE)}'>{escape(money.amount(x))}"
            for x in amounts
        )
        return f"<tr class='{style}'><td>{escape(name)}{''.join(cells)}"

    rows = [row(str(name), own) for name, own in found.saved.iterrows()]
    rows.append(row("All", found.saved.sum(), "total"))
    head = "".join(f"<th>{escape(rule)}" for rule in found.saved.columns)
    return (
        f"<h2>What each member saves a year</h2><p>{escape(' '.join(found.verdicts(money)))}</p>"
        f"<table><tr><th>Member{head}{''.join(rows)}</table>"
        f"<p><small>{escape(found.terms)}</small></p><h2>This run</h2>"
    )


def _statement(results: RunTables) -> str:
    tables = []
    for title, rows in statement(results.summary, results.scenario).items():
        cells = "".join(f"<tr><td>{'<td>'.join(map(escape, row))}" for row in rows)
        tables.append(f"<table><caption>{escape(title)}</caption>{cells}</table>")
    return "\n".join(tables)


def _verdict(people: pd.DataFrame, money: Currency) -> str:
    """`people` are in the order of their cash savings."""
    if not len(worse := people[people["cash_savings"] <= -NOTICEABLE]):
        return "Nobody is worse off in cash."
    more = f" and {len(worse) - _WORSE_OFF_NAMED:,} more" * (len(worse) > _WORSE_OFF_NAMED)
    made_up = int((worse["savings"] > -NOTICEABLE).sum())
    return (
        f"{len(worse):,} of {len(people):,} {'is' if len(worse) == 1 else 'are'} worse off in "
        f"cash, by up to {money.amount(-worse['cash_savings'].iloc[0])}: "
        f"{', '.join(worse.index[:_WORSE_OFF_NAMED])}{more}."
    ) + f" For {made_up:,} of them, charge left in a battery makes up for it." * bool(made_up)


def _voltages(results: RunTables) -> str:
    if results.summary["min_voltage"] is None:
        return ""
    about = (
        "From an AC flow. Each bus shows its voltage at the moment when that was farthest from 1."
    )
    picture = _image(report_figures.voltages(results), "Map of the voltages")
    return f"<h2>Voltages</h2><p>{about}</p>{picture}"


def _rows(bills: pd.DataFrame, money: Currency) -> str:
    columns = bills.columns.drop("kind")

    def cells(row: Mapping[Any, Any]) -> str:
        shown = (
            f"{row[k]:z,.1f}" if k in _COLUMNS and "kwh" in k else money.amount(row[k])
            for k in columns
        )
        return "".join(f"<td>{escape(cell)}" for cell in shown)

    rows = []
    for id_, row in zip(bills.index, bills.to_dict("records"), strict=True):
        worse = row["kind"] in _PARTICIPANTS and row["cash_savings"] <= -NOTICEABLE
        kind = f" ({row['kind']})" * (row["kind"] != "prosumer")
        name = escape(id_) + kind + " ▼ worse off" * worse
        rows.append(f"<tr class='{'worse' * worse}'><td>{name}{cells(row)}")
    total = cells(bills[columns].sum().to_dict())
    return "\n".join([*rows, f"<tr class='total'><td>Total{total}"])


def _image(figure: Figure, description: str) -> str:
    figure.savefig(picture := io.BytesIO(), format="png", dpi=150)
    data = b64encode(picture.getvalue()).decode()
    return f'<img alt="{description}" src="data:image/png;base64,{data}">'
