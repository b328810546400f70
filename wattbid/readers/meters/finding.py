"""Where the table is in a file, whatever stands above it."""

from collections.abc import Iterator
from itertools import dropwhile, groupby, islice, takewhile
from typing import NamedTuple

from wattbid._words import listed
from wattbid.errors import InputError, unknown_name
from wattbid.readers.meters.cells import TextRow, is_number
from wattbid.readers.meters.header import is_wording
from wattbid.readers.meters.options import MeterOptions, matches
from wattbid.readers.meters.stamps import kind_of
from wattbid.readers.sheets import Row, Sheet

_ROWS_SEARCHED = 1500
_MOSTLY_NUMBERS, _SOME_NUMBERS = -1, -2


class Found(NamedTuple):
    """`rows` are the table's first, and `above` all that come before them."""

    sheet: Sheet
    above: list[TextRow]
    rows: list[TextRow]
    rank: tuple[int, ...]


class _Shape(NamedTuple):
    """`anchor` is the place of a row's time or date, or else tells how numeric the row is."""

    anchor: int | None
    dated: bool
    timed: bool
    has_numbers: bool


class _Run(NamedTuple):
    """Rows in a row that have one anchor."""

    start: int
    length: int
    anchor: int
    dated: bool
    timed: bool


def find_table(sheets: list[Sheet], options: MeterOptions, notes: list[str]) -> Found:
    """In the sheet, or way of splitting the lines, that has the likeliest."""
    tables = [found for sheet in sheets if (found := _in(sheet, options))]
    if not tables and options.header_row:
        raise InputError(f"no rows of numbers follow line {options.header_row}.", "header_row")
    if not tables:
        raise InputError(
            "no rows of times and numbers were found. If this is a meter or price file, give the "
            "line of its header with --header-row."
        )
    best = max(tables, key=lambda found: found.rank)
    others = {found.sheet.name: None for found in tables if found.rank[0]}
    if left_out := [name for name in others if name != best.sheet.name]:
        notes.append(
            f"Only {best.sheet.name!r} was read, and not {listed(map(repr, left_out), 4)}. "
            "Choose another with --sheet."
        )
    return best


def chosen_sheets(sheets: list[Sheet], options: MeterOptions, notes: list[str]) -> list[Sheet]:
    if not options.sheet or not sheets[0].name:
        notes += options.without_effect("sheet", reason="this is not an xlsx or zip file")
        return sheets
    if not (chosen := [sheet for sheet in sheets if matches(options.sheet, sheet.name)]):
        raise InputError(
            unknown_name("sheet", options.sheet, dict.fromkeys(s.name for s in sheets))
        )
    return chosen


def _in(sheet: Sheet, options: MeterOptions) -> Found | None:
    if not sheet.head:
        return None
    if options.header_row:
        return _below(sheet, options.header_row, options)
    rows = _texts(iter(sheet.head), options)
    best = _best_run(runs := _runs(rows))
    if (
        len(rows) >= 100
        and (not best or best.start + best.length < len(rows))
        and not (best and best.timed and best.length > 2)
    ):
        best = _best_run(
            runs := _runs(rows := _texts(islice(sheet.rows(), _ROWS_SEARCHED), options))
        )
    if not best:
        return None
    start = _first_block(rows, runs, best)
    while start > 1 and _is_broken(rows[start - 1].cells, rows[start].cells, best.anchor):
        start -= 1
    rank = (
        best.anchor >= 0,
        best.dated,
        best.timed,
        best.anchor == _MOSTLY_NUMBERS,
        len(rows[start].cells),
    )
    return Found(sheet, rows[:start], rows[start:], rank)


def _below(sheet: Sheet, header: int, options: MeterOptions) -> Found | None:
    try:
        rows = _texts(islice(dropwhile(lambda row: row[0] < header, sheet.rows()), 120), options)
    except InputError:  # under the wrong separator
        return None
    shapes = [_shape(row.cells) for row in rows]
    start = next(
        (n for n, shape in enumerate(shapes) if n and (shape.has_numbers or shape.dated)), None
    )
    if start is None or rows[0].line != header:
        return None
    clocked = shapes[start].dated or shapes[start].timed
    fits = len(rows[0].cells) == len(rows[start].cells)
    return Found(
        sheet,
        rows[:start],
        rows[start:],
        (clocked, len(rows[0].cells) > 1, fits, len(rows[0].cells)),
    )


def _texts(rows: Iterator[Row], options: MeterOptions) -> list[TextRow]:
    within = takewhile(lambda row: row[0] <= (options.last_row or row[0]), rows)
    return [TextRow(line, list(map(str, cells))) for line, cells in within]


def _shape(cells: list[str]) -> _Shape:
    kinds = [kind_of(cell) for cell in cells[:12]]
    date = next((n for n, kind in enumerate(kinds) if kind in ("stamp", "date")), None)
    time = kinds.index("time") if "time" in kinds else None
    filled = [cell for n, cell in enumerate(cells[:40]) if cell and n != date]
    numbers = sum(map(is_number, filled))
    numeric = _MOSTLY_NUMBERS if 2 * numbers > len(filled) else _SOME_NUMBERS if numbers else None
    anchor = next((place for place in (time, date) if place is not None), numeric)
    return _Shape(anchor, date is not None, time is not None or "stamp" in kinds, numbers > 0)


def _runs(rows: list[TextRow]) -> list[_Run]:
    runs, start = [], 0
    for anchor, group in groupby((_shape(row.cells) for row in rows), lambda shape: shape.anchor):
        _, dated, timed, numbers = zip(*group, strict=True)
        # A long run of times is a table even if its values are blank at first.
        if anchor is not None and (
            any(numbers) or (len(dated) > 11 and len(rows[start].cells) > 1)
        ):
            runs.append(_Run(start, len(dated), anchor, any(dated), any(timed)))
        start += len(dated)
    return runs


def _best_run(runs: list[_Run]) -> _Run | None:
    """Times go before mere dates, as a table does before its summary by day."""
    shortest = 3 if any(run.length > 11 for run in runs) else 1

    def rank(run: _Run) -> tuple[int, ...]:
        return (
            run.length >= shortest,
            run.timed,
            run.dated,
            run.anchor == _MOSTLY_NUMBERS,
            run.length,
        )

    return max(runs, key=rank, default=None)


def _first_block(rows: list[TextRow], runs: list[_Run], best: _Run) -> int:
    """A table may be in blocks, or have a stray row in it."""
    start, width = best.start, len(rows[best.start].cells)
    for run in reversed(
        [run for run in runs if run.start < best.start and run.anchor == best.anchor]
    ):
        between = rows[run.start + run.length : start]
        if run.anchor < 0:
            belongs = (
                not any(is_wording(row.cells) for row in between)
                and len(rows[run.start].cells) == width
            )
        else:
            headed = run.start and is_wording(rows[run.start - 1].cells)
            alike = run.timed == best.timed and len(rows[run.start].cells) >= min(width, 2)
            repeats = headed and rows[run.start - 1].cells == rows[best.start - 1].cells
            belongs = bool(
                repeats
                or (alike and run.length > 2)
                or not any(is_wording(r.cells) for r in between)
            )
        start = run.start if belongs else start
    return start


def _is_broken(cells: list[str], reading: list[str], anchor: int) -> bool:
    """Whether a row above the first reading is one too, with a fault in its time."""
    alike = 0 <= anchor < len(cells) == len(reading) and cells[anchor][:4] == reading[anchor][:4]
    return alike and not kind_of(cells[anchor]) and _shape(cells).has_numbers
