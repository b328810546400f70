"""The rows below a header, as columns of text."""

import io
import sys
from collections.abc import Iterable, Iterator
from itertools import batched, takewhile
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import csv

from wattbid.readers.meters.layout import Layout
from wattbid.readers.sheets import Row, split_rows

_CELLS_IN_A_BLOCK = 1_000_000


class Block(NamedTuple):
    lines: NDArray[np.int32]
    columns: list[Any]
    overlong: tuple[int, ...] = ()
    """The lines that have more cells than the header."""


def blocks(layout: Layout) -> Iterator[Block]:
    """Arrow splits what is regular. What it refuses goes through the same reader as any table."""
    sheet, width, first_line = layout.sheet, len(layout.names), layout.first_line
    last_line = layout.last_line or sys.maxsize
    if not sheet.separator:
        rows = takewhile(lambda row: row[0] <= last_line, sheet.rows())
        yield from _from_rows(layout, (row for row in rows if row[0] >= first_line))
        return
    for line, text in takewhile(lambda block: block[0] <= last_line, sheet.texts()):
        if line < first_line:
            text, line = (
                "".join(text.split("\n", first_line - line)[first_line - line :]),
                first_line,
            )
        if layout.last_line:
            text = "\n".join(text.split("\n")[: max(last_line - line + 1, 0)])
        if block := _by_arrow(text, line, sheet.separator, width):
            yield block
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
        named = max(width, layout.header.width)
        overlong = tuple(line for line, cells in some if any(cell != "" for cell in cells[named:]))
        padded = [[*map(str, cells[:width]), *[""] * (width - len(cells))] for _, cells in some]
        columns = [pa.array(column, pa.string()) for column in zip(*padded, strict=True)]
        yield Block(np.array([line for line, _ in some], np.int32), columns, overlong)
