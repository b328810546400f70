"""A meter file's body as arrays, read a block at a time."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from wattbid._arrays import LARGEST_NUMBER, Floats, Ints
from wattbid._progress import report_progress
from wattbid.errors import InputError
from wattbid.readers.meters.blocks import Block, blocks
from wattbid.readers.meters.cells import NO_VALUE
from wattbid.readers.meters.layout import Layout
from wattbid.readers.meters.options import MOST_VALUES
from wattbid.readers.meters.stamps import timelike
from wattbid.readers.numbers import parse_number
from wattbid.readers.sheets import is_uncalculated, on_uncalculated, tidy

_MOST_DISTINCT = 3_000_000
_MOST_TEXTS = 100_000  # in a block. So many are no titles
_PLAIN = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$"
_EITHER = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"


class Coded(NamedTuple):
    """A column of texts, as each row's position among the distinct ones."""

    codes: NDArray[np.int32]
    texts: Any


class Texts(NamedTuple):
    """The cells among the values that hold no number: their rows, columns and texts."""

    rows: Ints
    columns: Ints
    texts: NDArray[np.object_]


@dataclass
class Columns:
    """`values` is [column, row], with NaN for an empty cell. `decimal` is their mark.

    `unusual` has all the cells of the rows that may be titles, headers or sums.
    """

    lines: NDArray[np.int32]
    coded: dict[int, Coded]
    values: Floats
    decimal: str
    texts: Texts
    unusual: dict[int, list[str]]
    overlong: list[int]


def read_columns(
    layout: Layout, coded: list[int], values: list[int], decimal: str | None, notes: list[str]
) -> Columns:
    estimate = layout.sheet.estimated_rows() * max(len(values), 1)
    if estimate > 1.2 * MOST_VALUES and not layout.last_line:
        raise _too_large(estimate)
    body = list(blocks(layout)) if layout.sheet.is_small else None
    mark = decimal or _decimal_mark(layout, iter(body or blocks(layout)), values, notes)
    lines, numbers, texts, parts = [], [], [], {column: list[Any]() for column in coded}
    unusual, overlong, done = dict[int, list[str]](), list[int](), 0
    for block in body or blocks(layout):
        report_progress(0, 1)
        if (count := (done + len(block.lines)) * max(len(values), 1)) > MOST_VALUES:
            raise _too_large(count)
        read, odd = _numbers(layout, block, values, mark)
        filled = odd.rows[~np.isin(odd.columns, layout.blank)]
        if len(filled) > _MOST_TEXTS:
            raise not_a_number(
                layout, block.lines[odd.rows[-1]], odd.columns[-1], odd.texts[-1], mark
            )
        unusual |= {done + row: cells for row, cells in _unusual_rows(layout, block, filled)}
        lines.append(block.lines)
        numbers.append(read)
        texts.append(odd._replace(rows=odd.rows + done))
        overlong += block.overlong
        for column in coded:
            parts[column].append(block.columns[column].dictionary_encode())
        done += len(block.lines)
    if not lines:
        raise InputError("there are no rows below the header.")
    joined = np.concatenate(numbers, axis=1)
    numbers.clear()
    labels = {n: _joined(parts.pop(n)) for n in coded}
    all_texts = Texts(*map(np.concatenate, zip(*texts, strict=True)))
    return Columns(np.concatenate(lines), labels, joined, mark, all_texts, unusual, overlong)


def not_a_number(layout: Layout, line: int, column: int, text: str, mark: str) -> InputError:
    place = f"line {line}, column {layout.names[column]!r}"
    if is_uncalculated(text):
        return InputError(f"{place}: {on_uncalculated(text)}")
    advice = "Correct or empty the cell" + ", or name the other columns with --column" * (
        len(layout.values) > 1
    )
    return InputError(
        f"{place}: {text!r:.40} is not a number with {mark!r} as the decimal mark. {advice}."
    )


def _unusual_rows(layout: Layout, block: Block, with_text: Ints) -> Iterator[tuple[int, list[str]]]:
    unusual = np.zeros(len(block.lines), dtype=bool)
    unusual[with_text] = True
    for role, column in layout.when.items():
        cells = block.columns[column]
        if role.startswith("part"):  # under a time format, it may begin with anything
            unusual |= (role == "part 0") & ~np.asarray(pc.match_substring_regex(cells, r"\d"))
        else:
            # A date may stand only in its day's first row.
            is_blank = np.asarray(pc.equal(cells, "")) if role == "date" else False
            unusual |= ~(timelike(cells) | (is_blank & (len(layout.when) > 1)))
    if len(rows := np.flatnonzero(unusual)):
        table = zip(*(column.take(rows).to_pylist() for column in block.columns), strict=True)
        yield from zip(rows.tolist(), ([*map(tidy, cells)] for cells in table), strict=True)


def _too_large(count: float) -> InputError:
    return InputError(
        f"about {count:,.0f} values are over the limit of {MOST_VALUES:,}. "
        "Split the file, or if it has a column for each series, choose some with --column."
    )


def _joined(parts: list[Any]) -> Coded:
    whole = pa.chunked_array(parts).unify_dictionaries()
    texts = whole.chunk(0).dictionary
    if len(texts) > _MOST_DISTINCT:
        raise InputError(f"a column has over {_MOST_DISTINCT:,} different texts. Split the file.")
    codes = np.concatenate([np.asarray(chunk.indices) for chunk in whole.chunks])
    # Texts that differ only in their padding are one.
    odd = pc.any(pc.match_substring_regex(texts, r'^[\s="]|\s$|[^ -~]')).as_py()
    trimmed = (
        pa.array(map(tidy, texts.to_pylist()), pa.string()) if odd else texts
    ).dictionary_encode()
    return Coded(np.asarray(trimmed.indices)[codes] if odd else codes, trimmed.dictionary)


def _cells(layout: Layout, block: Block, columns: list[int]) -> Any:
    parts = [
        pc.replace_substring_regex(block.columns[n], rf"{re.escape(suffix)}\s*$", "")
        if (suffix := layout.suffixes.get(n))
        else block.columns[n]
        for n in columns
    ]
    return pc.utf8_trim_whitespace(pa.concat_arrays(parts))


def _decimal_mark(
    layout: Layout, body: Iterator[Block], columns: list[int], notes: list[str]
) -> str:
    """The first number that only one mark can explain decides: 1,5 tells, but 1,500 does not."""
    unclear, large = None, False
    for block in body:
        cells = _cells(layout, block, columns)
        either = pc.match_substring_regex(cells, _EITHER)
        telling = pc.and_not(pc.match_substring_regex(cells, r"\d[.,]|[.,]\d"), either)
        for text in cells.filter(telling)[:200].to_pylist():
            if len(fitting := [mark for mark in ".," if parse_number(text, mark) is not None]) == 1:
                return fitting[0]
        large = large or pc.any(pc.match_substring_regex(cells, r"^-?[1-9]\d\d+$")).as_py()
        if not unclear and (place := pc.index(either, True).as_py()) >= 0:
            unclear = cells[place].as_py(), _place(layout, block, columns, place)
    if not unclear or ("." in unclear[0] and layout.sheet.separator == ","):
        return "."
    text, place_in_words = unclear
    if large:
        notes.append(f"All other numbers are whole, so the mark in {text} separates thousands.")
        return "," if "." in text else "."
    meanings = " or ".join(f"{parse_number(text, mark):g}" for mark in ".,")
    raise InputError(
        f"{place_in_words}: {text!r} can mean {meanings}. Pass --decimal . or --decimal ,"
    )


def _numbers(layout: Layout, block: Block, columns: list[int], mark: str) -> tuple[Floats, Texts]:
    cells = _cells(layout, block, columns)
    # With a decimal comma, a point must not pass for one.
    pointed = (
        cells
        if mark == "."
        else pc.replace_substring(pc.replace_substring(cells, ".", "'"), ",", ".")
    )
    plain = pc.match_substring_regex(pointed, _PLAIN)
    values = np.array(pc.if_else(plain, pointed, None).cast(pa.float64()), dtype=float)
    rest = np.flatnonzero(~np.asarray(plain))
    others = cells.take(rest).dictionary_encode()
    texts, which = list(map(tidy, others.dictionary.to_pylist())), np.asarray(others.indices)
    known = [np.nan if text.lower() in NO_VALUE else parse_number(text, mark) for text in texts]
    values[rest] = np.array(known, dtype=float)[which]
    wrong = np.flatnonzero(np.array([value is None for value in known], dtype=bool)[which])
    places, rows = np.divmod(rest[wrong], len(block.lines))
    odd = Texts(rows, np.array(columns)[places], np.array(texts, dtype=object)[which[wrong]])
    if (huge := abs(values) > LARGEST_NUMBER).any():
        place = _place(layout, block, columns, int(huge.argmax()))
        raise InputError(f"{place}: this is past the limit of {LARGEST_NUMBER:g}.")
    return values.reshape(len(columns), len(block.lines)), odd


def _place(layout: Layout, block: Block, columns: list[int], cell: int) -> str:
    column, row = divmod(cell, len(block.lines))
    return f"line {block.lines[row]}, column {layout.names[columns[column]]!r}"
