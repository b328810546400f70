"""When a car is plugged in: times of day that repeat, or single stays with their dates."""

import re
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd

from wattbid._arrays import Ints
from wattbid.errors import InputError

_WEEK = "monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"
DAYS = {"all": range(7), "weekdays": range(5), "weekends": range(5, 7)}
DAYS |= {name: range(number, number + 1) for number, name in enumerate(_WEEK)}
_CLOCKS = "%H:%M", "%H:%M:%S", "%I:%M %p", "%I:%M:%S %p", "%I %p"
_YEARS = range(1900, 2200)
_DATES = "%Y-%m-%d", "%d.%m.%Y", "%Y/%m/%d", "%d %b %Y", "%d %B %Y", "%b %d, %Y", "%B %d, %Y"
_CLOCK_AT_THE_END = re.compile(r"(.*?)[ T]?(\d\d?(?:(?::\d\d){1,2}(?: [AP]M)?| [AP]M))?", re.I)


class When(NamedTuple):
    """Without a `day`, it is on every one."""

    day: date | None
    clock: time

    @classmethod
    def read(cls, text: str) -> "When":
        parts = _CLOCK_AT_THE_END.fullmatch(text)
        dated, clock = parts.groups("00:00") if parts else (text, "")
        day = _parsed(dated, _DATES)
        midnight = clock in ("24:00", "24:00:00")
        found = _parsed("00:00" if midnight else clock, _CLOCKS)
        if not found or (dated and not (day and day.year in _YEARS)):
            raise InputError(
                f"{text!r} is not a time. Write it like 18:00 for every day, or like "
                "2026-06-01 18:00 for one."
            )
        return cls(day and day.date() + timedelta(midnight), found.time())


def stays_between(
    arrival: When, departure: When, days: str, span: tuple[date, date], timezone: str
) -> tuple[Ints, Ints]:
    """In seconds since 1970. Without a date, it leaves when the clock next shows that time."""
    if departure.day and not arrival.day:
        raise InputError("has a date, but the arrival has none. Give both one, or neither.")
    every = pd.date_range(span[0] - timedelta(1), span[1])
    on = (
        pd.DatetimeIndex([arrival.day])
        if arrival.day
        else every[every.day_of_week.isin(DAYS[days])]
    )
    overnight = timedelta(departure.clock <= arrival.clock)
    until = pd.DatetimeIndex([departure.day]) if departure.day else on + overnight
    arrives, leaves = (
        _seconds(on, arrival.clock, timezone),
        _seconds(until, departure.clock, timezone),
    )
    if departure.day and leaves[0] <= arrives[0]:
        raise InputError("must be after the arrival.")
    return arrives, leaves


def _seconds(days: pd.DatetimeIndex, clock: time, timezone: str) -> Ints:
    local = days + timedelta(hours=clock.hour, minutes=clock.minute, seconds=clock.second)
    first = np.ones(len(local), bool)  # of an hour that the clocks repeat
    times = local.tz_localize(timezone, ambiguous=first, nonexistent="shift_forward")
    return times.to_numpy("datetime64[s]").astype(np.intp)


def _parsed(text: str, forms: tuple[str, ...]) -> datetime | None:
    for form in forms:
        with suppress(ValueError):
            return datetime.strptime(text, form)
    return None
