"""The days on which each participant is a member, and the days that the files allow to be run."""

from collections.abc import Iterator
from datetime import date, timedelta
from functools import lru_cache, reduce
from operator import and_
from typing import NamedTuple

import numpy as np
import pandas as pd

from wattbid._arrays import Ints
from wattbid._words import listed
from wattbid.errors import InputError
from wattbid.readers.meters.series import edges_of
from wattbid.scenario.community.days import Days
from wattbid.scenario.community.people import People
from wattbid.scenario.community.settings import METER_ROLES
from wattbid.scenario.community.sources import Source
from wattbid.scenario.town import midnight

_HOUR, _HALF_A_DAY = 3600, 43_200


class _Reach(NamedTuple):
    """A series `has` the days of which it lacks at most half, and `fills` those less an hour."""

    source: Source
    begins: int
    ends: int
    has: Days
    fills: Days


class Membership:
    """`days` are the first and the last that can be run. `of` has each participant's among those.

    A day can be run if some meter fills it, at least half of that day's members have it, and so do
    the prices and the PV yield. Without a first or last day, a member's own files tell.
    """

    def __init__(self, people: People, sources: list[Source], timezone: str) -> None:
        self._people, self._timezone = people, timezone
        reaches = [_reach(source, timezone) for source in sources]
        self._meters = [each for each in reaches if each.source.role in METER_ROLES]
        self._common = [each for each in reaches if each.source.role not in METER_ROLES]
        self._metered: dict[int, Days] = {}
        for each in self._meters:
            for home in each.source.homes:
                self._metered[home] = each.has & self._metered.get(home, each.has)
        self._check_overlap()
        self.days = self._days_to_run()
        self.of = [self._days_of(number) for number in range(len(people.ids))]
        self.notes = list(self._on_days_left_out())

    def cautions(self, run: Days) -> Iterator[str]:
        """On those who are left out of some of these days, or of all."""
        ids, stated = self._people.ids, self._people.days
        if never := [ids[n] for n, days in enumerate(stated) if not days & run]:
            yield (
                f"{self._people.file}: no day of this run lies between the first_day and the "
                f"last_day of {listed(map(repr, never), 4)}."
            )
        for home, metered in self._metered.items():
            if stated[home] & run and self.of[home] & run != stated[home] & run:
                yield (
                    f"the series of {ids[home]!r} cover only {metered}, so it is a member only on "
                    "those days. Give it a first_day and a last_day to confirm that, or to have "
                    "its other days estimated."
                )

    def _check_overlap(self) -> None:
        """Series that share no day are more likely of another year than of another member."""
        stated = self._people.days
        undated = [r for r in self._meters if any(stated[h] == Days() for h in r.source.homes)]
        reaches = undated + self._common
        if not reduce(and_, (each.has for each in reaches), Days()):
            raise self._no_shared_day(reaches)

    def _days_to_run(self) -> Days:
        anchors = self._meters or self._common
        first = min(each.fills.first for each in anchors)
        size = max((max(each.fills.last for each in anchors) - first).days + 1, 0)

        def counted(spans: Iterator[Days]) -> Ints:
            counts = np.zeros(size, dtype=int)
            for days in filter(None, spans):
                counts[
                    max((days.first - first).days, 0) : max((days.last - first).days + 1, 0)
                ] += 1
            return counts

        stated = self._people.days
        members = counted(stated[home] for home in self._metered)
        with_data = counted(stated[home] & days for home, days in self._metered.items())
        possible = counted(each.fills for each in anchors) > 0
        possible &= counted(each.has for each in self._common) == len(self._common)
        if self._meters:
            if possible.any() and not members[possible].any():
                raise InputError(
                    f"{self._people.file}: nobody is a member on the days that the series cover, "
                    f"from {first}. Check first_day and last_day."
                )
            possible &= (with_data > 0) & (2 * with_data >= members)
        if not possible.any():
            raise self._no_shared_day(self._meters + self._common)
        places = np.flatnonzero(possible).tolist()
        return Days(first + timedelta(places[0]), first + timedelta(places[-1]))

    def _days_of(self, number: int) -> Days:
        stated, unstated = self._people.days[number], Days()
        if number not in self._metered or not stated & self.days:
            return stated & self.days
        metered = self._metered[number]
        if stated != unstated and not stated & metered:
            own = [each for each in self._meters if number in each.source.homes]
            raise InputError(
                f"the series of {self._people.ids[number]!r} have none of the days from its "
                f"first_day to its last_day: {self._ends(own)}. Correct those days, or set the "
                "series' move_to to the date on which it is to begin."
            )
        first = metered.first if stated.first == unstated.first else stated.first
        last = metered.last if stated.last == unstated.last else stated.last
        return Days(first, last) & self.days

    def _on_days_left_out(self) -> Iterator[str]:
        begins, ends = (
            midnight(day, self._timezone).timestamp()
            for day in (self.days.first, self.days.last + timedelta(1))
        )
        for each in self._meters:
            for stated in (self._people.days[home] for home in each.source.homes):
                earlier = each.begins < begins and stated.first < self.days.first
                if earlier or (each.ends > ends and stated.last > self.days.last):
                    yield (
                        f"Only {self.days} is in enough of the files, and other readings are left "
                        f"out: {self._ends(self._meters + self._common)}. If members joined or "
                        "left, give them a first_day or a last_day."
                    )
                    return

    def _no_shared_day(self, reaches: list[_Reach]) -> InputError:
        return InputError(
            f"the series share no whole day: {self._ends(reaches)}. Check their dates and time "
            "zones. To use a series from another time, set its move_to to the date on which it is "
            "to begin. If a member joined or left, give it a first_day or a last_day."
        )

    def _ends(self, reaches: list[_Reach]) -> str:
        late = max(reaches, key=lambda each: each.begins)
        early = min(reaches, key=lambda each: each.ends)
        begins, ends = (_local(moment, self._timezone) for moment in (late.begins, early.ends))
        return (
            f"{late.source.label} begins at {begins:%Y-%m-%d %H:%M}, and {early.source.label} "
            f"ends at {ends:%Y-%m-%d %H:%M}"
        )


def _reach(source: Source, timezone: str) -> _Reach:
    begins, ends = edges_of(source.series)[[0, -1]].tolist()
    has, fills = (_days_within(begins, ends, slack, timezone) for slack in (_HALF_A_DAY, _HOUR))
    return _Reach(source, begins, ends, has, fills)


@lru_cache(maxsize=64)
def _days_within(begins: int, ends: int, slack: int, timezone: str) -> Days:
    """`slack` is how many seconds the first and the last may lack."""
    first: date = _local(begins - slack - 1, timezone).date() + timedelta(1)
    return Days(first, _local(ends + slack, timezone).date() - timedelta(1))


def _local(seconds: int, timezone: str) -> pd.Timestamp:
    return pd.Timestamp(seconds, unit="s", tz="UTC").tz_convert(timezone)
