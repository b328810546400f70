"""Invoices for people: a page for each member, and one workbook for whoever keeps the accounts."""

import io
from collections.abc import Mapping
from html import escape
from pathlib import Path
from string import Template
from typing import Any

import pandas as pd

from wattbid._currency import Currency
from wattbid._writing import as_file_name
from wattbid.results.flows import Flow, line_of
from wattbid.results.invoices.table import TAXED, Invoices, price_column
from wattbid.results.table_files import text_cell

PAGES, WORKBOOK = "invoice-pages", "invoice-book.xlsx"
_ALWAYS_SHOWN = [line_of(each) for each in (Flow.IMPORT, Flow.PURCHASE, Flow.SALE, Flow.EXPORT)]
_SUMS = {
    "total": "Total",
    "due_to_community": "Due to the community",
    "due_to_supplier": "Due to your supplier",
    "baseline_total": "With no community",
    "savings": "Saved",
}
_SMALL_PRINT = (
    "A negative amount is paid to you. Prices are means over the month, before VAT, and each line "
    "is rounded up or down so that the sums hold. The community settles the energy among "
    "neighbours, and your supplier all else. This invoice comes from a simulation by Wattbid, and "
    "is not a tax document."
)


def documents(invoices: Invoices, money: Currency) -> dict[str, bytes]:
    """By file name. A number keeps apart the names that a file system would not."""
    template = Template((Path(__file__).parent / "page.html").read_text(encoding="utf-8"))
    rows = invoices.rows.assign(due_to_supplier=lambda own: own["total"] - own["due_to_community"])
    invoices = invoices._replace(rows=rows)
    files = {WORKBOOK: _workbook(invoices, money)}
    for number, (name, own) in enumerate(invoices.rows.groupby("id", sort=False), 1):
        months = "\n".join(_month(row, invoices, money) for row in own.to_dict("records"))
        page = template.substitute(member=escape(str(name)), months=months)
        files[f"{PAGES}/{number}-{as_file_name(str(name), 40)}.html"] = page.encode()
    return files


def _month(invoice: Mapping[Any, Any], invoices: Invoices, money: Currency) -> str:
    def row(label: str, amount: float, kwh: str = "", price: str = "", style: str = "") -> str:
        cells = map(escape, (label, kwh, price, money.amount(amount)))
        return f"<tr class='{style}'><td>{'<td>'.join(cells)}"

    rows = []
    for line, sign in invoices.signs.items():
        label, amount = line.words, sign * invoice[line.money]
        if line == line_of(Flow.VAT):
            label += f", {invoices.vat * 100:g} % of {money.amount(invoice[TAXED])}"
        if not amount and line not in _ALWAYS_SHOWN:
            continue
        if line.kwh:
            price = invoice[price_column(line)]
            shown = f"{price:z,.3f}" if invoice[line.kwh] >= 0.0005 else ""
            rows.append(row(label, amount, f"{invoice[line.kwh]:z,.3f}", shown))
        else:
            rows.append(row(label, amount))
    rows += [row(label, invoice[name], style=name) for name, label in _SUMS.items()]
    month = pd.Period(invoice["month"])
    part = estimated = ""
    if invoice["days"] < month.days_in_month:
        part = f", {invoice['days']} of its {month.days_in_month} days"
    if invoice["estimated_kwh"] >= 0.0005:
        estimated = (
            f"<p class='estimated'>Readings were missing, so {invoice['estimated_kwh']:,.3f} kWh "
            "of your use or generation are estimated. The amounts above include them.</p>"
        )
    return (
        f"<section><h1>{escape(invoice['id'])}</h1>{month.strftime('%B %Y')}{part}"
        f"<table><tr><th><th>kWh<th>{escape(money.per_kwh)}<th>Amount{''.join(rows)}</table>"
        f"{estimated}"
        f"<small>{_SMALL_PRINT}</small></section>"
    )


def _workbook(invoices: Invoices, money: Currency) -> bytes:
    """Credits are negative here, so that a row adds up to its total."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Alignment, Font
    from openpyxl.utils import get_column_letter

    columns = _columns(invoices, money)
    workbook = Workbook(write_only=True)
    sheet = workbook.create_sheet("Invoices")
    sheet.freeze_panes = "C2"
    for number in range(1, len(columns) + 1):
        sheet.column_dimensions[get_column_letter(number)].width = 22 if number == 1 else 13
    header = [text_cell(sheet, label) for label, _, _ in columns]
    for cell in header:
        cell.font, cell.alignment = Font(bold=True), Alignment(wrap_text=True, vertical="top")
    sheet.append(header)
    for values in zip(*(column.tolist() for _, column, _ in columns), strict=True):
        cells = [text_cell(sheet, values[0]), *(WriteOnlyCell(sheet, each) for each in values[1:])]
        for cell, (_, _, form) in zip(cells, columns, strict=True):
            cell.number_format = form
        sheet.append(cells)
    workbook.save(content := io.BytesIO())
    return content.getvalue()


def _columns(invoices: Invoices, money: Currency) -> list[tuple[str, "pd.Series[Any]", str]]:
    """Each one's heading, values and format. Users' sheets refer to them, so new ones go last."""
    rows, lines = invoices.rows, invoices.signs

    def amount(label: str, hundredths: "pd.Series[Any]") -> tuple[str, "pd.Series[Any]", str]:
        return f"{label} ({money.sign})", hundredths / 100, "#,##0.00"

    prices = {line: rows[price_column(line)] for line in lines if line.kwh}
    return [
        ("Member", rows["id"], "@"),
        ("Month", pd.to_datetime(rows["month"], format="%Y-%m"), "yyyy-mm"),
        ("Days", rows["days"], "0"),
        *((f"{line.words} (kWh)", rows[line.kwh], "#,##0.000") for line in _ALWAYS_SHOWN),
        *(amount(line.words, sign * rows[line.money]) for line, sign in lines.items()),
        *(amount(_SUMS[name], rows[name]) for name in ("total", "baseline_total", "savings")),
        ("Estimated (kWh)", rows["estimated_kwh"], "#,##0.000"),
        *(amount(_SUMS[name], rows[name]) for name in ("due_to_community", "due_to_supplier")),
        ("VAT rate", pd.Series(invoices.vat, rows.index), "0.0%"),
        *(
            (
                f"{line.words} ({money.per_kwh})",
                price.astype(object).where(price.notna(), None),
                "#,##0.000",
            )
            for line, price in prices.items()
        ),
    ]
