"""Stretches of whole days, and the participants' columns that state them."""

import re
from dataclasses import dataclass
from datetime import date, timedelta

import pyarrow as pa

from wattbid.errors import InputError
from wattbid.readers.meters.cells import NO_VALUE
from wattbid.readers.meters.stamps import DAY, parse_stamps
from wattbid.readers.tables import Table

DAY_COLUMNS = "first_day", "last_day"
_NO_END = re.compile(r"\b(1899|1900|2999|9999)\b")  # as registers of members write a blank
_ADVICE = "Write it like 2025-06-02"


@dataclass(frozen=True)
class Days:
    """Both ends are included. It is false if it has no day, and by default it has all."""

    first: date = date.min
    last: date = date.max

    def __and__(self, other: "Days") -> "Days":
        return Days(max(self.first, other.first), min(self.last, other.last))

    def __bool__(self) -> bool:
        return self.first <= self.last

    def __str__(self) -> str:
        return f"{self.first} to {self.last}" if self.first != self.last else str(self.first)


def stated_days(table: Table) -> list[Days]:
    cells = {
        (row, column): text
        for column in DAY_COLUMNS
        for row, text in enumerate(_texts(table, column))
        if text
    }
    dates = _dates(table, cells) if cells else {}
    stated = [
        Days(dates.get((row, "first_day"), date.min), dates.get((row, "last_day"), date.max))
        for row in range(len(table.lines))
    ]
    for row, days in enumerate(stated):
        if not days:
            raise table.error(row, "last_day", f"is before its first_day, {days.first}. Swap them.")
    return stated


def _texts(table: Table, column: str) -> list[str]:
    texts = [
        "" if text.lower() in NO_VALUE or _NO_END.search(text) else " ".join(text.split())
        for text in table.texts(column, required=False)
    ]
    if any(texts) and not re.search(r"\d", "".join(texts)):
        table.remarks.append(f"the column {column!r} holds no dates, and is not read. {_ADVICE}.")
        return []
    return texts


def _dates(table: Table, cells: dict[tuple[int, str], str]) -> dict[tuple[int, str], date]:
    """Those that begin with their year are read apart, so that a column may mix two forms."""
    dates = {}
    for year_first in True, False:
        own = {at: t for at, t in cells.items() if bool(re.match(r"\d{4}\D", t)) == year_first}
        if not own:
            continue
        try:
            stamps = parse_stamps(pa.array(list(own.values())), None)
        except InputError:
            (row, column), text = next(iter(own.items()))
            message = f"nothing tells whether {text!r} has the day or the month first. {_ADVICE}."
            raise table.error(row, column, message) from None
        for (at, text), day, readable in zip(own.items(), stamps.day, stamps.readable, strict=True):
            if not readable:
                raise table.error(*at, f"{text!r:.40} is not a date. {_ADVICE}, or leave it blank.")
            dates[at] = date(1970, 1, 1) + timedelta(int(day) // DAY)
    return dates
