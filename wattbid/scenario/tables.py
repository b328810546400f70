"""Named columns out of a CSV or xlsx file, as people really save them."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING
from unicodedata import normalize

import numpy as np
from pydantic import field_validator

from wattbid._arrays import LARGEST_NUMBER, Floats
from wattbid._settings import Settings
from wattbid.errors import InputError, unknown_name
from wattbid.scenario.files import decode, read_bytes
from wattbid.scenario.numbers import evident_decimal_mark, parse_number

if TYPE_CHECKING:
    import pandas as pd

type _Cell = str | float
type _Row = tuple[int, list[_Cell]]
type _Reading = tuple[str, Iterator[_Row]]  # a separator, and the rows that it gives
type _Layouts = Sequence[Sequence[str]]

_SEPARATORS = ",", ";", "\t", "|"
_EMPTY = "the cell is empty. Fill it or drop the row."
_HEADER_WITHIN = 50
_ZIP_MARK = b"PK\x03\x04"
_ALIASES = {"longitude": "lon", "lng": "lon", "latitude": "lat"}
_UNIT = re.compile(r"\s*[(\[].*[)\]]$")
_INVISIBLE = str.maketrans("", "", "\ufeff\u200b")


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
    columns: dict[str, list[_Cell]]
    comma_separated: bool
    decimal: str | None

    def texts(self, column: str) -> list[str]:
        texts = [_as_text(cell) for cell in self.columns[column]]
        if "" in texts:
            raise self.error(texts.index(""), column, _EMPTY)
        return texts

    def choices(self, column: str, allowed: Sequence[str]) -> list[str]:
        texts = [normalize("NFKC", text).lower() for text in self.texts(column)]
        for row, text in enumerate(texts):
            if text not in allowed:
                raise self.error(row, column, unknown_name(column, text, allowed))
        return texts

    def numbers(self, *columns: str) -> list[Floats]:
        """Several columns at once, because they share one decimal mark."""
        cells = (cell for column in columns for cell in self.columns[column])
        mark = self.decimal or evident_decimal_mark(c for c in cells if isinstance(c, str))
        rows = range(len(self.lines))
        return [np.array([self._number(row, name, mark) for row in rows]) for name in columns]

    def error(self, row: int, column: str, message: str) -> InputError:
        return InputError(f"line {self.lines[row]}, column {column!r}: {message}")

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


def read_table(source: "Path | pd.DataFrame", layouts: _Layouts, spelling: Spelling) -> Table:
    """Find the header that has all the columns of one layout, and read what is below it."""
    if isinstance(source, Path):
        return parse_table(read_bytes(source), source, layouts, spelling)
    frame = source.reset_index() if source.index.name else source
    cells = frame.astype(object).where(frame.notna(), None).itertuples(index=False)
    return _find_table([("", _rows([frame.columns, *cells]))], layouts, spelling)


def parse_table(content: bytes, path: Path, layouts: _Layouts, spelling: Spelling) -> Table:
    """The same for a file that has been read already."""
    if content.startswith(_ZIP_MARK):
        return _find_table(_sheets(content), layouts, spelling)
    text = decode(content, path, spelling.encoding)
    return _find_table([(mark, _split(text, mark)) for mark in _SEPARATORS], layouts, spelling)


def _find_table(readings: list[_Reading], layouts: _Layouts, spelling: Spelling) -> Table:
    headers: list[list[str]] = [[]]
    for separator, rows in readings:
        for _, cells in islice(rows, _HEADER_WITHIN):
            names = [_UNIT.sub("", _as_text(cell)).lower().lstrip("# ") for cell in cells]
            names = [_ALIASES.get(name, name) for name in names]
            headers.append(names)
            for layout in layouts:
                if set(layout) <= set(names):
                    lines, columns = _body(rows, cells, names, layout)
                    return Table(lines, columns, separator == ",", spelling.decimal)
    raise _no_header(headers, layouts)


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
    rows: Iterator[_Row], header: list[_Cell], names: list[str], layout: Sequence[str]
) -> tuple[list[int], dict[str, list[_Cell]]]:
    if repeated := [name for name in layout if names.count(name) > 1]:
        raise InputError(f"there are two columns named {repeated[0]!r}. Remove or rename one.")
    # Empty names at the end are padding, so a value under one is as stray as any other.
    width = max(place for place, name in enumerate(names) if name) + 1
    places = {name: names.index(name) for name in layout}
    lines: list[int] = []
    columns: dict[str, list[_Cell]] = {name: [] for name in layout}
    for line, cells in rows:
        if cells == header or (str(cells[0]).startswith("#") and not any(cells[1:])):
            continue
        if any(cell != "" for cell in cells[width:]):
            raise InputError(
                f"line {line} has more cells than the header. "
                "Put quotes around any value that contains the separator."
            )
        lines.append(line)
        for name, place in places.items():
            columns[name].append(cells[place] if place < len(cells) else "")
    return lines, columns


def _split(text: str, separator: str) -> Iterator[_Row]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        for _, cells in _rows(reader):
            yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}. Look for an open quote.") from None


def _sheets(content: bytes) -> list[_Reading]:
    from openpyxl import load_workbook

    try:
        workbook = load_workbook(io.BytesIO(content), data_only=True)
    except Exception as error:  # openpyxl lets zip, XML and key errors through
        raise InputError(f"cannot be opened as xlsx: {error}. Save it again.") from None
    return [("", _rows(sheet.values)) for sheet in workbook.worksheets]


def _rows(values: Iterable[Iterable[object]]) -> Iterator[_Row]:
    for line, row in enumerate(values, start=1):
        cells = [_clean(cell) for cell in row]
        if any(cell != "" for cell in cells):
            yield line, cells


def _clean(cell: object) -> _Cell:
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return float(cell)
    return "" if cell is None else str(cell).translate(_INVISIBLE).strip()


def _as_text(cell: _Cell) -> str:
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")
