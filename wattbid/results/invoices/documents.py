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
from wattbid.results.invoices.table import LINES, SUMS
from wattbid.results.table_files import text_cell

PAGES, WORKBOOK = "invoice-pages", "invoice-book.xlsx"
_SMALL_PRINT = (
    "A negative amount is paid to you. This invoice comes from a simulation by Wattbid, "
    "and is not a tax document."
)


def documents(invoices: pd.DataFrame, money: Currency) -> dict[str, bytes]:
    """By file name. A number keeps apart the names that a file system would not."""
    template = Template((Path(__file__).parent / "page.html").read_text(encoding="utf-8"))
    files = {WORKBOOK: _workbook(invoices, money)}
    for number, (name, own) in enumerate(invoices.groupby("id", sort=False), 1):
        months = "\n".join(_month(row, money) for row in own.to_dict("records"))
        page = template.substitute(member=escape(str(name)), months=months)
        files[f"{PAGES}/{number}-{as_file_name(str(name), 40)}.html"] = page.encode()
    return files


def _month(invoice: Mapping[Any, Any], money: Currency) -> str:
    def row(label: str, kwh: str, amount: float, style: str = "") -> str:
        return f"<tr class='{style}'><td>{label}<td>{kwh}<td>{escape(money.amount(amount))}"

    rows = [
        row(label, f"{invoice[kwh]:z,.3f}" if kwh else "", sign * invoice[name])
        for label, name, kwh, sign, _ in LINES
        if kwh or invoice[name]
    ]
    rows += [row(label, "", invoice[name], name) for name, label in SUMS.items()]
    month = pd.Period(invoice["month"])
    part = f", {invoice['days']} of its {month.days_in_month} days" * (
        invoice["days"] < month.days_in_month
    )
    estimated = ""
    if invoice["estimated_kwh"] >= 0.0005:
        estimated = (
            f"<p class='estimated'>Readings were missing, so {invoice['estimated_kwh']:,.3f} kWh "
            "of your use or generation are estimated. The amounts above include them.</p>"
        )
    return (
        f"<section><h1>{escape(invoice['id'])}</h1>{month.strftime('%B %Y')}{part}"
        f"<table><tr><th><th>kWh<th>Amount{''.join(rows)}</table>{estimated}"
        f"<small>{_SMALL_PRINT}</small></section>"
    )


def _workbook(invoices: pd.DataFrame, money: Currency) -> bytes:
    """Credits are negative here, so that a row adds up to its total."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Alignment, Font
    from openpyxl.utils import get_column_letter

    months = pd.to_datetime(invoices["month"], format="%Y-%m")
    columns = {
        "Member": (invoices["id"], "@"),
        "Month": (months, "yyyy-mm"),
        "Days": (invoices["days"], "0"),
    }
    columns |= {f"{x.label} (kWh)": (invoices[x.kwh], "#,##0.000") for x in LINES if x.kwh}
    amounts = {line.label: line.sign * invoices[line.money] for line in LINES}
    amounts |= {label: invoices[name] for name, label in SUMS.items()}
    columns |= {f"{label} ({money.sign})": (x / 100, "#,##0.00") for label, x in amounts.items()}
    columns["Estimated (kWh)"] = invoices["estimated_kwh"], "#,##0.000"
    workbook = Workbook(write_only=True)
    sheet = workbook.create_sheet("Invoices")
    sheet.freeze_panes = "C2"
    for number in range(1, len(columns) + 1):
        sheet.column_dimensions[get_column_letter(number)].width = 22 if number == 1 else 13
    header = [text_cell(sheet, label) for label in columns]
    for cell in header:
        cell.font, cell.alignment = Font(bold=True), Alignment(wrap_text=True, vertical="top")
    sheet.append(header)
    for values in zip(*(column.tolist() for column, _ in columns.values()), strict=True):
        cells = [text_cell(sheet, values[0]), *(WriteOnlyCell(sheet, each) for each in values[1:])]
        for cell, (_, form) in zip(cells, columns.values(), strict=True):
            cell.number_format = form
        sheet.append(cells)
    workbook.save(content := io.BytesIO())
    return content.getvalue()
