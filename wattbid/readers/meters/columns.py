"""A meter file's body as arrays, read a block at a time."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from wattbid._arrays import LARGEST_NUMBER, Floats
from wattbid._progress import report_progress
from wattbid.errors import InputError
from wattbid.readers.meters.blocks import Block, blocks
from wattbid.readers.meters.layout import NO_VALUE, Layout
from wattbid.readers.meters.options import MOST_VALUES
from wattbid.readers.numbers import parse_number
from wattbid.readers.sheets import tidy

_MOST_DISTINCT = 3_000_000
_PLAIN = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$"
_EITHER = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"


class Coded(NamedTuple):
    """A column of texts, as each row's position among the distinct ones."""

    codes: NDArray[np.int32]
    texts: Any


@dataclass
class Columns:
    """`values` is [column, row], with NaN for an empty cell."""

    lines: NDArray[np.int32]
    coded: dict[int, Coded]
    values: Floats


def read_columns(
    layout: Layout, coded: list[int], values: list[int], decimal: str | None, notes: list[str]
) -> Columns:
    estimate = layout.sheet.estimated_rows() * max(len(values), 1)
    if estimate > 1.2 * MOST_VALUES:
        raise _too_large(estimate)
    body = list(blocks(layout)) if layout.sheet.is_small else None
    mark = decimal or _decimal_mark(layout, iter(body or blocks(layout)), values, notes)
    lines, numbers, parts = [], [], {column: list[Any]() for column in coded}
    faults: dict[int, InputError] = {}
    for block in body or blocks(layout):
        report_progress(0, 1)
        lines.append(block.lines)
        if (count := sum(map(len, lines)) * max(len(values), 1)) > MOST_VALUES:
            raise _too_large(count)
        numbers.append(_numbers(layout, block, values, mark, faults))
        for column in coded:
            parts[column].append(block.columns[column].dictionary_encode())
    if not lines:
        raise InputError("there are no rows below the header.")
    joined = np.concatenate(numbers, axis=1)
    numbers.clear()
    for place, fault in faults.items():
        if not np.isnan(joined[place]).all():
            raise fault
    return Columns(np.concatenate(lines), {n: _joined(parts.pop(n)) for n in coded}, joined)


def _too_large(count: float) -> InputError:
    return InputError(
        f"about {count:,.0f} values are over the limit of {MOST_VALUES:,}. "
        "Choose some with --column, or split the file."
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


def _numbers(
    layout: Layout, block: Block, columns: list[int], mark: str, faults: dict[int, InputError]
) -> Floats:
    """Text in a column that began blank goes to `faults`: it may be a column of remarks."""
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
    for place, first in zip(
        *np.unique(rest[wrong] // len(block.lines), return_index=True), strict=True
    ):
        fault = InputError(
            f"{_place(layout, block, columns, rest[wrong[first]])}: "
            f"{texts[which[wrong[first]]]!r:.40} is not a number with {mark!r} as the decimal "
            "mark. Correct the cell, or name the other columns with --column."
        )
        if columns[place] not in layout.blank:
            raise fault
        faults.setdefault(place, fault)
    if (huge := abs(values) > LARGEST_NUMBER).any():
        place = _place(layout, block, columns, int(huge.argmax()))
        raise InputError(f"{place}: this is past the limit of {LARGEST_NUMBER:g}.")
    return values.reshape(len(columns), len(block.lines))


def _place(layout: Layout, block: Block, columns: list[int], cell: int) -> str:
    column, row = divmod(cell, len(block.lines))
    return f"line {block.lines[row]}, column {layout.names[columns[column]]!r}"
