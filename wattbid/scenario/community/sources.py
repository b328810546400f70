"""Reading a community's series, and finding the homes that they belong to."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wattbid._progress import report_progress
from wattbid.errors import InputError, unknown_name
from wattbid.readers.meters.options import MOST_VALUES
from wattbid.readers.meters.reading import MeterFile, read_meters
from wattbid.readers.meters.series import MeterSeries, name_parts
from wattbid.scenario.community.people import People
from wattbid.scenario.community.settings import (
    METER_ROLES,
    SINGLE_ROLES,
    CommunitySettings,
    SeriesFile,
    matching_files,
)

PRICES = "retail", "feed_in"
_NAMES_SHOWN = 4


class Source(NamedTuple):
    """A series, and whose it is."""

    role: str
    homes: list[int]
    series: MeterSeries
    path: Path
    entry: SeriesFile


class Sources:
    """`roofs` are the homes that follow the common PV yield. `notes` tell what was assumed."""

    def __init__(self, settings: CommunitySettings, people: People) -> None:
        self._people = people
        self.notes: list[str] = []
        self.all = list(self._read_all(settings))
        self._check_homes(self.all)

    def _read_all(self, settings: CommunitySettings) -> Iterator[Source]:
        entries = [(role, entry) for role in METER_ROLES for entry in getattr(settings, role)]
        entries += [(role, entry) for role in SINGLE_ROLES if (entry := getattr(settings, role))]
        files = [
            (role, entry, path)
            for role, entry in entries
            for path in matching_files(settings, entry.file)
        ]
        owners, values = {role: self._owners(role) for role in METER_ROLES}, 0
        for done, (role, entry, path) in enumerate(files):
            report_progress(done, len(files))
            read = _read(path, entry, settings.timezone)
            if len(self.notes) < 20:
                self.notes += [f"{path.name}: {note}" for note in read.notes]
            if (values := values + sum(len(each.values) for each in read.series)) > MOST_VALUES:
                raise InputError(
                    f"the files hold over {MOST_VALUES:,} values, the limit. Use a shorter period."
                )
            for series in read.series:
                if (series.unit != "kWh") != (role in PRICES):
                    raise InputError(
                        f"{path}: {series.name!r} is in {series.unit}, which is not for {role}. "
                        "Set its unit or column."
                    )
            names = [series.name for series in read.series]
            if (role in SINGLE_ROLES or entry.home) and len(names) > 1:
                raise InputError(
                    f"{path} has several series, and {role} takes one. Set column to one of: "
                    f"{_some(names)}."
                )
            if role in SINGLE_ROLES:
                yield Source(role, [], read.series[0], path, entry)
            else:
                yield from self._assigned(role, entry, path, read.series, owners[role])

    def _owners(self, role: str) -> dict[str, list[int]]:
        """The homes that each name of a series stands for."""
        people, owners = self._people, dict[str, list[int]]()
        for home, name in enumerate(
            people.texts["load" if role == "net" else role][: people.homes]
        ):
            owners.setdefault((name or people.ids[home]).casefold(), []).append(home)
        return owners

    def _assigned(
        self,
        role: str,
        entry: SeriesFile,
        path: Path,
        series: list[MeterSeries],
        owners: dict[str, list[int]],
    ) -> Iterator[Source]:
        unused, ids = [], self._people.ids[: self._people.homes]
        if entry.home and entry.home not in ids:
            raise InputError(unknown_name("home", entry.home, ids), role)
        for each in series:
            bare = (re.sub(r"\s*[(\[].*", "", part) for part in name_parts(each))
            names = (each.name, *name_parts(each), *bare, *[path.stem] * (len(series) == 1))
            found = (owners[name.casefold()] for name in names if name.casefold() in owners)
            if homes := [ids.index(entry.home)] if entry.home else next(found, None):
                yield Source(role, homes, each, path, entry)
            else:
                unused.append(each.name)
        if len(unused) == len(series):
            raise InputError(
                f"{path}: none of its series ({_some(unused)}) is named after a home "
                f"({_some(ids)}). "
                f'Set home = "{ids[0]}" for it, or name the series in the column {role}.'
            )
        if unused:
            self.notes.append(f"{path.name}: no home is named after {_some(unused)}; left out.")

    def _check_homes(self, sources: list[Source]) -> None:
        people, seen = self._people, dict[tuple[str, int], Source]()
        for source in sources:
            for home in source.homes:
                if (other := seen.setdefault((source.role, home), source)) is not source:
                    both = " and ".join(
                        f"{s.series.name!r} in {s.path.name}" for s in (other, source)
                    )
                    raise InputError(
                        f"{people.ids[home]!r} has two series for {source.role}: {both}. Choose "
                        "one with column."
                    )
        roofs = people.numbers["pv_kw"][: people.homes] > 0
        metered = {home for _, home in seen}
        own = {home for role, home in seen if role != "load"}
        self.roofs = [home for home in np.flatnonzero(roofs).tolist() if home not in own]
        if self.roofs and not any(source.role == "pv" for source in sources):
            raise InputError(
                f"{people.ids[self.roofs[0]]!r} has pv_kw, but no series of its own. Add a [pv] "
                "file with the yield of 1 kW."
            )
        if lacking := [
            id_
            for home, id_ in enumerate(people.ids[: people.homes])
            if home not in metered and not roofs[home]
        ]:
            raise InputError(
                f"there is no series for {_some(lacking)}. Add a [[load]] file with them, or "
                "remove them from the participants."
            )


def _read(path: Path, entry: SeriesFile, timezone: str) -> MeterFile:
    try:
        return read_meters(path, entry, timezone)
    except InputError as error:
        if flag := re.search(r" --(no-)?(\w+)", str(error)):
            raise InputError(f"{error} In a scenario file, that is the key {flag[2]}.") from None
        raise


def _some(names: list[str]) -> str:
    return ", ".join(names[:_NAMES_SHOWN]) + f" and {len(names) - _NAMES_SHOWN:,} more" * (
        len(names) > _NAMES_SHOWN
    )
