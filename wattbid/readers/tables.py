"""Named columns out of a CSV or xlsx file, as people really save them."""

import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING
from unicodedata import normalize

import numpy as np
from pydantic import field_validator

from wattbid._arrays import LARGEST_NUMBER, Floats
from wattbid._settings import Settings
from wattbid._words import listed
from wattbid.errors import InputError, InputWarning, unknown_name
from wattbid.readers.files import TextFile
from wattbid.readers.numbers import evident_decimal_mark, parse_number
from wattbid.readers.sheets import (
    Cell,
    Row,
    Sheet,
    is_uncalculated,
    numbered_rows,
    on_uncalculated,
    open_sheets,
)

if TYPE_CHECKING:
    import pandas as pd

type _Layouts = Sequence[Sequence[str]]

_TOTALS = "total", "totals", "grand total", "sum", "summe", "gesamt"
_EMPTY = "the cell is empty. Fill it or drop the row."
_HEADER_WITHIN = 50
_MOST_ROWS = 5_000_000
_ALIASES = {"longitude": "lon", "lng": "lon", "latitude": "lat"}
_A_TIME_FORMAT = re.compile(r"[dmyhs]+([-:./ ][dmyhs]+)+", re.IGNORECASE)
_WIDE_BRACKETS = str.maketrans("\uff08\uff09\uff3b\uff3d", "()[]")
_UNIT = re.compile(r"\s*[(\[](.*)[)\]]$|(?:,| in)? +(\S+/[kKmM]?[wW][hH])$")


class Spelling(Settings):
    """What a file does not say about itself."""

    decimal: str | None = None
    encoding: str | None = None

    @field_validator("decimal")
    @classmethod
    def _check_mark(cls, mark: str | None) -> str | None:
        if mark not in (None, ".", ","):
            raise InputError(f"must be '.' or ',', not {mark!r}.")
        return mark


@dataclass(frozen=True)
class Table:
    """Cells by column name, with their line numbers for messages."""

    lines: list[int]
    columns: dict[str, list[Cell]]
    comma_separated: bool
    decimal: str | None
    optional: Sequence[str]  # the further columns that it may have
    unread: Sequence[str]  # the names of all other columns
    repeated: Sequence[str]  # names that several columns have
    units: Mapping[str, str]  # as the header gives them
    remarks: list[str]
    _units_read: set[str] = field(default_factory=set)

    def unit(self, column: str) -> str:
        """For a caller that heeds it. `notes` tell of the units that nobody asked for."""
        self._units_read.add(column)
        return self.units.get(column, "")

    def notes(self) -> Iterator[str]:
        """What was left out. Ask once all else is read."""
        yield from self.remarks
        meant = {name: self._meant_by(name) for name in self.unread}
        for name, known in meant.items():
            if known:
                yield f"the column {name!r} is not read. Did you mean {known!r}?"
        if others := [repr(name) for name, known in meant.items() if not known]:
            which = "column {} is" if len(others) == 1 else "columns {} are"
            known = listed(dict.fromkeys([*self.columns, *self.optional]))
            yield f"the {which.format(listed(others, 20))} not read. The known ones are {known}."
        for name, unit in self.units.items():
            heeded = name in self._units_read or _A_TIME_FORMAT.fullmatch(unit)
            if unit and name in self.columns and not heeded:
                yield f"{unit!r} in the header of the column {name!r} is not read."

    def warn(self) -> None:
        for note in self.notes():
            warnings.warn(note, InputWarning, stacklevel=3)

    def texts(self, column: str, required: bool = True) -> list[str]:
        self._check(column)
        texts = [_as_text(cell) for cell in self.columns.get(column, [""] * len(self.lines))]
        if required and "" in texts:
            raise self.error(texts.index(""), column, _EMPTY)
        return texts

    def choices(self, column: str, allowed: Sequence[str], optional: bool = False) -> list[str]:
        """An optional blank is the first of those allowed."""
        texts = [
            normalize("NFKC", t).lower() or allowed[0] for t in self.texts(column, not optional)
        ]
        for row, text in enumerate(texts):
            if text not in allowed:
                raise self.error(row, column, unknown_name(column, text, allowed))
        return texts

    def numbers(self, *columns: str, optional: Sequence[str] = ()) -> list[Floats]:
        """Several at once, because they share one decimal mark. An optional blank is NaN."""
        for column in columns:
            self._check(column)
        numeric = [*columns, *optional, *self.optional]
        cells = (cell for column in numeric for cell in self.columns.get(column, ()))
        mark = self.decimal or evident_decimal_mark(c for c in cells if isinstance(c, str))
        rows = range(len(self.lines))
        blank = {name: [not text for text in self.texts(name, False)] for name in optional}
        return [
            np.array(
                [
                    np.nan if name in blank and blank[name][row] else self._number(row, name, mark)
                    for row in rows
                ]
            )
            for name in (*columns, *optional)
        ]

    def error(self, row: int, column: str, message: str) -> InputError:
        if slips := [name for name in self.unread if self._meant_by(name) == column]:
            message += f" The column {slips[0]!r} is not read. Did you mean {column!r}?"
        return InputError(f"line {self.lines[row]}, column {column!r}: {message}")

    def _meant_by(self, name: str) -> str | None:
        """The nearest known column that the table lacks, if any is near."""
        absent, words = [n for n in self.optional if n not in self.columns], set(name.split("_"))
        close = get_close_matches(name, absent, n=1, cutoff=0.7)
        within = [n for n in absent if words >= set(n.split("_")) or words <= set(n.split("_"))]
        return next(iter(close + within), None)

    def _check(self, column: str) -> None:
        if column in self.repeated:
            raise InputError(f"there are two columns named {column!r}. Remove or rename one.")
        for row, cell in enumerate(self.columns.get(column, ())):
            if is_uncalculated(cell):
                raise self.error(row, column, on_uncalculated(str(cell)))

    def _number(self, row: int, column: str, mark: str | None) -> float:
        cell = self.columns[column][row]
        value = parse_number(cell, mark or ".") if isinstance(cell, str) else cell
        if cell == "":
            raise self.error(row, column, _EMPTY)
        if value is None:
            hint = f" with {mark!r} as the decimal mark" if mark else ""
            raise self.error(row, column, f"{cell!r} is not a number{hint}. Correct the cell.")
        # Where commas separate the cells, a point is a decimal point.
        if isinstance(cell, str) and not mark and ("," in cell or not self.comma_separated):
            other = parse_number(cell, ",")
            if other != value:
                message = (
                    f"{cell!r} can mean {value:g} or {other:g}. Pass --decimal . or --decimal ,"
                )
                raise self.error(row, column, message)
        if abs(value) > LARGEST_NUMBER:
            raise self.error(row, column, f"{cell} is past the limit of {LARGEST_NUMBER:g}.")
        return value


def read_table(
    source: "Path | TextFile | pd.DataFrame",
    layouts: _Layouts,
    spelling: Spelling,
    optional: Sequence[str] = (),
    most_rows: int = _MOST_ROWS,
) -> Table:
    """Find the header that has all the columns of one layout, and read what is below it."""
    notes: list[str] = []
    if isinstance(source, Path | TextFile):
        file = TextFile(source, spelling.encoding) if isinstance(source, Path) else source
        sheets = open_sheets(file, notes)
    else:
        frame = source.reset_index() if source.index.name else source
        cells = frame.astype(object).where(frame.notna(), None).itertuples(index=False)
        sheets = [Sheet("", lambda: numbered_rows([frame.columns, *cells]))]
    headers: list[list[str]] = [[]]
    for sheet in sheets:
        if sheet.estimated_rows() > _MOST_ROWS:
            raise _too_long(most_rows)
        rows = sheet.rows()
        for _, header in islice(rows, _HEADER_WITHIN):
            spelt = [_as_text(cell).translate(_WIDE_BRACKETS) for cell in header]
            names = [_UNIT.sub("", cell).lower().lstrip("# ") for cell in spelt]
            names = [_ALIASES.get(name, name).replace(" ", "_") for name in names]
            headers.append(names)
            for layout in layouts:
                if set(layout) <= set(names):
                    wanted = [*layout, *(name for name in optional if name in names)]
                    lines, columns, unread = _body(rows, header, names, wanted, most_rows)
                    return Table(
                        lines,
                        columns,
                        comma_separated=sheet.separator == ",",
                        decimal=spelling.decimal,
                        optional=optional,
                        unread=unread,
                        repeated=[name for name in wanted if names.count(name) > 1],
                        units=_units(names, spelt),
                        remarks=notes,
                    )
    raise _no_header(headers, layouts)


def _units(names: list[str], spelt: list[str]) -> dict[str, str]:
    found = zip(names, map(_UNIT.search, spelt), strict=True)
    return {name: (unit[1] or unit[2] or "").strip() for name, unit in found if unit}


def _too_long(most_rows: int) -> InputError:
    return InputError(f"has over {most_rows:,} rows, the limit for such a table. Shorten it.")


def _no_header(headers: list[list[str]], layouts: _Layouts) -> InputError:
    needed = " or ".join(", ".join(layout) for layout in layouts)
    header, layout = max(
        ((header, layout) for header in headers for layout in layouts),
        key=lambda pair: len(set(pair[0]) & set(pair[1])),
    )
    missing = [name for name in layout if name not in header]
    cause = f"there is no column {missing[0]!r}" if header else "no header was found"
    return InputError(f"{cause}. The table needs a header with the columns {needed}.")


def _body(
    rows: Iterator[Row], header: list[Cell], names: list[str], layout: Sequence[str], most_rows: int
) -> tuple[list[int], dict[str, list[Cell]], list[str]]:
    """The lines, the cells of the layout's columns, and the names of the other columns."""
    # Empty names at the end are padding, so a value under one is as stray as any other.
    width = max(place for place, name in enumerate(names) if name) + 1
    places = {name: names.index(name) for name in layout}
    nameless = {place for place, name in enumerate(names[:width]) if not name}
    unread = [name for name in dict.fromkeys(names) if name and name not in layout]
    lines: list[int] = []
    columns: dict[str, list[Cell]] = {name: [] for name in layout}
    for line, cells in rows:
        if cells == header or (str(cells[0]).startswith(("#", "```")) and not any(cells[1:])):
            continue
        if any(cell != "" for cell in cells[width:]):
            raise InputError(
                f"line {line} has more cells than the header. "
                "Put quotes around any value that contains the separator."
            )
        lines.append(line)
        if len(lines) > most_rows + 1:  # the last may be a total
            raise _too_long(most_rows)
        for place in sorted(n for n in nameless if n < len(cells) and cells[n] != ""):
            unread.append(f"number {place + 1}")
            nameless.remove(place)
        for name, place in places.items():
            columns[name].append(cells[place] if place < len(cells) else "")
    if lines and _is_total({name: _as_text(cells[-1]) for name, cells in columns.items()}):
        message = f"line {lines.pop()} is taken for a total and left out. Rename it to keep it."
        warnings.warn(message, InputWarning, stacklevel=2)
        columns = {name: cells[:-1] for name, cells in columns.items()}
    if len(lines) > most_rows:
        raise _too_long(most_rows)
    return lines, columns, unread


def _is_total(row: dict[str, str]) -> bool:
    """In a table without ids, every true row has its first two cells."""
    first, *others = row.values()
    telling = row.get("side", row.get("kind")) if "id" in row else others[0]
    return first.lower().rstrip(":") in _TOTALS and not telling


def _as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else repr(float(cell)).removesuffix(".0")
