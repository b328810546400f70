"""Rows of cells out of a CSV or xlsx file. Every table that users bring comes through here."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from functools import cached_property, partial
from itertools import islice
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from wattbid.errors import InputError
from wattbid.readers.files import TextFile

_SEPARATORS = ",", ";", "\t", "|"
_HEAD_ROWS = 120
_MOST_UNZIPPED_BYTES = 300_000_000
_MOST_COLUMNS = 30_000
_INVISIBLE = str.maketrans("", "", "\ufeff\u200b")
_AS_FORMULA = re.compile(r'="([^"]*)"')  # how exports keep a spreadsheet from eating zeros


class Number(float):
    """A spreadsheet's own number. As text, it cannot be mistaken for one with thousands marks."""

    def __str__(self) -> str:
        text = repr(float(self)).removesuffix(".0")
        return text + "0" * bool(re.fullmatch(r"-?\d{1,3}\.\d{3}", text))


type Cell = str | Number
type Row = tuple[int, list[Cell]]  # with its line number


@dataclass(eq=False)
class Sheet:
    """A worksheet, or a text file under one of the separators that it may have."""

    separator: str
    rows: Callable[[], Iterator[Row]]
    file: TextFile | None = None

    @cached_property
    def head(self) -> list[Row]:
        """Its first rows that are not empty. A wrong separator may find none."""
        try:
            return list(islice(self.rows(), _HEAD_ROWS))
        except InputError:
            if self.separator == _SEPARATORS[0] or not self.separator:
                raise
            return []

    @property
    def is_small(self) -> bool:
        return not self.file or self.file.is_small

    def texts(self) -> Iterator[tuple[int, str]]:
        return self.file.blocks() if self.file else iter(())

    def estimated_rows(self) -> float:
        return self.file.estimated_lines() if self.file else 0


def open_sheets(file: TextFile) -> list[Sheet]:
    if file.opening.startswith(b"PK\x03\x04"):
        return _worksheets(file.path)
    _, beginning = next(file.blocks(), (1, ""))
    used = [mark for mark in _SEPARATORS if mark in beginning[:200_000]] or [","]
    return [Sheet(mark, partial(_text_rows, file, mark), file) for mark in used]


def split_rows(text: str, separator: str, first_line: int = 1) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        for _, cells in numbered_rows(reader):
            yield first_line - 1 + reader.line_num, cells
    except csv.Error as error:
        line = first_line - 1 + reader.line_num
        raise InputError(f"line {line}: {error}. Look for an open quote.") from None


def numbered_rows(values: Iterable[Iterable[object]]) -> Iterator[Row]:
    for line, row in enumerate(values, start=1):
        cells = [_cell(value) for value in islice(row, _MOST_COLUMNS + 1)]
        if len(cells) > _MOST_COLUMNS:
            raise InputError(
                f"line {line} has over {_MOST_COLUMNS:,} cells, the limit. Split the file."
            )
        if any(cell != "" for cell in cells):
            yield line, cells


def tidy(text: str) -> str:
    text = text.translate(_INVISIBLE).strip()
    return found[1] if text[:1] == "=" and (found := _AS_FORMULA.fullmatch(text)) else text


def _text_rows(file: TextFile, separator: str) -> Iterator[Row]:
    for line, text in file.blocks():
        yield from split_rows(text, separator, line)


def _worksheets(path: Path) -> list[Sheet]:
    from openpyxl import load_workbook

    try:
        with ZipFile(path) as archive:
            unzipped = sum(part.file_size for part in archive.infolist())
        if unzipped <= _MOST_UNZIPPED_BYTES:
            workbook = load_workbook(io.BytesIO(path.read_bytes()), read_only=True, data_only=True)
    except Exception as error:  # openpyxl lets zip, XML and key errors through
        raise InputError(f"cannot be opened as xlsx: {error}. Save it again.") from None
    if unzipped > _MOST_UNZIPPED_BYTES:
        limit = _MOST_UNZIPPED_BYTES // 10**6
        raise InputError(f"unpacks to over {limit} MB, the limit for xlsx. Save it as CSV.")
    return [Sheet("", partial(_worksheet_rows, sheet)) for sheet in workbook.worksheets]


def _worksheet_rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs state them wrongly
    try:
        yield from numbered_rows(sheet.values)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"cannot be read as xlsx: {error}. Save it again.") from None


def _cell(value: object) -> Cell:
    if isinstance(value, str):
        return tidy(value)
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Number(value)
    if isinstance(value, datetime):
        # A spreadsheet's times are fractions of a day, and come back a little off.
        text = (value + timedelta(seconds=0.5)).replace(microsecond=0).isoformat(" ")
        return text.removesuffix(" 00:00:00")
    if isinstance(value, time):
        value = timedelta(
            hours=value.hour,
            minutes=value.minute,
            seconds=value.second,
            microseconds=value.microsecond,
        )
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return "" if value is None else tidy(str(value))
