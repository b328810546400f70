"""From a series' rows to intervals of one length."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from wattbid._arrays import Bools, Floats, Ints
from wattbid.errors import InputError
from wattbid.readers.meters import counters
from wattbid.readers.meters.options import MOST_VALUES, MeterOptions
from wattbid.readers.meters.stamps import DAY, Seconds
from wattbid.readers.meters.units import Unit

_STRETCH = 12  # so many equal gaps in a row are another resolution, and not missing values
_SPARSEST = 50
_FEWEST_IN_A_SUM = 12


class Grid(NamedTuple):
    """`first` is when it begins, and `step` an interval's seconds."""

    first: int
    step: int
    values: Floats
    missing: int


@dataclass
class Readings:
    """One series' rows, oldest first, in real time. `say` takes a note about it."""

    times: Seconds
    values: Floats
    lines: Ints
    unit: Unit
    at_ends: bool
    say: Callable[..., None]

    def __post_init__(self) -> None:
        self._drop_repeats()

    def on_grid(self, options: MeterOptions, cumulative: bool) -> Grid:
        """In kWh, or in the unit of a price."""
        grid = self._of_a_counter(options) if cumulative else self._of_intervals(options)
        size = options.scale * (1 if self.unit.kind == "price" else self.unit.factor)
        size *= grid.step / 3600 if self.unit.kind == "power" else 1
        return grid._replace(values=grid.values * size)

    def _of_intervals(self, options: MeterOptions) -> Grid:
        self._drop_sum_of_all()
        step = self._step(options)
        if is_uneven := options.step and not self._are_even(step, share=1):
            self.say(f"Rows at other times, gathered into intervals of {step / 60:g} minutes")
        slots = None if is_uneven else self._slots(step, cumulative=False)
        if options.blanks == "zero" and (blank := np.isnan(self.values)).any():
            self.say("Blank values, read as 0", int(blank.sum()))
            self.values = np.where(blank, 0, self.values)
        if slots is None:
            first, values = self._gathered(step)
        else:
            values, before = self._spread(slots)
            first = int(self.times[0]) - step * (before + self.at_ends)
        return Grid(first, step, values, int(np.isnan(values).sum()))

    def _of_a_counter(self, options: MeterOptions) -> Grid:
        if np.count_nonzero(~np.isnan(self.values)) < 2:
            raise InputError("cumulative readings need at least two values.")
        if is_even := self._are_even(step := self._step(options), share=0.8):
            intervals, first = int(self._slots(step, cumulative=True)[-1]), int(self.times[0])
        else:
            step = step if options.step else self._step_for_uneven_readings()
            self.say(f"Readings at uneven times, spread over intervals of {step / 60:g} minutes")
            first, intervals = self._covering(step, int(self.times[-1]))
        known = ~np.isnan(self.values)
        times, used = counters.used(self.times[known], self.values[known], self.unit, self.say)
        if missing := max(intervals + 1 - len(times), 0) * is_even:
            self.say("Missing readings, bridged evenly so that the total holds", missing)
        edges = first + step * np.arange(intervals + 1)
        return Grid(first, step, np.diff(np.interp(edges, times, used)), missing)

    def _are_even(self, step: int, share: float) -> bool:
        """Whether so many of the rows with values lie a whole number of steps apart."""
        gaps = np.diff(self.times[~np.isnan(self.values)]) / step
        whole = (abs(gaps - gaps.round()) <= 0.2) & (gaps > 0.5) & ((gaps < 1.5) | (step >= 60))
        return not len(gaps) or bool(whole.mean() >= share)

    def _step_for_uneven_readings(self) -> int:
        """By the gaps in which most of the time passes."""
        gaps = np.sort(np.diff(self.times))
        return 900 if gaps[np.searchsorted(gaps.cumsum(), gaps.sum() / 2)] < 1800 else 3600

    def _covering(self, step: int, end: int) -> tuple[int, int]:
        first = int(self.times[0]) // step * step
        self._check_span(intervals := -((first - end) // step))
        return first, intervals

    def _gathered(self, step: int) -> tuple[int, Floats]:
        """Energy goes to the interval that it falls in. A power or a price holds until the next."""
        usual = int(np.median(np.diff(self.times)))
        if self.unit.kind == "energy":
            self.times = self.times - self.at_ends
            first, intervals = self._covering(step, int(self.times[-1]) + 1)
            known = ~np.isnan(self.values)
            places = (self.times[known] - first) // step
            sums, counts = (
                np.bincount(places, each, intervals) for each in (self.values[known], None)
            )
            return first, np.where(counts > 0, sums, np.nan)
        ends = (
            np.append(self.times[0] - usual, self.times)
            if self.at_ends
            else np.append(self.times, self.times[-1] + usual)
        )
        self.times = ends[:-1]
        first, intervals = self._covering(step, int(ends[-1]))
        edges, held = (
            first + step * np.arange(intervals + 1),
            np.diff(ends) * ~np.isnan(self.values),
        )
        sums, seconds = (
            np.diff(np.interp(edges, ends, np.append(0, each.cumsum())))
            for each in (np.nan_to_num(self.values) * held, held)
        )
        # Time with no reading adds no energy, but must not lower a price.
        whole = seconds if self.unit.kind == "price" else step
        return first, np.where(seconds > 0, sums / np.maximum(whole, 1), np.nan)

    def _check_span(self, intervals: int) -> None:
        if intervals > min(MOST_VALUES, _SPARSEST * len(self.times) + 10_000):
            line = self.lines[np.diff(self.times).argmax() + 1]
            raise InputError(
                f"the times jump far at line {line}, so most would be missing. Check its date."
            )

    def _keep(self, rows: Any) -> None:
        self.times, self.values, self.lines = self.times[rows], self.values[rows], self.lines[rows]

    def _drop_repeats(self) -> None:
        if (np.diff(self.times) > 0).all():
            return
        # Of rows with one time the last counts, unless it is empty.
        self._keep(np.lexsort((~np.isnan(self.values), self.times)))
        self._drop_sums_of_periods()
        repeated = np.flatnonzero(np.diff(self.times) == 0)
        before, after = self.values[repeated], self.values[repeated + 1]
        differing = repeated[(before != after) & ~np.isnan(before)]
        # A counter may be logged several times in one second.
        many = len(differing) > max(len(self.times) // 5, 4)
        if many and counters.evidence(self.times, self.values) != "counter":
            lines = f"{self.lines[differing[0]]} and {self.lines[differing[0] + 1]}"
            raise InputError(
                f"{len(differing):,} times have several values, as on lines {lines}. "
                "If a column tells meters apart, name it with --by. If one has the time of day, "
                "name the date's and that one with --time-column. If the file has several "
                "tables, choose one with --header-row and --last-row."
            )
        if same := len(repeated) - len(differing):
            self.say("Repeated rows, each counted once", same)
        if len(differing):
            self.say("Times with differing values, of which the last counts", len(differing))
        self._keep(np.append(np.diff(self.times) > 0, True))

    def _drop_sums_of_periods(self) -> None:
        """A day's, month's or file's total has the time of its first or its last interval."""
        firsts = np.flatnonzero(np.diff(self.times, prepend=self.times[0] - 1))
        values = np.where(np.isnan(self.values), np.inf, abs(self.values))
        least = np.minimum.reduceat(values, firsts).repeat(np.diff(firsts, append=len(values)))
        larger = np.flatnonzero(np.isfinite(values) & (values > least))
        if not 0 < 3 * len(larger) < len(self.times):
            return
        others = np.nan_to_num(self.values)
        others[larger] = 0
        # It may cover other intervals than the file has, and is then told by its size.
        dwarfs = values[larger] > _FEWEST_IN_A_SUM * abs(others).max()
        dwarfs &= np.count_nonzero(others) >= _FEWEST_IN_A_SUM and self.unit.kind == "energy"
        if len(sums := larger[dwarfs | self._add_up(larger, others)]):
            self.say("Rows that are the sum of a day or a longer period, left out", len(sums))
            self._keep(np.delete(np.arange(len(self.times)), sums))

    def _add_up(self, rows: Ints, others: Floats) -> Bools:
        """Whether each row is the sum of the others in a period that begins or ends with it."""
        running, at = np.append(0, others.cumsum()), self.times[rows]
        periods = [
            days * DAY + more for days in (1, 7, 28, 29, 30, 31) for more in (0, -3600, 3600)
        ]
        fits = np.zeros(len(rows), dtype=bool)
        for period in *periods, int(np.ptp(self.times)) + 1:
            for start in at, at + 1 - period:
                first, end = np.searchsorted(self.times, [start, start + period])
                total = running[end] - running[first]
                fits |= np.isclose(total, self.values[rows], 1e-3, 0.0051) & (end > first + 3)
        return fits

    def _drop_sum_of_all(self) -> None:
        """It may have a time of its own, just before or after the readings."""
        values = np.nan_to_num(self.values)
        if self.unit.kind != "energy" or np.count_nonzero(values) <= _FEWEST_IN_A_SUM:
            return
        for row in 0, len(values) - 1:
            others = np.delete(values, row)
            if abs(values[row]) > 3 * abs(others).max() and np.isclose(
                others.sum(), values[row], 1e-3
            ):
                self.say("Rows that are the sum of a day or a longer period, left out", 1)
                self._keep(np.arange(len(values)) != row)
                return

    def _step(self, options: MeterOptions) -> int:
        if options.step:
            return round(options.step * 60)
        if not len(gaps := np.diff(self.times)):
            raise InputError(
                f"line {self.lines[0]} is its series' only row, which does not tell how long an "
                "interval is. If the meter's name there is right, pass --step MINUTES."
            )
        # Some loggers stamp a few seconds early or late.
        gaps = (gaps + 30) // 60 * 60 if np.median(gaps) > 150 else gaps
        sizes, counts = np.unique(gaps[gaps > 0], return_counts=True)
        step = int(
            min([sizes[counts.argmax()], *gaps[_in_stretches(gaps) & (gaps > 0)][::_STRETCH]])
        )
        if step > DAY:
            raise InputError(
                f"the rows are {step / DAY:.0f} days apart. Export a day's values or finer, or "
                "if they are a counter's, spread them with --step 1440."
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
                f"minutes. Correct or delete it, or pass --step {_usual_minutes(step):g} to "
                "gather the rows."
            )
        self.times = np.where(off, self.times, nearest)
        self._keep(~empty)
        self._drop_repeats()
        slots: Ints = -((self.times[0] - self.times) // step)
        self._check_span(int(slots[-1]))
        return slots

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


def _usual_minutes(step: int) -> float:
    return max(step / 60, 15) if step % 900 == 0 or step < 900 else 60


def _in_stretches(gaps: Any) -> Any:
    starts = np.flatnonzero(np.diff(gaps, prepend=-1))
    lengths = np.diff(starts, append=len(gaps))
    return np.repeat(lengths >= _STRETCH, lengths)
