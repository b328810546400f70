"""From clock times to real time, across clock changes."""

from datetime import datetime, timedelta, timezone, tzinfo
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from wattbid._arrays import Bools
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


def find_clock(
    times: Seconds, values: Seconds, usual: float, zone: str | None, notes: list[str]
) -> Clock:
    """`values` counts the values at each of the sorted `times`; one time mostly has `usual`."""
    fixed = Clock(times, times, np.ones(len(times), dtype=bool), None)
    if zone:
        clock = _in_zone(times, ZoneInfo(zone))
        if _evidence(clock, times, values, usual) >= 0:
            return clock
        notes.append(
            f"The file ignores the clock changes of {zone}, so it was read as standard time."
        )
        moment = datetime.fromtimestamp(int(times[0]), ZoneInfo(zone))
        offset = (moment.utcoffset() or timedelta()) - (moment.dst() or timedelta())
        utc = times - int(offset.total_seconds())
        return fixed._replace(first=utc, second=utc, zone=timezone(offset))
    regular = len(np.unique(np.diff(times[values > 0]))) <= 1 and values.max() <= usual
    for name in () if regular else _USUAL_ZONES:
        if _evidence(clock := _in_zone(times, ZoneInfo(name)), times, values, usual) > 0:
            notes.append(
                f"No time zone was given. The clock changes as in {name}, and was read so."
            )
            return clock._replace(zone=None, shown=clock.zone)
    return fixed


def real_times(clock: Clock, codes: Seconds) -> Seconds:
    """For one series' rows, oldest first. Of two rows with one clock time, the second is later."""
    real = clock.first[codes]
    seen: set[int] = set()
    for row in np.flatnonzero((clock.first != clock.second)[codes]).tolist():
        real[row] = clock.second[codes[row]] if codes[row] in seen else real[row]
        seen.add(int(codes[row]))
    return real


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


def _evidence(clock: Clock, times: Seconds, values: Seconds, usual: float) -> int:
    """1 if the file follows the zone's changes, -1 if it ignores them, 0 if it does not tell."""
    if values[~clock.exists].any() or (len(times) > 1 and np.diff(times).min() >= DAY):
        return -1
    twice = clock.first != clock.second
    held = np.flatnonzero(clock.exists & (values > 0))
    by_clock, really = np.diff(times[held]), np.diff(clock.first[held])
    skips = ((by_clock > really) & (really <= by_clock.min(initial=DAY))).any()
    if skips or (values[twice] > usual).any():
        return 1
    return -1 if twice.any() else 0
