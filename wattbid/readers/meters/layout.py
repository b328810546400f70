"""Which columns of a meter file hold its times, ids, values and units."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import permutations
from typing import Self

import numpy as np

from wattbid._words import listed
from wattbid.errors import InputError, unknown_name
from wattbid.readers.meters.across import hours_across, names_a_slot, refuse_hours_across
from wattbid.readers.meters.cells import NO_VALUE, WORD, is_number
from wattbid.readers.meters.column_kinds import (
    NAMES_AN_ID,
    column_kind,
    counts_up,
    counts_within_days,
    is_bare_clock,
)
from wattbid.readers.meters.counters import leads_up_to
from wattbid.readers.meters.finding import find_table
from wattbid.readers.meters.header import Header, header_in
from wattbid.readers.meters.options import MeterOptions, matches
from wattbid.readers.meters.stamps import kind_of, parse_by_format
from wattbid.readers.meters.units import Unit, unit_after_number, unit_in, unit_named
from wattbid.readers.numbers import evident_decimal_mark, parse_number
from wattbid.readers.sheets import Sheet

_SAMPLE_ROWS = 24
_MOST_COMPARED = 12  # columns, among which a counter is looked for
_END = re.compile(WORD("end|ending|ende|until|bis|to|tot"), re.I)
_START = re.compile(WORD("start|starting|begin|beginn|from|von|van|ab"), re.I)
_COUNTER = re.compile(WORD("hour|hr|he|stunde|period[eo]?|interval|hora|heure|ora|uur"), re.I)
_AMOUNT = re.compile(
    r"value|quantit|volum|usage|consum|reading|wert|menge|verbrauch|valeur|valor", re.I
)
_PARTS = "year", "month", "day", "hour", "minute"


@dataclass
class Layout:
    """Columns are given by position, and the table's rows by their lines.

    `when` maps stamp or date, and time or counter, or else year, month and so on, to a column.
    Under a time format, its keys only number the columns. `slots` is set if each row is a day, and
    `values` are its times of day. The `blank` ones among them are empty at first, and may turn out
    to hold text. Those `beside_counter` have what a counter rose by up to their row.
    """

    sheet: Sheet
    first_line: int
    last_line: int | None
    header: Header
    when: dict[str, int] = field(default_factory=dict)
    ids: list[int] = field(default_factory=list)
    labels: list[int] = field(default_factory=list)
    values: list[int] = field(default_factory=list)
    money: list[int] = field(default_factory=list)
    unit_columns: dict[int, int] = field(default_factory=dict)
    blank: list[int] = field(default_factory=list)
    suffixes: dict[int, str] = field(default_factory=dict)  # units written into the cells
    beside_counter: list[int] = field(default_factory=list)
    slots: bool = False

    @classmethod
    def of(cls, sheets: list[Sheet], options: MeterOptions, notes: list[str]) -> Self:
        try:
            sheet, above, rows, _ = find_table(sheets, options, notes)
        except InputError:
            refuse_hours_across(sheets, options)
            raise
        refuse_hours_across([sheet], options)
        # Titles and sums among the first rows would blur what the columns are.
        alike = [
            row.cells for row in rows[: 2 * _SAMPLE_ROWS] if _is_like(row.cells, rows[0].cells)
        ]
        sample = alike[:_SAMPLE_ROWS]
        width = max(map(len, sample))
        header = header_in(above * (options.header_row != 0), width, bool(options.header_row))
        # A row's line is its last, if a quoted cell has several.
        first_line = rows[0].line - "".join(rows[0].cells).count("\n") * bool(sheet.separator)
        layout = cls(sheet, first_line, options.last_row, header)
        columns = [
            [row[n] for row in sample if n < len(row) and row[n].lower() not in NO_VALUE]
            for n in range(width)
        ]
        layout._assign(columns, options)
        notes += layout._keep_to_own_table(columns)
        for column in layout.values:
            if suffix := next(map(unit_after_number, columns[column]), ""):
                layout.suffixes[column] = suffix
        notes += layout._check_hours_in_header()
        if not layout._states_starts(sample[0]):
            layout._find_counters([row.cells for row in rows[:120] if len(row.cells) == width])
        return layout

    @property
    def names(self) -> list[str]:
        return self.header.names

    @property
    def time_header(self) -> str:
        return " ".join(
            cell for column in self.when.values() for cell in self.header.cells[column][-2:]
        )

    @property
    def stamps_ends(self) -> bool:
        """Whether the header says that times are the ends of intervals."""
        own = (self.names[n] for role, n in self.when.items() if role not in ("date", "counter"))
        return any(
            _END.search(name) and not re.search(WORD("from|von"), name, re.I) for name in own
        )

    def unit_of(self, column: int) -> Unit | None:
        return unit_named(self.suffixes.get(column, "")) or unit_in(self.names[column])

    def position(self, wanted: str, option: str) -> int:
        """By name, or else by number."""
        found = [n for n, name in enumerate(self.names) if matches(wanted, name)]
        if not found and not (wanted.isdecimal() and 0 < int(wanted) <= len(self.names)):
            raise InputError(unknown_name("column", wanted, self.names), option)
        return found[0] if found else int(wanted) - 1

    def _assign(self, columns: list[list[str]], options: MeterOptions) -> None:
        kinds = [column_kind(name, cells) for name, cells in zip(self.names, columns, strict=True)]
        for wanted in options.by:
            kinds[self.position(wanted, "by")] = "id"
        self._find_times(kinds, columns, options)
        for column in self.when.values():
            kinds[column] = "when"

        def of_kind(*wanted: str) -> list[int]:
            return [n for n, kind in enumerate(kinds) if kind in wanted]

        self.values = self.values or of_kind("number", "empty")
        self.ids, self.labels, self.money = of_kind("id"), of_kind("text"), of_kind("money")
        self.blank = of_kind("empty")
        for column in of_kind("unit"):
            for value in self.values if self.slots else self._owner_of_unit(column, columns):
                self.unit_columns[value] = column

    def _check_hours_in_header(self) -> list[str]:
        """Unless `slots` has taken them, the hours of a day would each become a series."""
        if self.slots or self.when.keys() != {"date"}:
            return []
        if not (found := hours_across([self.names[n] for n in self.values])):
            return []
        own = [self.names[n] for n in self.values[found.first : found.end]]
        names = f"{own[0]!r} to {own[-1]!r}"
        if found.are_surely_hours:
            raise InputError(
                f"it has the hours across the page, in {len(own)} columns from "
                f"{names}. A row for each day needs 24, 48 or 96. Remove the spare ones, or "
                "export it with a row for each interval."
            )
        return [
            f"Each of the columns {names} was read as a series of days. If they are a day's "
            "hours, name them 1 to 24."
        ]

    def _states_starts(self, row: list[str]) -> bool:
        """By the header, or by a second time in the row. A counter there is read at the end."""
        clock_times = len(re.findall(r"(?<![\d:+])\d\d?:\d\d", " ".join(row)))
        return clock_times > 1 or bool(_START.search(self.time_header))

    def _find_counters(self, rows: list[list[str]]) -> None:
        if self.slots or not 1 < len(self.values) <= _MOST_COMPARED:
            return
        cells = {
            n: [row[n].removesuffix(self.suffixes.get(n, "")) for row in rows] for n in self.values
        }
        mark = evident_decimal_mark(cell for own in cells.values() for cell in own) or "."
        numbers = {
            n: np.array([parse_number(cell, mark) for cell in own], dtype=float)
            for n, own in cells.items()
        }
        pairs = permutations(self.values, 2)
        self.beside_counter = [n for n, other in pairs if leads_up_to(numbers[n], numbers[other])]

    def _keep_to_own_table(self, columns: list[list[str]]) -> list[str]:
        """Tables side by side each begin with times, under the same name."""
        own = next(iter(self.when.values()), None)
        if own is None or not (name := self.header.cells[own][-1:]):
            return []
        starts = [
            n for n, above in enumerate(self.header.cells) if above[-1:] == name and columns[n]
        ]
        foreign = [
            n
            for n in self.values
            if (before := [s for s in starts if s < n]) and columns[before[-1]] != columns[own]
        ]
        if (
            not foreign
            or len(foreign) == len(self.values)
            or not all(kind_of(columns[n][0]) for n in starts)
        ):
            return []
        self.values = [n for n in self.values if n not in foreign]
        start = max(n for n in starts if n < foreign[0])
        names = listed((self.names[n] for n in foreign if columns[n]), 3)
        advice = f"To read those, pass --time-column {start + 1}."
        return [f"Left out for having other times: {names}. {advice}"]

    def _owner_of_unit(self, column: int, columns: list[list[str]]) -> list[int]:
        """The nearest number before it, unless that looks like a code and another does not."""

        def rank(n: int) -> tuple[int, ...]:
            cells, named = columns[n], bool(_AMOUNT.search(self.names[n]))
            constant = (
                len(cells) > 1 and len(set(cells)) == 1 and re.fullmatch(r"[1-9]\d*", cells[0])
            )
            plausible = named or not (constant or counts_up(cells))
            has_values = bool(cells) or named or n == column - 1
            return plausible and has_values, named or n == column - 1, n < column, -abs(n - column)

        free = [n for n in self.values if n not in self.unit_columns]
        return sorted(free, key=rank)[-1:]

    def _find_times(
        self, kinds: list[str], columns: list[list[str]], options: MeterOptions
    ) -> None:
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

        told = [self.position(wanted, "time_column") for wanted in options.time_column]
        if options.time_format:
            told = told or _columns_in_format(columns, options.time_format)
            self.when = {f"part {n}": column for n, column in enumerate(told)}
        elif told:
            self.when = _roles(told, columns)
        elif stamps := of_kind("stamp"):
            self.when = {"stamp": stamps[0]}
        elif dates := of_kind("date"):
            self.when = {"date": dates[0]} | self._times_of_day(of_kind, columns, dates[0])
        elif times := of_kind("time"):
            self.when = {"time": times[0]}
        else:
            calendar = {self.names[n].lower(): n for n in of_kind("calendar")}
            self.when = {part: calendar[part] for part in _PARTS if part in calendar}
        if len(self.when) == 1 and not {"stamp", "time"} & self.when.keys():
            numbers = (n for n in sorted(of_kind("number", "empty")) if n not in self.when.values())
            slots = [n for n in numbers if names_a_slot(self.names[n])]
            if len(slots) in (24, 48, 96, 144, 288) and (
                "date" in self.when or options.time_format
            ):
                self.values, self.slots = slots, True

    def _times_of_day(
        self, of_kind: Callable[..., list[int]], columns: list[list[str]], date: int
    ) -> dict[str, int]:
        repeats = len(set(columns[date])) < len(columns[date])
        bare = (n for n in of_kind("number", "calendar", "text") if repeats and not self.unit_of(n))
        if times := of_kind("time") or [n for n in bare if is_bare_clock(columns[n])]:
            return {"time": next((n for n in times if len(set(columns[n])) > 1), times[0])}
        numbers = [n for n in of_kind("number", "calendar", "id") if not self.unit_of(n)]
        if hours_across(self.names):
            numbers = [n for n in numbers if not names_a_slot(self.names[n])]
        named = [
            n
            for n in numbers
            if _COUNTER.search(self.names[n]) and not NAMES_AN_ID.search(self.names[n])
        ]
        # In any language: where dates repeat, a column that counts up tells their rows apart.
        numbers += of_kind("text")
        counting = [n for n in numbers if repeats and counts_within_days(columns[n], self.names[n])]
        found = [n for n in named if n in counting] or counting or named
        return {"counter": found[0]} if found else {}


def _is_like(cells: list[str], first: list[str]) -> bool:
    """Whether a row has a figure in the place where the table's first row has its time."""
    timed = [n for n, cell in enumerate(first[:12]) if kind_of(cell)][:2] or range(len(first))
    return cells is first or any(
        n < len(cells) and (kind_of(cells[n]) or is_number(cells[n])) for n in timed
    )


def _roles(told: list[int], columns: list[list[str]]) -> dict[str, int]:
    if len(told) > len(_PARTS):
        raise InputError("so many columns need a --time-format.", "time_column")
    if len(told) > 2:
        return dict(zip(_PARTS, told, strict=False))
    if len(told) == 2:
        counts = all(re.fullmatch(r"\d+([.,]0)?", cell) for cell in columns[told[1]])
        counts &= not is_bare_clock(columns[told[1]])
        return {"date": told[0], "counter" if counts else "time": told[1]}
    kinds = set(map(kind_of, columns[told[0]]))
    return {"date" if kinds == {"date"} else "time" if kinds == {"time"} else "stamp": told[0]}


def _columns_in_format(columns: list[list[str]], form: str) -> list[int]:
    """The first column, or the first few in a row, that the format can read."""
    for count in range(1, len(_PARTS) + 1):
        for first in range(min(len(columns) - count + 1, 12)):
            own = columns[first : first + count]
            if (
                all(own)
                and parse_by_format([" ".join(cells[0] for cells in own)], form).readable[0]
            ):
                return list(range(first, first + count))
    row = ", ".join(cells[0] for cells in columns[:4] if cells)
    raise InputError(f"{form!r} reads no column of the first row: {row:.80}.", "time_format")
