"""What each column of a meter file is, judged from its first rows."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Self

from wattbid.errors import InputError, unknown_name
from wattbid.readers.meters.options import MeterOptions, matches
from wattbid.readers.meters.stamps import kind_of
from wattbid.readers.meters.units import Unit, unit_after_number, unit_in, unit_named
from wattbid.readers.numbers import parse_number
from wattbid.readers.sheets import Sheet

_SAMPLE_ROWS = 24
_WORD = r"(?<![a-z])(?:{})(?![a-z])".format
_ID = re.compile(
    _WORD("meter|customer|home|house(hold)?|ean|mpan|nmi|pod|cups|account|site|kunde")
    + r"|id(?![a-z])|zähler(nummer|punkt)",
    re.I,
)
_END = re.compile(_WORD("end|ending|ende|until|bis|to|tot"), re.I)
_COUNTER = re.compile(_WORD("hour|hr|he|stunde|period|interval"), re.I)
_WHEN = re.compile(r"date|time|datum|zeit|stamp|epoch|utc|start|^ts$", re.I)
_CALENDAR = re.compile(
    r"^(year|month|day|hour|minute|week|weekday|day[ _]?type|daylight.*|dst|index|no\.?|nr\.?|#)$",
    re.I,
)
_MONEY = re.compile(r"[$€£¥]|" + _WORD("cost|costs|kosten"), re.I)
NO_VALUE = "", "-", "--", "–", "n/a", "na", "nan", "null", "none", "n/e", "#n/a", "?"


@dataclass
class Layout:
    """Columns are given by position. `rows` is where the data begins in the sheet's head.

    `when` maps stamp or date, and time or counter, or else year, month and so on, to a column.
    `slots` is set if each row is a day, and `values` are its times of day. The `blank` ones among
    them are empty at first, and may turn out to hold text.
    """

    sheet: Sheet
    first_row: int
    names: list[str]
    titles: str
    when: dict[str, int] = field(default_factory=dict)
    ids: list[int] = field(default_factory=list)
    labels: list[int] = field(default_factory=list)
    values: list[int] = field(default_factory=list)
    money: list[int] = field(default_factory=list)
    unit_columns: dict[int, int] = field(default_factory=dict)
    blank: list[int] = field(default_factory=list)
    suffixes: dict[int, str] = field(default_factory=dict)  # units written into the cells
    slots: bool = False

    @classmethod
    def of(cls, sheets: list[Sheet], options: MeterOptions) -> Self:
        """The first sheet, or way of splitting the lines, with rows of dates or else of numbers."""
        starts = [(sheet, *start) for sheet in sheets if (start := _data_start(sheet))]
        if not starts:
            raise InputError(
                "no rows of times and numbers were found. Is this a meter or price file?"
            )
        sheet, first_row, _ = max(starts, key=lambda start: start[2])
        rows = [[str(cell) for cell in cells] for _, cells in sheet.head]
        sample = rows[first_row : first_row + _SAMPLE_ROWS]
        width = max(map(len, sample))
        names, above = _header(rows[:first_row], width)
        layout = cls(sheet, first_row, names, " ".join(" ".join(row) for row in above))
        columns = [
            [row[n] for row in sample if n < len(row) and row[n].lower() not in NO_VALUE]
            for n in range(width)
        ]
        layout._assign(
            [_kind(name, cells) for name, cells in zip(names, columns, strict=True)], options
        )
        for column in layout.values:
            if suffix := next(map(unit_after_number, columns[column]), ""):
                layout.suffixes[column] = suffix
        return layout

    @property
    def stamps_ends(self) -> bool:
        """Whether the header says that times are the ends of intervals."""
        own = (self.names[n] for role, n in self.when.items() if role in ("stamp", "time"))
        return any(_END.search(name) for name in own)

    def unit_of(self, column: int) -> Unit | None:
        return unit_named(self.suffixes.get(column, "")) or unit_in(self.names[column])

    def _assign(self, kinds: list[str], options: MeterOptions) -> None:
        def of_kind(*wanted: str) -> list[int]:
            """Those in UTC first, and ends last."""
            found = [n for n, kind in enumerate(kinds) if kind in wanted]
            return sorted(
                found,
                key=lambda n: (
                    bool(_END.search(self.names[n])),
                    "utc" not in self.names[n].lower(),
                ),
            )

        for wanted in options.by:
            if not (found := [n for n, name in enumerate(self.names) if matches(wanted, name)]):
                raise InputError(unknown_name("column", wanted, self.names), "by")
            kinds[found[0]] = "id"
        numbers = sorted(of_kind("number", "empty"))
        counters = [
            n
            for n in of_kind("number", "calendar")
            if _COUNTER.search(self.names[n]) and not self.unit_of(n)
        ]
        calendar = {self.names[n].lower(): n for n in of_kind("calendar")}
        if stamps := of_kind("stamp"):
            self.when = {"stamp": stamps[0]}
        elif dates := of_kind("date"):
            self.when = {"date": dates[0]}
            self._find_times_of_day(of_kind("time"), counters, numbers)
        else:
            self.when = {
                part: calendar[part]
                for part in ("year", "month", "day", "hour", "minute")
                if part in calendar
            }
        self.values = self.values or [n for n in numbers if n not in self.when.values()]
        self.ids, self.labels, self.money = of_kind("id"), of_kind("text"), of_kind("money")
        self.blank = of_kind("empty")
        for column in of_kind("unit"):
            # A unit belongs to the nearest number before it.
            before = [n for n in self.values if n < column and kinds[n] == "number"]
            for value in self.values if self.slots else before[-1:] or self.values[:1]:
                self.unit_columns[value] = column

    def _find_times_of_day(self, times: list[int], counters: list[int], numbers: list[int]) -> None:
        slots = [n for n in numbers if kind_of(self.names[n]) == "time" or self.names[n].isdigit()]
        if times:
            self.when["time"] = times[0]
        elif len(slots) in (24, 48, 96, 144, 288):
            self.values, self.slots = slots, True
        elif counters:
            self.when["counter"] = counters[0]


def _data_start(sheet: Sheet) -> tuple[int, tuple[bool, int]] | None:
    """The first of some rows that look alike, and how good a find it is."""
    shapes = [_shape([str(cell) for cell in cells]) for _, cells in sheet.head[:80]]
    for dated in True, False:
        keys = [(shape[0] if dated else shape[1] > 1 or None) for shape in shapes]
        counted = Counter(
            key for key, shape in zip(keys, shapes, strict=True) if key is not None and shape[1]
        )
        if counted:
            [(usual, _)] = counted.most_common(1)
            first = next(
                n
                for n in range(len(keys))
                if set(keys[n : n + 2]) == {usual} and (shapes[n][1] or dated)
            )
            return first, (dated, len(sheet.head[first][1]))
    return None


def _shape(cells: list[str]) -> tuple[int | None, int]:
    """Where a row has its first date; and 0 for no number, 2 for mostly numbers, else 1."""
    kinds = [kind_of(cell) for cell in cells[:12]]
    dated = next((n for n, kind in enumerate(kinds) if kind in ("stamp", "date")), None)
    filled = [cell for n, cell in enumerate(cells[:40]) if cell and n != dated]
    numbers = sum(map(_is_number, filled))
    return dated, bool(numbers) + (2 * numbers > len(filled))


def _header(above: list[list[str]], width: int) -> tuple[list[str], list[list[str]]]:
    """The names, and the title lines. A row of units below the names belongs to them."""
    units: list[str] = []
    cells = [cell for cell in above[-1][1:] if cell] if len(above) > 1 else []
    if cells and all(map(unit_named, cells)) and 2 * sum(map(bool, above[-2])) > width:
        *above, units = above
    names: list[str] = []
    if above and 2 * sum(map(bool, above[-1])) >= width:
        *above, names = above
    names, units = (row[:width] + [""] * (width - len(row)) for row in (names, units))
    named = [name.lstrip("# ") or f"column {n + 1}" for n, name in enumerate(names)]
    return [
        f"{name} ({unit})" if unit_named(unit) else name
        for name, unit in zip(named, units, strict=True)
    ], above


def _kind(name: str, cells: list[str]) -> str:
    def mostly(test: Callable[[str], object]) -> bool:
        return 2 * sum(bool(test(cell)) for cell in cells) > len(cells)

    if not cells:
        return "money" if _MONEY.search(name) and not unit_in(name) else "empty"
    identifies, timely = _ID.search(name) and not unit_in(name), _WHEN.search(name)
    if not identifies and (timely or not mostly(str.isdigit) or name == "column 1"):
        kinds = Counter(map(kind_of, cells[:8]))
        if "stamp" in kinds and 2 * kinds[None] < kinds.total():
            return "stamp"
        if kind := kinds.most_common(1)[0][0]:
            return kind
    if (
        timely
        and not unit_in(name)
        and mostly(lambda cell: re.match(r"[2-7]\d{4}([.,]\d+)?$", cell))
    ):
        return "stamp"
    if mostly(unit_named):
        return "unit"
    # "Home 1" above readings is no id; ids are text, or whole numbers under a name for ids alone.
    if identifies and (
        not mostly(_is_number) or (mostly(str.isdigit) and not re.search(r"\d", name))
    ):
        return "id"
    if not mostly(_is_number):
        return "text"
    if _CALENDAR.match(name):
        return "calendar"
    priced = _MONEY.search(name) or mostly(_MONEY.search)
    return "money" if priced and not unit_in(name) else "number"


def _is_number(text: str) -> bool:
    text = text.removesuffix(unit_after_number(text))
    return any(parse_number(text, mark) is not None for mark in ".,")
