"""From clock times to real time, across clock changes."""

from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from wattbid._arrays import Bools, Ints
from wattbid.readers.meters.stamps import DAY, Seconds

# One for each common rule of clock change.
_USUAL_ZONES = (
    *("Europe/Berlin", "Europe/London", "Europe/Helsinki"),
    *("America/New_York", "Australia/Sydney", "Pacific/Auckland"),
)


class Clock(NamedTuple):
    """For each distinct clock time: the real time of its first and second coming, if it has any.

    Without a `zone`, only differences of time mean anything. `shown` then gives back the clock's.
    """

    first: Seconds
    second: Seconds
    exists: Bools
    zone: tzinfo | None
    shown: tzinfo | None = None


class Presence(NamedTuple):
    """For each of a file's sorted clock times: its `rows`, and how many of those have `values`."""

    times: Seconds
    rows: Ints
    values: Ints

    @property
    def repeated(self) -> Bools:
        return self.rows > np.median(self.rows)


def find_clock(
    seen: Presence, at_ends: bool, zone: str | None, told: str | None, notes: list[str]
) -> Clock:
    """`told` is the option clock."""
    times = seen.times
    fixed = Clock(times, times, np.ones(len(times), dtype=bool), None)
    if zone and not told and len(times) > 1 and not (times % DAY).any():
        # Days are even only in one offset. Whoever needs their hours takes them from `shown`.
        offset = times[0] - midnights(times[:1], zone)[0]
        own = timezone(timedelta(seconds=int(offset)))
        return Clock(times - offset, times - offset, fixed.exists, own, ZoneInfo(zone))
    if zone:
        clock = _best_in_zone(seen, at_ends, ZoneInfo(zone))
        if told == "local" or (not told and _evidence(clock, seen) >= 0):
            return clock
        if not told:
            doubt = (
                ""
                if seen.values[~clock.exists].any()
                else " If its times are local, pass --clock local."
            )
            notes.append(
                f"The file ignores the clock changes of {zone}, so it was read as standard "
                f"time.{doubt}"
            )
        offset = _winter_offset(int(times[0]), ZoneInfo(zone))
        utc = times - int(offset.total_seconds())
        return fixed._replace(first=utc, second=utc, zone=timezone(offset))
    regular = len(np.unique(np.diff(times[seen.values > 0]))) <= 1 and not seen.repeated.any()
    for name in () if regular or told == "standard" else _USUAL_ZONES:
        if _evidence(clock := _best_in_zone(seen, at_ends, ZoneInfo(name)), seen) > 0:
            notes.append(
                f"No time zone was given. The clock changes as in {name}, and was read so."
            )
            return clock._replace(zone=None, shown=clock.zone)
    return fixed


def clock_with_offsets(utc: Seconds, offsets: Seconds, zone: str | None) -> Clock:
    own = timezone(timedelta(seconds=int(offsets[0]))) if np.ptp(offsets) == 0 else UTC
    return Clock(utc, utc, np.ones(len(utc), dtype=bool), ZoneInfo(zone) if zone else own)


def midnights(days: Seconds, zone: str) -> Seconds:
    """The real times at which these days begin."""
    local = pd.DatetimeIndex(days.astype("datetime64[s]"))
    zoned = local.tz_localize(
        zone, ambiguous=np.ones(len(days), dtype=bool), nonexistent="shift_forward"
    )
    return zoned.to_numpy("datetime64[s]").astype(np.int64)


def real_times(clock: Clock, codes: Seconds) -> Seconds:
    """For one series' rows, oldest first. Of two rows with one clock time, the second is later."""
    real = clock.first[codes]
    seen: set[int] = set()
    for row in np.flatnonzero((clock.first != clock.second)[codes]).tolist():
        real[row] = clock.second[codes[row]] if codes[row] in seen else real[row]
        seen.add(int(codes[row]))
    return real


def _winter_offset(moment: int, zone: tzinfo) -> timedelta:
    """Not from dst(), since Ireland counts its winter as a negative summer time."""
    return min(
        datetime.fromtimestamp(moment + half * 182 * DAY, zone).utcoffset() or timedelta()
        for half in (0, 0.5, 1, 1.5)
    )


def _best_in_zone(seen: Presence, at_ends: bool, zone: tzinfo) -> Clock:
    """The interval before a clock change may end at 02:00 or at 03:00, by either clock."""

    def misfits(clock: Clock) -> int:
        unexpected = seen.repeated != (clock.first != clock.second)
        return int(np.count_nonzero(unexpected | (~clock.exists & (seen.values > 0))))

    clock = _in_zone(seen.times, zone)
    if not at_ends or len(seen.times) < 2 or not misfits(clock):
        return clock
    step = int(np.median(np.diff(seen.times)))
    starts = _in_zone(seen.times - step, zone)
    by_starts = starts._replace(first=starts.first + step, second=starts.second + step)
    return (
        by_starts
        if misfits(by_starts) < misfits(clock) and _evidence(by_starts, seen) > 0
        else clock
    )


def _in_zone(times: Seconds, zone: tzinfo) -> Clock:
    naive = pd.DatetimeIndex(times.astype("datetime64[s]"))
    either = [
        naive.tz_localize(zone, ambiguous=np.full(len(times), summer), nonexistent="NaT")
        for summer in (True, False)
    ]
    exists = ~np.asarray(either[0].isna())
    first, second = np.sort(
        [each.as_unit("s").to_numpy("datetime64[s]").astype(np.int64) for each in either], axis=0
    )
    return Clock(first, second, exists, zone)


def _evidence(clock: Clock, seen: Presence) -> int:
    """1 if the file follows the zone's changes, -1 if it ignores them, 0 if it does not tell."""
    times, _, values = seen
    if values[~clock.exists].any() or (len(times) > 1 and np.diff(times).min() >= DAY):
        return -1
    twice = clock.first != clock.second
    held = np.flatnonzero(clock.exists & (values > 0))
    by_clock, really = np.diff(times[held]), np.diff(clock.first[held])
    skips = ((by_clock > really) & (really <= by_clock.min(initial=DAY))).any()
    if skips or seen.repeated[twice].any():
        return 1
    return -1 if values[twice].any() else 0
