"""A series on an even grid of time."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime, tzinfo
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from wattbid._arrays import Floats
from wattbid.readers.meters.clock import midnights
from wattbid.readers.meters.stamps import DAY, Seconds


@dataclass(frozen=True, eq=False, repr=False)
class MeterSeries:
    """A series from a meter or price file, in intervals of one length.

    Args:
        name: From the file's headers and labels.
        unit: "kWh", or the unit of a price.
        values: The kWh or the price of each interval, and NaN where that is missing.
        missing: The number of intervals that the file has no value for.
    """

    name: str
    unit: str
    values: Floats
    missing: int
    _parts: tuple[str, ...]
    _first: int
    _step: int
    _zone: tzinfo | None
    _shown: tzinfo | None

    def __repr__(self) -> str:
        return f"<MeterSeries {self.name!r} of {len(self.values):,} intervals>"

    @property
    def step_minutes(self) -> float:
        """The length of an interval."""
        return self._step // 60 if self._step % 60 == 0 else self._step / 60

    def to_pandas(self) -> "pd.Series[float]":
        """Put times to the values.

        Returns:
            A pandas Series, indexed by the start of each interval.
        """
        times = pd.to_datetime(
            self._first + self._step * np.arange(len(self.values)), unit="s", utc=True
        )
        local = times.tz_convert(self._zone or self._shown or UTC)
        return pd.Series(
            self.values, local if self._zone else local.tz_localize(None), name=self.name
        )

    def to_dict(self) -> dict[str, Any]:
        """Sum it up in a form for JSON.

        Returns:
            Its name, unit, size, `start` and `end` (of the last interval), total, least, most and
            mean.
        """
        known = self.values[~np.isnan(self.values)]
        figures: dict[str, Any] = {"total": np.sum, "min": np.min, "max": np.max, "mean": np.mean}
        return {
            "name": self.name,
            "unit": self.unit,
            "intervals": len(self.values),
            "missing": self.missing,
            "step_minutes": self.step_minutes,
            "start": self._moment(0),
            "end": self._moment(len(self.values)),
            **{
                key: float(f"{of(known):.12g}") if len(known) else None
                for key, of in figures.items()
            },
        }

    def _moment(self, interval: int) -> str:
        moment = datetime.fromtimestamp(
            self._first + self._step * interval, self._zone or self._shown or UTC
        )
        return (moment if self._zone else moment.replace(tzinfo=None)).isoformat()


class Span(NamedTuple):
    """When a series begins and ends, in seconds since 1970, and the length of its intervals."""

    first: int
    end: int
    step: int


def span_of(series: MeterSeries) -> Span:
    return Span(series._first, series._first + series._step * len(series.values), series._step)


def edges_of(series: MeterSeries) -> Seconds:
    """When each interval begins, and the last ends. A local day may have 23 or 25 hours."""
    edges = series._first + series._step * np.arange(len(series.values) + 1)
    zone = series._shown or series._zone
    if series._step == DAY and isinstance(zone, ZoneInfo):
        days = (edges + DAY // 2 + _offset(zone, series._first)) // DAY * DAY
        local = midnights(days, zone.key)
        if abs(local[0] - edges[0]) <= 3600:
            return local
    return edges


def _offset(zone: ZoneInfo, moment: int) -> int:
    offset = datetime.fromtimestamp(moment, zone).utcoffset()
    return int(offset.total_seconds()) if offset else 0


def name_parts(series: MeterSeries) -> tuple[str, ...]:
    """The header cells and labels that its name was joined from."""
    return series._parts


def zone_of_clock(series: MeterSeries) -> tzinfo | None:
    return series._zone or series._shown


def with_values(
    series: MeterSeries,
    values: Floats,
    first: int,
    name: str | None = None,
    step: int | None = None,
) -> MeterSeries:
    """Like it, from `first` on."""
    return replace(
        series,
        name=name or series.name,
        values=values,
        missing=int(np.isnan(values).sum()),
        _first=first,
        _step=step or series._step,
    )
