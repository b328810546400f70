"""Each row's time, from whichever columns hold it."""

import re
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from wattbid._arrays import Ints
from wattbid.errors import InputError
from wattbid.readers.meters.clock import midnights
from wattbid.readers.meters.columns import Coded, Columns
from wattbid.readers.meters.layout import Layout
from wattbid.readers.meters.options import MeterOptions
from wattbid.readers.meters.stamps import (
    DAY,
    Seconds,
    Stamps,
    dates_in,
    parse_by_format,
    parse_stamps,
    parse_times,
)

_ZONES_IN_HEADERS = {r"ce[s]?t|me[s]?z": "Europe/Berlin", r"utc|gmt": "UTC"}
_ORDERS_IN_HEADERS = {r"(dd|tt|jj)\W*mm\W*[yja]{2}": "dmy", r"mm\W*dd\W*yy": "mdy"}


@dataclass
class Times:
    """`codes` is each row's position in `distinct`, or -1 for a row with no time.

    With `offsets`, `distinct` is UTC already.
    """

    codes: NDArray[Any]
    distinct: Seconds
    offsets: Seconds | None = None
    at_ends: bool = False


class _Spelt(NamedTuple):
    """The ways in which times are written, as they first come up, and each row's place there."""

    codes: NDArray[Any]
    stamps: Stamps


def zone_of(
    layout: Layout, options: MeterOptions, default: str | None, notes: list[str]
) -> str | None:
    """The option, else what the header of the times says, else the default."""
    for pattern, zone in _ZONES_IN_HEADERS.items() if not options.timezone else ():
        if re.search(rf"(?<![a-z])({pattern})(?![a-z]|[+-]\d)", layout.time_header, re.IGNORECASE):
            notes.append(f"The header's time zone was taken for {zone}.")
            return zone
    return options.timezone or default


def read_times(
    layout: Layout, columns: Columns, options: MeterOptions, zone: str | None, notes: list[str]
) -> Times:
    when, reader = layout.when, _Reader(layout, columns, options, notes)
    if not (spelt := reader.spelt()):
        notes += options.without_effect("stamps", reason="the rows are counted from start")
        return reader.counted()
    notes += [spelt.stamps.note] * bool(spelt.stamps.note)
    notes += options.without_effect("start", reason="the file has dates. To move it, use move_to")
    if not spelt.stamps.needs_order:
        notes += options.without_effect("dates", reason="the dates can be read in only one way")
    if numbered := "counter" in when or ("hour" in when and "minute" not in when):
        notes += options.without_effect("stamps", reason="the intervals of a day are numbered")
    times = _on_one_axis(spelt, zone, numbered, notes)
    if layout.beside_counter and not numbered and not _has_whole_days(times, columns):
        times.at_ends = True
    if options.stamps and not numbered:
        times.at_ends = options.stamps == "end"
    elif not numbered and (times.at_ends or layout.stamps_ends or _looks_like_ends(times)):
        times.at_ends = True
        notes.append("Times were read as the ends of intervals; else pass --stamps start.")
    return times


def combined(days: Times, into_day: Seconds) -> Times:
    dated = days.codes >= 0
    place, distinct = pd.factorize((days.distinct[days.codes] + into_day)[dated], sort=True)
    codes = np.full(len(dated), -1, dtype=np.int32)
    codes[dated] = place
    return Times(codes, distinct)


def _on_one_axis(spelt: _Spelt, zone: str | None, numbered: bool, notes: list[str]) -> Times:
    day, into_day, offset, readable, *_ = spelt.stamps
    day, into_day, offset = (
        day[readable],
        into_day[readable],
        None if offset is None else offset[readable],
    )
    at_ends = False
    if offset is None and len(day):
        if not numbered and _closes_its_day(day, into_day):
            into_day = np.where(into_day == 0, DAY, into_day)
            notes.append("00:00 comes last in its day, and was read as 24:00.")
        at_ends = bool(not numbered and into_day.min() > 0 and into_day.max() >= DAY)
        if _counts_real_time(day, into_day, zone, numbered):
            at_ends = bool(not numbered and into_day.min() > 0)
            offset = day - midnights(day, zone or "UTC")
    real = day + into_day - (0 if offset is None else offset)
    distinct, first, place = np.unique(real, return_index=True, return_inverse=True)
    codes = np.full(len(readable), -1, dtype=np.int32)
    codes[readable] = place
    return Times(codes[spelt.codes], distinct, None if offset is None else offset[first], at_ends)


def _closes_its_day(day: Seconds, into_day: Seconds) -> bool:
    """Some exports write a day's last interval as 00:00 of that same day."""
    own = into_day[day == day[into_day.argmin()]]
    own = own[::-1] if own[0] == 0 else own  # the newest may come first
    is_last = len(own) > 2 and own[-1] == 0 and np.count_nonzero(own == 0) == 1
    return bool(is_last and own[-2] >= DAY - 3600 and own[0] < own[-2])


def _counts_real_time(day: Seconds, into_day: Seconds, zone: str | None, numbered: bool) -> bool:
    """Whether a day of 23 or 25 hours runs to 23:00 or 25:00. Then these are no clock times."""
    times = np.unique(into_day)
    step = int(np.diff(times).min(initial=3600))
    if not numbered and (len(times) < 2 or (times[0] == 0 and times[-1] < DAY)):
        return False
    days, own = np.unique(day, return_inverse=True)
    ends, counts = np.zeros(len(days), dtype=np.int64), np.bincount(own)
    np.maximum.at(ends, own, into_day + step * (numbered or times[0] == 0))
    lengths = midnights(days + DAY, zone or "UTC") - midnights(days, zone or "UTC")
    whole = (counts == lengths // step) | numbered
    if ((lengths != DAY) & (ends == lengths) & whole).any():
        return True
    if (into_day + step * numbered).max() > DAY:
        raise InputError(
            f"{np.datetime64(int(days[ends.argmax()]) // DAY, 'D')} has over 24 hours, "
            "as at a clock change. Pass the --timezone in which it has."
        )
    return False


def _has_whole_days(times: Times, columns: Columns) -> bool:
    """If the times are starts. A counter beside the amounts is then only their running sum."""
    if len(times.distinct) < 3 or np.isnan(columns.values[:, times.codes == 0]).any():
        return False
    local = times.distinct + (0 if times.offsets is None else times.offsets)
    return bool(local[0] % DAY == 0 and (2 * local[-1] - local[-2]) % DAY == 0)


def _looks_like_ends(times: Times) -> bool:
    """From one step after a midnight, to a midnight."""
    if len(times.distinct) < 3:
        return False
    first, second, last = times.distinct[[0, 1, -1]] + (
        0 if times.offsets is None else times.offsets[[0, 0, -1]]
    )
    return bool(first % DAY == second - first and last % DAY == 0)


class _Reader:
    def __init__(
        self, layout: Layout, columns: Columns, options: MeterOptions, notes: list[str]
    ) -> None:
        self._layout, self._columns, self._options, self._notes = layout, columns, options, notes
        self._coded = {role: columns.coded[column] for role, column in layout.when.items()}
        hinted = (
            o for form, o in _ORDERS_IN_HEADERS.items() if re.search(form, layout.time_header, re.I)
        )
        self._order: str | None = options.dates or next(hinted, None)

    def spelt(self) -> _Spelt | None:
        """None if the file has no dates."""
        coded = self._coded
        if form := self._options.time_format:
            codes, parts = _combinations(*coded.values())
            texts = (
                c.texts.take(own).to_pylist() for c, own in zip(coded.values(), parts, strict=True)
            )
            return _Spelt(codes, parse_by_format([*map(" ".join, zip(*texts, strict=True))], form))
        if {"year", "month", "day"} <= coded.keys():
            codes, parts = _combinations(*(coded[part] for part in ("year", "month", "day")))
            year, month, day = (
                _whole(coded[p])[own]
                for p, own in zip(("year", "month", "day"), parts, strict=True)
            )
            packed = np.where(
                np.min([year, month, day], axis=0) < 0, 0, year * 10_000 + month * 100 + day
            )
            return self._with_times_of_day(Coded(codes, pa.array(packed.astype(str))))
        if whole := coded.get("stamp"):
            return _Spelt(whole.codes, parse_stamps(whole.texts, self._order))
        if dates := coded.get("date"):
            return self._with_times_of_day(_carried_down(dates) if len(coded) > 1 else dates)
        if "time" in coded and not self._options.start and (dates := self._dates_in_titles()):
            return self._with_times_of_day(dates)
        return None

    def counted(self) -> Times:
        """One row after the other."""
        options, when = self._options, self._layout.when
        minutes = options.step or (60 if "hour" in when and "minute" not in when else None)
        if not options.start or not minutes:
            texts = (self._columns.coded[n].texts for n in self._layout.labels)
            raise InputError(
                'the file has no dates that can be read. Pass --start "2024-01-01 00:00"'
                + " and --step MINUTES" * (not minutes)
                + ", or --time-format if it has some" * any(len(each) > 2 for each in texts)
                + "."
            )
        start = parse_stamps(pa.array([options.start]), options.dates)
        if not start.readable[0]:
            raise InputError(f"{options.start!r} is not a time like 2024-01-01 00:00.", "start")
        self._notes.append(f"The file has no dates; its rows were counted from {options.start}.")
        codes = np.arange(len(self._columns.lines))
        codes[self._end_of_readings() :] = -1
        seconds = (
            start.day[0] + start.into_day[0] + np.arange(codes.max() + 1) * round(60 * minutes)
        )
        if start.offset is not None:
            return Times(codes, seconds - start.offset[0], np.full(len(seconds), start.offset[0]))
        return Times(codes, seconds)

    def _end_of_readings(self) -> int:
        """Without times, only a footer or a last row that is the sum of the others stands out."""
        end, values = len(self._columns.lines), self._columns.values[0]
        while end > 1 and end - 1 in self._columns.unusual:
            end -= 1
        is_sum = (
            end > 5
            and values[end - 1]
            and np.isclose(np.nansum(values[: end - 1]), values[end - 1], 1e-4)
        )
        return end - bool(is_sum and np.count_nonzero(values[:end]) > 5)

    def _with_times_of_day(self, dates: Coded) -> _Spelt:
        days, coded = parse_stamps(dates.texts, self._order), self._coded
        within = [coded[role] for role in ("time", "counter", "hour", "minute") if role in coded]
        if not within:
            return _Spelt(dates.codes, days)
        codes, (date, *own) = _combinations(dates, *within)
        if "time" in coded:
            _, seconds, _, readable, *_ = parse_times(within[0].texts)
            into_day, readable = seconds[own[0]], readable[own[0]]
        else:
            numbers = [_whole(each)[places] for each, places in zip(within, own, strict=True)]
            readable = (np.min(numbers, axis=0) >= 0) & days.readable[date]
            if len(numbers) == 2:
                into_day = numbers[0] * 3600 + numbers[1] * 60
            else:
                into_day = self._numbered(numbers[0], numbers[0][readable])
        offset = None if days.offset is None else days.offset[date]
        return _Spelt(
            codes,
            days._replace(
                day=days.day[date],
                into_day=into_day,
                offset=offset,
                readable=readable & days.readable[date],
            ),
        )

    def _numbered(self, number: Ints, known: Ints) -> Seconds:
        """Hours, half hours or quarters of a day, counted from 1 or from 0."""
        first, most = int(known.min(initial=1) > 0), int(known.max(initial=0))
        usual = next((count for count in (24, 48, 96) if most <= count + count // 24), 288)
        per_day = round(1440 / self._options.step) if self._options.step else usual
        if first:
            self._notes.append(
                f"The {per_day} intervals of a day are counted from 1, which begins at midnight."
            )
        into_day: Seconds = (number.astype(np.int64) - first) * (DAY // per_day)
        return into_day

    def _dates_in_titles(self) -> Coded | None:
        """For blocks whose rows have only a time of day."""
        rows = [(-1, title.cells) for title in self._layout.header.titles]
        rows += self._columns.unusual.items()
        times = self._coded["time"]
        undated = np.flatnonzero(~parse_times(times.texts).readable[times.codes])
        rows += [(row, [times.texts[int(times.codes[row])].as_py()]) for row in undated.tolist()]
        dated = {row: found[0] for row, cells in rows if (found := dates_in(" ".join(cells)))}
        if -1 not in dated:
            return None
        self._notes.append(
            f"Dates were taken from the titles, from {dated[-1]} on; else pass --start."
        )
        starts = sorted(dated)
        sizes = np.diff(np.maximum(starts, 0), append=len(times.codes))
        return Coded(
            np.arange(len(starts), dtype=np.int32).repeat(sizes),
            pa.array([dated[row] for row in starts]),
        )


def _combinations(*columns: Coded) -> tuple[NDArray[Any], list[Ints]]:
    """Each row's number among the combinations of some columns, and each column's part in those."""
    codes: NDArray[Any] = columns[0].codes
    parts = [np.arange(len(columns[0].texts))]
    for column in columns[1:]:
        codes, pairs = pd.factorize(codes.astype(np.int64) * len(column.texts) + column.codes)
        earlier, own = np.divmod(pairs, len(column.texts))
        parts = [*(part[earlier] for part in parts), own]
    return codes, parts


def _carried_down(dates: Coded) -> Coded:
    """Where a date stands only in its day's first row."""
    if (blank := dates.texts.index("").as_py()) < 0 or 2 * (dates.codes == blank).sum() < len(
        dates.codes
    ):
        return dates
    given = np.where(dates.codes == blank, 0, np.arange(len(dates.codes)))
    return dates._replace(codes=dates.codes[np.maximum.accumulate(given)])


def _whole(column: Coded) -> Ints:
    """Each of its texts as a number, or -1."""
    digits = (
        re.fullmatch(r"(?:[a-zA-Z]{1,2} ?)?(\d{1,4})([.,]0*)?", text)
        for text in column.texts.to_pylist()
    )
    return np.array([int(found[1]) if found else -1 for found in digits])
