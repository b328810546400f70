"""Tables with the hours of a day across the page."""

import re
from itertools import groupby, pairwise
from typing import NamedTuple

from wattbid.errors import InputError
from wattbid.readers.meters.cells import is_number
from wattbid.readers.meters.options import MeterOptions
from wattbid.readers.meters.stamps import kind_of
from wattbid.readers.sheets import Sheet

_IN_A_DAY = 23, 24, 25, 46, 48, 50, 92, 96, 100
_BY_WORD = re.compile(r"(?:hour|hr|he|stunde|hora|heure|ora|uur|period[eo]?)[ _]?(\d+)", re.I)
_BY_NUMBER = re.compile(r"[hp]?(\d{1,3})", re.I)  # which homes may be called too
_QUARTER = re.compile(r"h\d\d?q[1-4]", re.I)


class Hours(NamedTuple):
    """The places of the labels in their row."""

    first: int
    end: int
    are_surely_hours: bool


def names_a_slot(name: str) -> bool:
    return name.isdigit() or _is_of_the_clock(name)


def hours_across(cells: list[str]) -> Hours | None:
    """As many labels side by side as a day has hours, half hours or quarters."""
    first = 0
    for kind, group in groupby(cells[:120], _kind_of_label):
        labels = list(group)
        if kind and len(labels) in _IN_A_DAY and (kind == "clock" or _count_up(labels)):
            return Hours(first, first + len(labels), kind == "clock")
        first += len(labels)
    return None


def refuse_hours_across(sheets: list[Sheet], options: MeterOptions) -> None:
    """Where each row below them is a series, and not a day."""
    for sheet in () if options.time_format else sheets:
        rows = [(line, list(map(str, cells))) for line, cells in sheet.head]
        for place, (line, cells) in enumerate(rows[:30]):
            if hours := hours_across(cells):
                if _are_series([own for _, own in rows[place + 1 :]], hours):
                    raise InputError(
                        f"line {line} has the hours across the page and a series in each row "
                        "below, as Spain's market OMIE publishes its prices. That layout is not "
                        "read. Save the row that you need with its date in place of its name, "
                        "under a header of date and 1 to 24, and give its --unit. Or turn the "
                        "table so that each interval has a row, with its date and time."
                    )
                break


def _are_series(rows: list[list[str]], hours: Hours) -> bool:
    beside = [
        [cell for cell in row[: hours.first] + row[hours.end :] if cell]
        for row in rows
        if sum(map(is_number, row[hours.first : hours.end])) > 12
    ]
    if not beside or any(kind_of(cell) or is_number(cell) for own in beside for cell in own):
        return False
    return hours.are_surely_hours or (all(beside) and len(beside) < 100) or len(beside) == 1


def _is_of_the_clock(label: str) -> bool:
    return kind_of(label) == "time" or bool(_BY_WORD.fullmatch(label) or _QUARTER.fullmatch(label))


def _kind_of_label(cell: str) -> str | None:
    if _BY_NUMBER.fullmatch(cell):
        return "number"
    return "clock" if _is_of_the_clock(cell) else None


def _count_up(labels: list[str]) -> bool:
    numbers = [int(label.lstrip("hHpP")) for label in labels]
    return numbers[0] <= 1 and all(after == before + 1 for before, after in pairwise(numbers))
