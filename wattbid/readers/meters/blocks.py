"""The rows below a header, as columns of text."""

import io
from collections.abc import Iterable, Iterator
from itertools import batched
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from pyarrow import csv

from wattbid.errors import InputError
from wattbid.readers.meters.layout import Layout
from wattbid.readers.sheets import Row, split_rows

_CELLS_IN_A_BLOCK = 1_000_000


class Block(NamedTuple):
    lines: NDArray[np.int32]
    columns: list[Any]


def blocks(layout: Layout) -> Iterator[Block]:
    """Arrow splits what is regular. What it refuses goes through the same reader as any table."""
    sheet, width = layout.sheet, len(layout.names)
    first_line = sheet.head[layout.first_row][0]
    if not sheet.separator:
        yield from _from_rows(layout, (row for row in sheet.rows() if row[0] >= first_line))
        return
    for line, text in sheet.texts():
        if line < first_line:
            text, line = (
                "".join(text.split("\n", first_line - line)[first_line - line :]),
                first_line,
            )
        if block := _by_arrow(text, line, sheet.separator, width):
            yield _without_headers(layout, block)
        else:
            yield from _from_rows(layout, split_rows(text, sheet.separator, line))


def _by_arrow(text: str, line: int, separator: str, width: int) -> Block | None:
    names = [str(n) for n in range(width)]
    try:
        table = csv.read_csv(
            io.BytesIO(text.encode()),
            csv.ReadOptions(column_names=names, use_threads=False, block_size=4 * len(text) + 64),
            csv.ParseOptions(delimiter=separator),
            csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    # Blank lines and cells of several lines would put the line numbers off.
    if len(table) != text.rstrip("\n").count("\n") + 1 or f'{separator} "' in text:
        return None
    lines = np.arange(line, line + len(table), dtype=np.int32)
    return Block(lines, [column.combine_chunks() for column in table.columns])


def _from_rows(layout: Layout, rows: Iterable[Row]) -> Iterator[Block]:
    width = len(layout.names)
    for some in batched(rows, max(_CELLS_IN_A_BLOCK // width, 1)):
        for line, cells in some:
            if any(cell != "" for cell in cells[width:]):
                raise InputError(
                    f"line {line} has more cells than the rows before it. Check its separators."
                )
        padded = [[*map(str, cells[:width]), *[""] * (width - len(cells))] for _, cells in some]
        columns = [pa.array(column, pa.string()) for column in zip(*padded, strict=True)]
        yield _without_headers(
            layout, Block(np.array([line for line, _ in some], np.int32), columns)
        )


def _without_headers(layout: Layout, block: Block) -> Block:
    """Files that were joined repeat their header."""
    column = layout.values[0]
    kept = pc.not_equal(pc.utf8_trim_whitespace(block.columns[column]), layout.names[column])
    for time in list(layout.when.values())[:1]:
        kept = pc.or_(kept, pc.match_substring_regex(block.columns[time], r"\d"))
    if pc.all(kept).as_py():
        return block
    return Block(block.lines[np.asarray(kept)], [each.filter(kept) for each in block.columns])
