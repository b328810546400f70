"""A series on an even grid of time, made from readings."""

from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wattbid._arrays import Floats, Ints
from wattbid.errors import InputError
from wattbid.readers.meters.options import MOST_VALUES, MeterOptions
from wattbid.readers.meters.stamps import DAY, Seconds
from wattbid.readers.meters.units import Unit

_STRETCH = 12  # so many equal gaps in a row are another resolution, and not missing values
_FEWEST_RISING = 20
_SPARSEST = 50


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


@dataclass
class Readings:
    """One series' rows, oldest first, in real time. `say` takes a note about it."""

    times: Seconds
    values: Floats
    lines: Ints
    unit: Unit
    at_ends: bool
    say: Any

    def on_grid(self, options: MeterOptions) -> tuple[int, int, Floats, int]:
        """The first start, the step, the values and how many are missing."""
        self._drop_repeats()
        step = self._step(options)
        cumulative = self._is_cumulative(options.cumulative)
        slots = self._slots(step, cumulative)
        size = options.scale * (1 if self.unit.kind == "price" else self.unit.factor)
        size *= step / 3600 if self.unit.kind == "power" else 1
        if cumulative:
            values, missing = self._differences(step, int(slots[-1]))
            return int(self.times[0]), step, values * size, missing
        values, before = self._spread(slots)
        first = int(self.times[0]) - step * (before + self.at_ends)
        return first, step, values * size, int(np.isnan(values).sum())

    def _keep(self, rows: Any) -> None:
        self.times, self.values, self.lines = self.times[rows], self.values[rows], self.lines[rows]

    def _drop_repeats(self) -> None:
        if (np.diff(self.times) > 0).all():
            return
        # Of rows with one time the last counts, unless it is empty.
        self._keep(np.lexsort((~np.isnan(self.values), self.times)))
        repeated = np.flatnonzero(np.diff(self.times) == 0)
        before, after = self.values[repeated], self.values[repeated + 1]
        differing = repeated[(before != after) & ~np.isnan(before)]
        if len(differing) > max(len(self.times) // 5, 4):
            lines = f"{self.lines[differing[0]]} and {self.lines[differing[0] + 1]}"
            raise InputError(
                f"{len(differing):,} times have several values, as on lines {lines}. "
                "If a column tells meters apart, name it with --by."
            )
        if same := len(repeated) - len(differing):
            self.say("Repeated rows, each counted once", same)
        if len(differing):
            self.say("Times with differing values, of which the last counts", len(differing))
        self._keep(np.append(np.diff(self.times) > 0, True))

    def _step(self, options: MeterOptions) -> int:
        if options.step:
            return round(options.step * 60)
        if not len(gaps := np.diff(self.times)):
            raise InputError("one row does not tell how long an interval is. Pass --step MINUTES.")
        # Some loggers stamp a few seconds early or late.
        gaps = (gaps + 30) // 60 * 60 if np.median(gaps) > 150 else gaps
        sizes, counts = np.unique(gaps[gaps > 0], return_counts=True)
        step = int(
            min([sizes[counts.argmax()], *gaps[_in_stretches(gaps) & (gaps > 0)][::_STRETCH]])
        )
        if step > DAY:
            raise InputError(
                f"the rows are {step / DAY:.0f} days apart. Export a day's values or finer."
            )
        return step

    def _slots(self, step: int, cumulative: bool) -> Ints:
        """Each row's place on the grid. Readings of a counter may lie between places."""
        phases, counts = np.unique(self.times % step, return_counts=True)
        phase = int(phases[counts.argmax()]) if 2 * counts.max() > len(self.times) else 0
        nearest = (self.times - phase + step // 2) // step * step + phase
        off = abs(self.times - nearest) > step / 10
        if (empty := off & np.isnan(self.values)).any():
            self.say("Empty rows between the intervals, left out", int(empty.sum()))
        if (stray := off & ~empty).any() and not cumulative:
            raise InputError(
                f"line {self.lines[stray.argmax()]} lies between the intervals of {step / 60:g} "
                "minutes. Correct or delete it, or pass --step."
            )
        self.times = np.where(off, self.times, nearest)
        self._keep(~empty)
        self._drop_repeats()
        slots: Ints = -((self.times[0] - self.times) // step)
        if slots[-1] > min(MOST_VALUES, _SPARSEST * len(slots) + 10_000):
            line = self.lines[np.diff(slots).argmax() + 1]
            raise InputError(
                f"the times jump far at line {line}, so most would be missing. Check its date."
            )
        return slots

    def _is_cumulative(self, told: bool | None) -> bool:
        if told and self.unit.kind != "energy":
            raise InputError(f"cumulative readings are energy, not {self.unit.name}. Check --unit.")
        if told is not None or self.unit.kind != "energy":
            return bool(told)
        rises = np.diff(self.values[~np.isnan(self.values)])
        if found := len(rises) >= _FEWEST_RISING and (rises >= 0).all() and (rises > 0).sum() >= 3:
            self.say(
                "The values never fall, so they were read as a counter's; else pass --no-cumulative"
            )
        return bool(found)

    def _differences(self, step: int, intervals: int) -> tuple[Floats, int]:
        known = ~np.isnan(self.values)
        if known.sum() < 2:
            raise InputError("cumulative readings need at least two values.")
        times, rises = self.times[known], np.diff(self.values[known])
        if falls := int((rises < 0).sum()):
            self.say("Times that the counter falls, taken as resets with no use", falls)
        grid = self.times[0] + step * np.arange(intervals + 1)
        if missing := max(len(grid) - len(times), 0):
            self.say("Missing readings, bridged evenly so that the total holds", missing)
        return np.diff(np.interp(grid, times, np.append(0, rises.clip(min=0).cumsum()))), missing

    def _spread(self, slots: Ints) -> tuple[Floats, int]:
        """The grid, and how many places it has before the first row. Coarser rows fill several."""
        gaps = np.diff(slots)
        spans = np.where(_in_stretches(gaps), gaps, 1)
        spans = np.append(spans[:1], spans) if self.at_ends else np.append(spans, spans[-1:])
        if spans.max(initial=1) == 1:
            grid = np.full(slots[-1] + 1, np.nan)
            grid[slots] = self.values
            return grid, 0
        self.say("Longer intervals, split evenly", int((spans > 1).sum()))
        before = int(spans[0] - 1) * self.at_ends
        starts = slots + before - (spans - 1) * self.at_ends
        places = np.repeat(starts - (spans.cumsum() - spans), spans) + np.arange(spans.sum())
        grid = np.full(places[-1] + 1, np.nan)
        grid[places] = np.repeat(self.values / (spans if self.unit.kind == "energy" else 1), spans)
        return grid, before


def _in_stretches(gaps: Any) -> Any:
    starts = np.flatnonzero(np.diff(gaps, prepend=-1))
    lengths = np.diff(starts, append=len(gaps))
    return np.repeat(lengths >= _STRETCH, lengths)


class Span(NamedTuple):
    """When a series begins and ends, in seconds since 1970, and the length of its intervals."""

    first: int
    end: int
    step: int


def span_of(series: MeterSeries) -> Span:
    return Span(series._first, series._first + series._step * len(series.values), series._step)


def name_parts(series: MeterSeries) -> tuple[str, ...]:
    """The header cells and labels that its name was joined from."""
    return series._parts
