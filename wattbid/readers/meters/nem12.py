"""NEM12, the interval format of Australia's market operator: a row for each day and channel.

A 200 record opens a channel, with its unit and the length of its intervals. Each 300 record is a
day. If that has the quality V, the 400 records after it give the quality of its intervals.
"""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date, timedelta, timezone
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wattbid._arrays import Floats
from wattbid.errors import InputError
from wattbid.readers.meters.collecting import Candidate, Collector
from wattbid.readers.meters.stamps import DAY
from wattbid.readers.meters.units import Unit, in_one_unit, unit_named
from wattbid.readers.sheets import Sheet

_MARKET_TIME = timezone(timedelta(hours=10))
_MOST_INTERVALS = 10_000_000  # in a channel, which are 19 years of minutes
_OF_TABLES = (
    *("by", "timezone", "dates", "stamps", "start", "decimal", "clock"),
    *("header_row", "last_row", "time_column", "time_format"),
)


class _Day(NamedTuple):
    """`start` is in UTC. Of each interval's quality, A is measured and N has no data."""

    channel: tuple[str, str]
    unit: Unit | None
    line: int
    start: int
    values: Floats
    quality: NDArray[np.str_]


def is_nem12(sheet: Sheet) -> bool:
    """Whether a channel's record has a day's below it, whatever stands above."""
    return any(
        (str(above[0]), str(below[0])) == ("200", "300") and len(below) > 24
        for (_, above), (_, below) in pairwise(sheet.head)
    )


def read_nem12(sheets: list[Sheet], collector: Collector) -> None:
    channels: dict[tuple[str, str], dict[int, _Day]] = {}
    for day in (day for sheet in sheets for day in _days(sheet)):
        if day.start in (own := channels.setdefault(day.channel, {})):
            collector.remark(
                " ".join(day.channel), "Days that were sent again, of which the last counts", 1
            )
        own[day.start] = day
    collector.notes.append(
        "NEM12, in market time (UTC+10). E channels are import, and B channels export."
    )
    collector.notes += collector.options.without_effect(*_OF_TABLES, reason="NEM12 fixes that")
    for channel, by_start in channels.items():
        days = [by_start[start] for start in sorted(by_start)]
        # A new meter may measure more finely. Each day is split into the finest intervals.
        count = int(np.lcm.reduce([len(day.values) for day in days]))
        if count * len(days) > _MOST_INTERVALS:
            raise InputError(
                f"{' '.join(channel)} has over {_MOST_INTERVALS:,} intervals, the limit for a "
                "channel. Export a shorter period."
            )
        unit, factors = in_one_unit([day.unit for day in days])
        values = []
        for day, factor in zip(days, factors, strict=True):
            parts = count // len(day.values)
            share = 1 / parts if unit and unit.kind == "energy" else 1
            values.append(
                np.where(day.quality == "N", np.nan, day.values * factor * share).repeat(parts)
            )
            if estimated := np.count_nonzero(~np.isin(day.quality, ("A", "N"))):
                collector.remark(
                    " ".join(channel), "Estimated or substituted values", int(estimated)
                )
        times = np.add.outer([day.start for day in days], DAY // count * np.arange(count)).ravel()
        lines = np.repeat([day.line for day in days], count)
        collector.add(
            Candidate(
                channel,
                channel,
                times,
                np.concatenate(values),
                lines,
                unit,
                False,
                _MARKET_TIME,
                None,
            )
        )


def _days(sheet: Sheet) -> list[_Day]:
    days, channel, opened = list[_Day](), list[str](), 0
    for line, cells in _records(sheet):
        if cells[0] == "200":
            channel, opened = cells, line
        elif cells[0] == "300":
            if channel:
                _check_interval(opened, "".join(channel[8:9]))
            days.append(_day(channel, line, cells))
        elif cells[0] == "400":
            quality = days[-1].quality if days else np.zeros(0, np.str_)
            first, last = (int(cell) if cell.isdecimal() else 0 for cell in [*cells, "", ""][1:3])
            if not 0 < first <= last <= len(quality) or not "".join(cells[3:4])[:1].isalpha():
                raise InputError(
                    f"line {line}: a 400 record needs a first and a last interval of the day above "
                    "it, and a quality flag. Export the file again."
                )
            quality[first - 1 : last] = cells[3][0].upper()
    return days


def _check_interval(line: int, minutes: str) -> None:
    """Some meters have other lengths than the format's own, and do no harm if they fill a day."""
    with suppress(ValueError):
        length = int(minutes)
        if length > 0 and 1440 % length == 0:
            return
    raise InputError(
        f"line {line}: this 200 record has intervals of {minutes!r:.20} minutes, which do not "
        "divide a day. NEM12 allows 5, 15 and 30. Export the file again."
    )


def _records(sheet: Sheet) -> Iterator[tuple[int, list[str]]]:
    return ((line, list(map(str, row))) for line, row in sheet.rows())


def _day(channel: list[str], line: int, cells: list[str]) -> _Day:
    try:
        count = 1440 // int(channel[8])
        values = np.array([float(cell.replace(",", ".") or "nan") for cell in cells[2 : 2 + count]])
        start = (date.fromisoformat(cells[1]) - date(1970, 1, 1)).days * DAY - 36_000
        quality = cells[2 + count][0].upper()
    except (IndexError, ValueError):
        quality = ""
    if not quality.isalpha() or np.isinf(values).any():
        raise InputError(
            f"line {line}: a 300 record needs a date, a value for each interval of its 200 "
            "record, and a quality flag. Export the file again."
        )
    # Besides energy, NEM12 has channels for voltage, current and the power factor.
    unit = unit_named(channel[7]) or (Unit(channel[7], "other", 1) if channel[7] else None)
    if channel[4][:1].upper() in ("Q", "K") and not (unit and unit.kind == "reactive"):
        unit = Unit("kVArh", "reactive", 1)
    return _Day((channel[1], channel[4]), unit, line, start, values, np.full(count, quality))
