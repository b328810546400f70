"""The columns' names, from the rows above a table."""

import re
from collections import Counter
from itertools import accumulate
from typing import NamedTuple

from wattbid.readers.meters.cells import SUM, TextRow, is_number
from wattbid.readers.meters.column_kinds import NAMES_AN_ID
from wattbid.readers.meters.stamps import kind_of
from wattbid.readers.meters.units import unit_named

_MOST_ROWS = 5
_A_POINT = re.compile(r"metering|zählpunkt|messpunkt|point de", re.IGNORECASE)
# What else a row of units may hold: any unit in brackets, volts, amperes, or a time's format.
_BESIDE_UNITS = re.compile(r"[(\[].*[)\]]|[va-]|[dmyjthsi]+([-:./ ][dmyjthsi]+)+", re.IGNORECASE)


class Header(NamedTuple):
    """`cells` has all that stands above each column. `titles` are the other rows.

    Where only titles tell columns of one name apart, `parts` has those cells and that name.
    """

    names: list[str]
    cells: list[list[str]]
    titles: list[TextRow]
    width: int
    parts: dict[int, tuple[str, ...]]


def is_wording(cells: list[str]) -> bool:
    """Whether a row could be a header: several texts and no figures."""
    filled = [cell for cell in cells if cell]
    has_figures = any(is_number(cell) or kind_of(cell) for cell in filled[:12])
    return not has_figures and (len(filled) > 1 or not cells[0])


def header_in(above: list[TextRow], width: int, first_is_header: bool = False) -> Header:
    rows = above if first_is_header else _header_rows(above, width)
    titles = [row for row in above if row not in rows]
    table = [
        [cell.lstrip("# ") for cell in row.cells[:width]] + [""] * (width - len(row.cells))
        for row in rows
    ]
    units = next((row for row in table[1:] if _are_units(row)), [""] * width)
    named = [row for row in table if row is not units]
    spread = [*map(_spread, named[:-1]), *named[-1:]]
    cells = [[row[n] for row in (*spread, units) if row[n]] for n in range(width)]
    units = [unit.strip("[]()") if unit_named(unit) or unit[:1] in "[(" else "" for unit in units]
    own = _names(named[:1] if first_is_header else spread, units, cells)
    counts, parts = Counter(own), _told_apart(own, titles)
    names = [f"{name} (column {n + 1})" if counts[name] > 1 else name for n, name in enumerate(own)]
    for column, words in parts.items():
        cells[column][:0] = " ".join(words), *words[:-1]
    return Header(names, cells, titles, max((len(row.cells) for row in rows), default=0), parts)


def _told_apart(names: list[str], titles: list[TextRow]) -> dict[int, tuple[str, ...]]:
    """By the rows further up that have a cell for each column. One of ids goes first."""

    def rank(row: list[str]) -> tuple[bool, int]:
        return bool(NAMES_AN_ID.search(row[0]) or _A_POINT.search(row[0])), len(set(row))

    rows = [
        _spread((row.cells + [""] * len(names))[: len(names)])
        for row in titles
        if sum(map(bool, row.cells[1 : len(names)])) > 1
        and not _is_dated(row)
        and not _is_aside(row, len(names))
    ]
    counts = Counter(names)
    labels = {n: tuple[str, ...]() for n, name in enumerate(names) if counts[name] > 1}
    for row in sorted(rows, key=rank, reverse=True):
        longer = {n: (*own, row[n]) for n, own in labels.items()}
        before, after = ({(own, names[n]) for n, own in x.items()} for x in (labels, longer))
        if len(after) > len(before):
            labels = longer
    parts = {n: (*filter(None, own), names[n]) for n, own in labels.items() if any(own)}
    return parts if len(set(parts.values())) == len(parts) else {}


def _spread(row: list[str]) -> list[str]:
    """A name that spans several columns stands only above the first."""
    return list(accumulate(row, lambda last, cell: cell or last, initial=""))[1:]


def _header_rows(above: list[TextRow], width: int) -> list[TextRow]:
    def is_wide(row: TextRow) -> bool:
        return 2 * sum(map(bool, row.cells)) >= width and not _is_dated(row)

    candidates = above[-3:][::-1]
    last = next((row for row in candidates if is_wide(row) and not _is_aside(row, width)), None)
    if not (last := last or next(filter(is_wide, candidates[:1]), None)):
        return []
    rows = [last]
    for row in reversed(above[: above.index(last)][1 - _MOST_ROWS :]):
        spans = any(row.cells[1:width]) and not any(row.cells[width + 1 :]) and not _is_dated(row)
        if row.line + 1 != rows[0].line or not spans or not (is_wide(row) or not row.cells[0]):
            break
        rows.insert(0, row)
    return rows


def _is_aside(row: TextRow, width: int) -> bool:
    """A title or a sum, between the header and the table."""
    first, *others = row.cells
    is_sum = (SUM.match(first) and any(map(is_number, others))) or (
        not first and any(is_number(cell) and not cell.isdigit() for cell in others)
    )
    return bool(is_sum) or (width > 1 and not any(others))


def _is_dated(row: TextRow) -> bool:
    return any(kind_of(cell) in ("date", "stamp") and not cell.isdigit() for cell in row.cells[:4])


def _are_units(row: list[str]) -> bool:
    cells = [cell for cell in row[1:] if cell]
    return any(map(unit_named, cells)) and all(
        unit_named(c) or _BESIDE_UNITS.fullmatch(c) for c in cells
    )


def _names(rows: list[list[str]], units: list[str], cells: list[list[str]]) -> list[str]:
    """From the lowest row, with as many more as it takes to tell the columns apart."""

    def joined(used: list[list[str]]) -> list[str]:
        names = []
        for n, unit in enumerate(units):
            own = " ".join(dict.fromkeys(row[n] for row in used if row[n]))
            name = own or next(
                (c for c in cells[n][::-1] if c.strip("[]()") != unit), f"column {n + 1}"
            )
            names.append(f"{name} ({unit})" if unit else name)
        return names

    used = rows[-1:]
    for row in rows[-2::-1]:
        if len(set(joined(used))) < len(set(joined([row, *used]))):
            used = [row, *(each for each in used if len(set(each[1:]) - {""}) > 1)]
    return joined(used)
