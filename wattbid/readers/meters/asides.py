"""The rows in a table that hold no reading: titles, repeated headers, sums and legends."""

import re
from typing import NamedTuple
from unicodedata import normalize

import numpy as np
import pyarrow as pa

from wattbid._arrays import Bools, Ints
from wattbid._words import listed
from wattbid.errors import InputError
from wattbid.readers.meters.cells import SUM, TextRow
from wattbid.readers.meters.column_kinds import WHEN
from wattbid.readers.meters.columns import Coded, Columns, not_a_number
from wattbid.readers.meters.header import header_in
from wattbid.readers.meters.layout import Layout
from wattbid.readers.meters.stamps import dates_in
from wattbid.readers.sheets import is_uncalculated, on_uncalculated

_OF_A_DAY = re.compile(
    r"\b(\d\d?:\d\d(:\d\d)?|(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?)\b", re.I
)


class Blocks(NamedTuple):
    """A table in parts. `header_of` is each row's place in `headers`, each of which has names.

    `title` is each row's title without its dates, for where that alone tells meters apart.
    """

    headers: list[tuple[str, ...]]
    header_of: Ints | None
    title: Coded | None


def review(
    layout: Layout, columns: Columns, chosen: list[int], timed: Bools, notes: list[str]
) -> Blocks:
    """Refuse a row that should be a reading and is broken, and say which others were left out."""
    _check_readings(layout, columns, chosen, timed)
    rows, headers = np.flatnonzero(~timed), {tuple(layout.names): 0}
    if not len(rows):
        return Blocks(list(headers), None, None)
    reviewer, starts, own_headers, titles = _Reviewer(layout, columns, timed), [0], [0], [""]
    for group in np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1):
        names, title = reviewer.read(group.tolist())
        if names or title:
            starts.append(int(group[-1]) + 1)
            own_headers.append(
                headers.setdefault(names, len(headers)) if names else own_headers[-1]
            )
            titles.append(_undated(title) or titles[-1])
            titles[0] = titles[0] or _undated(layout.header.titles[-len(title) :] if title else [])
    if left_out := reviewer.left_out:
        lines = (
            f"Line {left_out[0]} has" if len(left_out) == 1 else f"Lines {listed(left_out, 4)} have"
        )
        notes.append(f"{lines} no time, and {'was' if len(left_out) == 1 else 'were'} left out.")
    sizes, coded = np.diff(starts, append=len(timed)), pa.array(titles).dictionary_encode()
    return Blocks(
        list(headers),
        np.repeat(own_headers, sizes) if len(headers) > 1 else None,
        Coded(np.asarray(coded.indices).repeat(sizes), coded.dictionary) if any(titles) else None,
    )


def labelled_sums(layout: Layout, columns: Columns) -> Bools | bool:
    """Rows that call themselves a total. Where many do, it is the name of a register."""
    found: Bools | bool = False
    for column in *layout.ids, *layout.labels:
        codes, texts = columns.coded[column]
        sums = [
            n for n, text in enumerate(texts[:5000].to_pylist()) if SUM.fullmatch(text.rstrip(":"))
        ]
        if sums and 12 * (rows := np.isin(codes, sums)).sum() < len(codes):
            found = found | rows
    return found


def _check_readings(layout: Layout, columns: Columns, chosen: list[int], timed: Bools) -> None:
    odd, lines = columns.texts, columns.lines
    if len(overlong := np.intersect1d(columns.overlong, lines[timed] if columns.overlong else [])):
        raise InputError(
            f"line {overlong[0]} has more cells than the rows before it. Check its separators."
        )
    # A column that began blank and has no number at all holds remarks.
    remarks = [
        n
        for place, n in enumerate(chosen)
        if n in layout.blank and np.isnan(columns.values[place, timed]).all()
    ]
    if len(faults := np.flatnonzero(timed[odd.rows] & ~np.isin(odd.columns, remarks))):
        first = faults[odd.rows[faults].argmin()]
        raise not_a_number(
            layout, lines[odd.rows[first]], odd.columns[first], odd.texts[first], columns.decimal
        )


class _Reviewer:
    def __init__(self, layout: Layout, columns: Columns, timed: Bools) -> None:
        self._layout, self._columns, self._timed = layout, columns, timed
        self._last = len(timed) - 1 - int(timed[::-1].argmax()) if timed.any() else -1
        self._block_start = 0
        self.left_out: list[str] = []

    def read(self, group: list[int]) -> tuple[tuple[str, ...], list[TextRow]]:
        """Of some rows in a row: the names that they give the rows below, and their titles."""
        rows = {row: TextRow(int(self._columns.lines[row]), self._cells(row)) for row in group}
        header = header_in(
            [row for row in rows.values() if any(row.cells)], len(self._layout.names)
        )
        is_header = self._names_our_times(header.names) and len(header.titles) < sum(
            any(r.cells) for r in rows.values()
        )
        titles, follows_a_footer = [], False
        for row, text in rows.items():
            if not any(text.cells) and np.isnan(self._columns.values[:, row]).all():
                continue
            if is_header and text not in header.titles and any(text.cells):
                continue
            if not self._is_sum(row, text, group[0]):
                self._check(row, text, is_header, row > self._last >= 0 and follows_a_footer)
                titles.append(text)
            follows_a_footer = True
            words = next(filter(None, text.cells), "a sum")
            words = "a formula" if is_uncalculated(words) else " ".join(words.split())
            self.left_out.append(f"{text.line} ({words[:30].strip()})")
        self._block_start = group[-1] + 1
        if group[-1] > self._last:
            return (), []
        return self._told_apart(header.names) if is_header else (), titles

    def _cells(self, row: int) -> list[str]:
        if cells := self._columns.unusual.get(row):
            return cells
        coded = {
            n: texts[int(codes[row])].as_py() for n, (codes, texts) in self._columns.coded.items()
        }
        return [coded.get(n, "") for n in range(len(self._layout.names))]

    def _names_our_times(self, names: list[str]) -> bool:
        def words(name: str) -> set[str]:
            return set(re.findall(r"[^\W\d]{3,}", name.lower()))

        own = self._layout.names
        return any(
            names[n] == own[n] or words(names[n]) & words(own[n]) or WHEN.search(names[n])
            for n in list(self._layout.when.values())[:1]
        ) and not names[self._layout.values[0]].startswith("column ")

    def _told_apart(self, names: list[str]) -> tuple[str, ...]:
        """A summary by day may have the same name above its values as the table has."""
        own, times = self._layout.names, list(self._layout.when.values())
        spelling = {_plain(name): name for name in own}
        names = [spelling.get(_plain(name), name) for name in names]
        if all(names[n] == own[n] for n in times):
            return tuple(names)
        by, kept = f" by {names[times[0]]}", times + self._layout.blank
        return tuple(name + by * (name == own[n] and n not in kept) for n, name in enumerate(names))

    def _is_sum(self, row: int, text: TextRow, end: int) -> bool:
        if any(SUM.match(cell) for cell in text.cells):
            return True
        values = self._columns.values
        for first in {self._block_start, 0} if not np.isnan(values[:, row]).all() else ():
            for own, stated in zip(values[:20], values[:20, row], strict=True):
                read = own[first:end][self._timed[first:end]]
                if len(read := read[~np.isnan(read)]) > 2 and np.isclose(
                    read.sum(), stated, 2e-3, 0.0051
                ):
                    return True
        return False

    def _check(self, row: int, text: TextRow, above_a_header: bool, in_a_footer: bool) -> None:
        if in_a_footer or np.isnan(self._columns.values[:, row]).all():
            return
        layout, line = self._layout, text.line
        cells = {column: text.cells[column] for column in layout.when.values()}
        spelt = " ".join(cells.values()).strip()
        if formula := next(filter(is_uncalculated, cells.values()), None):
            raise InputError(f"line {line}: {on_uncalculated(formula)}")
        is_a_label = re.match(r"\W*[^\W\d]{3}", spelt) and not re.search(r"\d[:.]\d\d", spelt)
        is_a_footer = (
            row > self._last >= 0
            and not spelt
            and any(re.search(r"[^\W\d]{3}", c) for c in text.cells)
        )
        if self._last >= 0 and (
            is_a_label or is_a_footer or (above_a_header and not spelt[:1].isdigit())
        ):
            return
        advice = "Correct the cell, or say how times are written with --time-format"
        if row > self._last >= 0:
            advice = (
                f"If the table ends before it, pass --last-row {line - 1}. Else {advice.lower()}"
            )
        names = " and ".join(repr(layout.names[column]) for column in cells)
        raise InputError(f"line {line}, column {names}: {spelt!r:.40} is not a time. {advice}.")


def _plain(name: str) -> str:
    """A repeated header may be spelt with other capitals, spaces or brackets."""
    return re.sub(r"[\s_()\[\]]", "", normalize("NFKC", name).casefold())


def _undated(titles: list[TextRow]) -> str:
    words = " ".join(cell for row in titles for cell in row.cells)
    for date in dates_in(words):
        words = words.replace(date, "")
    return " ".join(_OF_A_DAY.sub("", words).split()).strip(" ,;:-")
