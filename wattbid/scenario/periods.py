"""Prices by the time of day."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import time
from typing import Any, Literal

import numpy as np
from pydantic import Field, field_validator

from wattbid._arrays import Floats
from wattbid._settings import Settings
from wattbid.errors import InputError
from wattbid.scenario.town import Profiles

_DAY = 1440  # minutes


class Period(Settings):
    """A price from `start` until `end`, which may be on the next day. Equal times mean all day."""

    start: str = "00:00"
    end: str = "00:00"
    days: Literal["all", "weekdays", "weekends"] = "all"
    price: float = Field(ge=-1e9, le=1e9)

    @field_validator("start", "end", mode="before")
    @classmethod
    def _read_time(cls, given: Any) -> str:
        with suppress(ValueError):
            spelt = str(given).strip().replace("24:00", "00:00")
            return time.fromisoformat(spelt.zfill(5) if ":" in spelt else "").strftime("%H:%M")
        raise InputError(f'must be a time of day such as "22:00", not {given!r:.40}.')


def prices_in(periods: Sequence[Period], usual: float, profiles: Profiles) -> Floats:
    """For each step of the profiles. Where periods overlap, the later one holds."""
    starts, minutes = profiles.times.tz_convert(profiles.timezone), round(60 * profiles.step_hours)
    by_minute = np.full((2, _DAY), usual)  # on weekdays, and on weekends
    for period in periods:
        first, last = (int(each[:2]) * 60 + int(each[3:]) for each in (period.start, period.end))
        days = {"all": slice(2), "weekdays": slice(1), "weekends": slice(1, 2)}[period.days]
        by_minute[days, (first + np.arange((last - first) % _DAY or _DAY)) % _DAY] = period.price
    within = (starts.hour * 60 + starts.minute).to_numpy()[:, None] + np.arange(minutes)
    weekend = (starts.day_of_week.to_numpy() >= 5).astype(np.intp)[:, None]
    prices: Floats = by_minute[weekend, within % _DAY].mean(axis=1)
    return prices
