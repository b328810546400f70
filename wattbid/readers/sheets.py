"""Rows of cells out of a CSV or xlsx file. Every table that users bring comes through here."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from functools import cached_property, partial
from itertools import islice
from pathlib import Path, PurePosixPath
from shutil import copyfileobj, rmtree
from tempfile import mkdtemp
from typing import Any
from weakref import finalize
from zipfile import ZipFile, ZipInfo

from wattbid._words import listed
from wattbid.errors import InputError
from wattbid.readers.files import TextFile

_SEPARATORS = ",", ";", "\t", "|"
_HEAD_ROWS = 120
_MOST_UNZIPPED_BYTES = 300_000_000
_TABLES_IN_A_ZIP = ".csv", ".tsv", ".txt", ".dat", ".nem12", ".xlsx", ""
_MOST_MEMBERS = 5000
# How files begin that are no tables. A header such as <DATE> <TIME> is none of them.
_OTHER_FORMATS = {
    "HTML": re.compile(r"(<\?xml[^>]*>\s*)?<(!doctype html|html|table)[\s>]", re.IGNORECASE),
    "XML": re.compile(r"<\?xml|<[\w:.-]+\s[^>]*xmlns|<[\w:.-]+[\s>].*</", re.DOTALL),
    "JSON": re.compile(r'(\[\s*)?\{\s*"[^"]*"\s*:'),
}
_MOST_COLUMNS = 30_000
_INVISIBLE = str.maketrans(
    "\u00a0\u2007\u2009\u202f", "    ", "\ufeff\u200b\u200e\u200f\u2060\u00ad"
)
_UNCALCULATED = "\ue000"  # begins the text of a formula that has no stored value
_HELPER_FILES = "._", "~$", ".~lock", ".DS_Store"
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
    """A worksheet, or a text file under one of the separators that it may have.

    `name` is a worksheet's, or that of a file in a zip archive.
    """

    separator: str
    rows: Callable[[], Iterator[Row]]
    file: TextFile | None = None
    name: str = ""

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


def open_sheets(file: TextFile, notes: list[str]) -> list[Sheet]:
    if file.opening.startswith(b"PK\x03\x04"):
        return _unpacked(file, notes)
    _, beginning = next(file.blocks(), (1, ""))
    for name, opening in _OTHER_FORMATS.items():
        if opening.match(beginning[:2000].lstrip()):
            raise InputError(
                f"is {name}, which is not read. Export the data as CSV or xlsx instead, or open "
                "it in a spreadsheet program and save it so."
            )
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


def is_helper_file(name: str) -> bool:
    """macOS and office programs leave these beside the real ones."""
    return name.startswith(_HELPER_FILES)


def is_uncalculated(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.startswith(_UNCALCULATED)


def on_uncalculated(cell: str) -> str:
    return (
        f"the formula in {cell.removeprefix(_UNCALCULATED)} has no stored value. Open the file in "
        "Excel or LibreOffice and save it, or type the value in its place."
    )


def _text_rows(file: TextFile, separator: str) -> Iterator[Row]:
    for line, text in file.blocks():
        yield from split_rows(text, separator, line)


def _unpacked(file: TextFile, notes: list[str]) -> list[Sheet]:
    """An xlsx file's worksheets, or the tables in any other zip archive."""
    try:
        with ZipFile(file.path) as archive:
            if sum(part.file_size for part in archive.infolist()) > _MOST_UNZIPPED_BYTES:
                raise InputError(
                    f"unpacks to over {_MOST_UNZIPPED_BYTES // 10**6} MB, the limit for xlsx and "
                    "zip. Save it as CSV, or unpack it."
                )
            is_workbook = {"[Content_Types].xml", "mimetype"} & set(names := archive.namelist())
            if not is_workbook and not file.archive:
                return _members(archive, file, notes)
            parts = (archive.read(name) for name in names if "worksheets/" in name)
            has_formulas = any(re.search(rb"<(\w+:)?f[ />]", part) for part in parts)
        return _worksheets(file.path.read_bytes(), has_formulas)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets zip, XML and key errors through
        raise InputError(f"cannot be opened as xlsx or zip: {error}. Save it again.") from None


def _members(archive: ZipFile, outer: TextFile, notes: list[str]) -> list[Sheet]:
    """A member that cannot be read is left out, with a note."""
    files = [
        (PurePosixPath(member.filename), member)
        for member in archive.infolist()
        if not member.is_dir() and not is_helper_file(PurePosixPath(member.filename).name)
    ]
    if len(files) > _MOST_MEMBERS:
        raise InputError(
            f"holds {len(files):,} files, and the limit for a zip archive is {_MOST_MEMBERS:,}. "
            "Unpack it, and name the files that you need."
        )
    sheets, folder = list[Sheet](), Path(mkdtemp(prefix="wattbid-"))
    finalize(outer, rmtree, folder, ignore_errors=True)
    others, faults = list[PurePosixPath](), list[str]()
    for number, (name, member) in enumerate(files):
        if name.suffix.lower() not in _TABLES_IN_A_ZIP:
            others.append(name)
            continue
        try:
            # Under a name of ours, since the archive's could lead anywhere.
            _unpack(archive, member, copy := folder / str(number))
            own = open_sheets(outer.unpacked_to(copy), notes)
            for sheet in own:
                sheet.name = f"{name} {sheet.name}".strip()
            sheets += [sheet for sheet in own if sheet.head] or own
        except InputError as error:
            faults.append(f"{name}: {error}")
    if not sheets and faults:
        raise InputError(faults[0])
    if not sheets:
        only = f", only {listed(others, 4)}" if others else ""
        raise InputError(f"this zip archive holds no CSV or xlsx file{only}. Export one of those.")
    if faults:
        more = f" So were {len(faults) - 1:,} more." if len(faults) > 1 else ""
        notes.append(f"{faults[0]} It was left out.{more}")
    if others:
        notes.append(f"Left out for being neither CSV nor xlsx: {listed(others, 4)}.")
    return sheets


def _unpack(archive: ZipFile, member: ZipInfo, path: Path) -> None:
    try:
        with archive.open(member) as packed, path.open("wb") as copy:
            copyfileobj(packed, copy)
    except Exception as error:  # each way of packing has errors of its own
        raise InputError(f"cannot be unpacked: {error}. Pack it again.") from None


def _worksheets(content: bytes, has_formulas: bool) -> list[Sheet]:
    from openpyxl import load_workbook

    def sheets(data_only: bool) -> Any:
        return load_workbook(io.BytesIO(content), read_only=True, data_only=data_only).worksheets

    stored = sheets(data_only=True)
    written = sheets(data_only=False) if has_formulas else [None] * len(stored)
    return [
        Sheet("", partial(_worksheet_rows, values, formulas), name=values.title)
        for values, formulas in zip(stored, written, strict=True)
    ]


def _worksheet_rows(stored: Any, written: Any) -> Iterator[Row]:
    for sheet in filter(None, (stored, written)):
        sheet.reset_dimensions()  # some programs state them wrongly
    try:
        if written:
            pairs = zip(stored.rows, written.rows, strict=True)
            yield from numbered_rows(map(_stored_value, *rows) for rows in pairs)
        else:
            yield from numbered_rows(stored.values)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"cannot be read as xlsx: {error}. Save it again.") from None


def _stored_value(stored: Any, written: Any) -> object:
    """A formula whose result is an empty text has that stored, with the type str."""
    lacks_one = written.data_type == "f" and stored.value is None and stored.data_type != "str"
    return _UNCALCULATED + written.coordinate if lacks_one else stored.value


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
