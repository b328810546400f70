"""Each row's time, from whichever columns hold it."""

import re
from dataclasses import dataclass
from datetime import UTC, timedelta, timezone
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from wattbid._arrays import Bools
from wattbid.errors import InputError
from wattbid.readers.meters.clock import Clock, find_clock
from wattbid.readers.meters.columns import Columns
from wattbid.readers.meters.layout import Layout
from wattbid.readers.meters.options import MeterOptions
from wattbid.readers.meters.stamps import DAY, Seconds, Stamps, parse_stamps, parse_times

_ZONES_IN_HEADERS = {r"ce[s]?t|me[s]?z": "Europe/Berlin", r"utc|gmt": "UTC"}


@dataclass
class Times:
    """`codes` is each row's position in `distinct`, or -1 for a row with no time.

    With `offsets`, `distinct` is UTC already.
    """

    codes: NDArray[Any]
    distinct: Seconds
    offsets: Seconds | None = None
    at_ends: bool = False

    def clock(self, values: Seconds, usual: float, zone: str | None, notes: list[str]) -> Clock:
        if self.offsets is None:
            return find_clock(self.distinct, values, usual, zone, notes)
        own = (
            timezone(timedelta(seconds=int(self.offsets[0]))) if np.ptp(self.offsets) == 0 else UTC
        )
        exists = np.ones(len(self.distinct), dtype=bool)
        return Clock(self.distinct, self.distinct, exists, ZoneInfo(zone) if zone else own)


def zone_of(
    layout: Layout, options: MeterOptions, default: str | None, notes: list[str]
) -> str | None:
    """The option, else what the header of the times says, else the default."""
    header = " ".join(layout.names[column] for column in layout.when.values())
    for pattern, zone in _ZONES_IN_HEADERS.items() if not options.timezone else ():
        if re.search(rf"(?<![a-z])({pattern})(?![a-z]|[+-]\d)", header, re.IGNORECASE):
            notes.append(f"The header's time zone was taken for {zone}.")
            return zone
    return options.timezone or default


def read_times(
    layout: Layout, columns: Columns, options: MeterOptions, zone: str | None, notes: list[str]
) -> Times:
    when, reader = layout.when, _Reader(layout, columns, options, notes)
    if "stamp" in when:
        times = reader.stamped("stamp")
    elif "date" in when:
        times = reader.dated(zone)
    elif {"year", "month", "day"} <= when.keys():
        times = reader.from_parts()
    else:
        return reader.counted(zone)
    if options.stamps:
        times.at_ends = options.stamps == "end" and "counter" not in when
    elif "counter" not in when and (layout.stamps_ends or _looks_like_ends(times)):
        times.at_ends = True
        notes.append("Times were read as the ends of intervals; else pass --stamps start.")
    return times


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

    def stamped(self, role: str) -> Times:
        coded = self._columns.coded[self._layout.when[role]]
        stamps = parse_stamps(coded.texts, self._options.dates)
        self._notes += [stamps.note] * bool(stamps.note)
        self._check(role, stamps.readable)
        real = stamps.seconds if stamps.offset is None else stamps.seconds - stamps.offset
        distinct, first, place = np.unique(
            real[stamps.readable], return_index=True, return_inverse=True
        )
        codes = np.full(len(real), -1, dtype=np.int32)
        codes[stamps.readable] = place
        offsets = None if stamps.offset is None else stamps.offset[stamps.readable][first]
        return Times(codes[coded.codes], distinct, offsets)

    def dated(self, zone: str | None) -> Times:
        days, when = self.stamped("date"), self._layout.when
        if "time" in when:
            coded = self._columns.coded[when["time"]]
            clock = parse_times(coded.texts)
            self._check("time", clock.readable, among=days.codes >= 0)
            return combined(days, clock.seconds[coded.codes])
        return self._numbered(days, "counter", zone) if "counter" in when else days

    def from_parts(self) -> Times:
        year, month, day = (self._whole(part) for part in ("year", "month", "day"))
        packed, codes = np.unique(year * 10_000 + month * 100 + day, return_inverse=True)
        stamps = parse_stamps(pa.array(packed.astype(str)), "ymd")
        if not stamps.readable.all():
            raise InputError(
                f"line {self._columns.lines[(~stamps.readable[codes]).argmax()]} has no real date."
            )
        days, when = Times(codes, stamps.seconds), self._layout.when
        if "minute" in when:
            return combined(days, self._whole("hour") * 3600 + self._whole("minute") * 60)
        return self._numbered(days, "hour", None) if "hour" in when else days

    def counted(self, zone: str | None) -> Times:
        """A file without dates: one row after the other."""
        options, hourly = (
            self._options,
            "hour" in self._layout.when and "minute" not in self._layout.when,
        )
        if not options.start or not (options.step or hourly):
            step = "" if hourly else " and --step MINUTES"
            raise InputError(f'the file has no dates. Pass --start "2024-01-01 00:00"{step}.')
        start: Stamps = parse_stamps(pa.array([options.start]), options.dates)
        if not start.readable[0]:
            raise InputError(f"{options.start!r} is not a time like 2024-01-01 00:00.", "start")
        self._notes.append(f"The file has no dates; its rows were counted from {options.start}.")
        rows = np.arange(len(self._columns.lines))
        seconds = start.seconds[0] + rows * round(60 * (options.step or 60))
        if start.offset is not None:
            return Times(rows, seconds - start.offset[0], np.full(len(rows), start.offset[0]))
        return Times(rows, seconds)

    def _numbered(self, days: Times, role: str, zone: str | None) -> Times:
        """Hours, half hours or quarters of a day, counted from 1 or from 0."""
        number, dated = self._whole(role), days.codes >= 0
        first, most = int(number[dated].min() > 0), int(number[dated].max())
        per_day = (
            round(1440 / self._options.step)
            if self._options.step
            else 24
            if most <= 25
            else 48
            if most <= 50
            else 96
        )
        into_day = (number - first) * (DAY // per_day)
        if first:
            self._notes.append(
                f"The {per_day} intervals of a day are counted from 1, which begins at midnight."
            )
        ends = np.zeros(len(days.distinct), dtype=np.int64)
        np.maximum.at(ends, days.codes[dated], into_day[dated] + DAY // per_day)
        midnights = [_midnights(days.distinct + later, zone or "UTC") for later in (0, DAY)]
        lengths = midnights[1] - midnights[0]
        if ((lengths != DAY) & (ends == lengths)).any():
            # Days of 23 and 25 hours: the numbers count real time.
            real = combined(Times(days.codes, midnights[0]), into_day)
            return Times(real.codes, real.distinct, np.zeros_like(real.distinct))
        if ends.max() > DAY:
            raise InputError(
                f"a day has {most} intervals, as at a clock change. Pass its --timezone."
            )
        return combined(days, into_day)

    def _whole(self, role: str) -> Seconds:
        coded = self._columns.coded[self._layout.when[role]]
        digits = [re.fullmatch(r"(\d{1,4})([.,]0*)?", text) for text in coded.texts.to_pylist()]
        self._check(role, np.array([bool(found) for found in digits]))
        numbers: Seconds = np.array([int(found[1]) if found else 0 for found in digits])[
            coded.codes
        ]
        return numbers

    def _check(self, role: str, readable: Bools, among: Bools | bool = True) -> None:
        """A row with no time may be a total or a remark, but one with a broken time is a fault."""
        column = self._layout.when[role]
        coded = self._columns.coded[column]
        for code in np.flatnonzero(~readable).tolist():
            rows, text = (coded.codes == code) & among, coded.texts[code].as_py()
            has_values = ~np.isnan(self._columns.values[:, rows]).all(axis=0)
            is_total = role in ("stamp", "date") and re.search(r"total|sum|gesamt", text, re.I)
            if has_values.any() and not is_total:
                line = self._columns.lines[rows][has_values.argmax()]
                raise InputError(
                    f"line {line}, column {self._layout.names[column]!r}: {text!r:.40} is not a "
                    f"{'time' if role == 'stamp' else role}. Correct the cell, or check --dates."
                )
            if text and rows.any():
                self._notes.append(
                    f"Line {self._columns.lines[rows.argmax()]} ({text:.30}) has no time, and was "
                    "left out."
                )


def combined(days: Times, into_day: Seconds) -> Times:
    dated = days.codes >= 0
    place, distinct = pd.factorize((days.distinct[days.codes] + into_day)[dated], sort=True)
    codes = np.full(len(dated), -1, dtype=np.int32)
    codes[dated] = place
    return Times(codes, distinct)


def _midnights(days: Seconds, zone: str) -> Seconds:
    local = pd.DatetimeIndex(days.astype("datetime64[s]"))
    zoned = local.tz_localize(
        zone, ambiguous=np.ones(len(days), dtype=bool), nonexistent="shift_forward"
    )
    return zoned.to_numpy("datetime64[s]").astype(np.int64)
