"""Reading a community's series, and finding the homes that they belong to."""

import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple
from unicodedata import normalize
from zoneinfo import ZoneInfo

import numpy as np

from wattbid._progress import report_progress
from wattbid._words import listed
from wattbid.errors import InputError, located, unknown_name
from wattbid.readers.meters.collecting import MISSING
from wattbid.readers.meters.moving import added, moved
from wattbid.readers.meters.options import MOST_VALUES
from wattbid.readers.meters.reading import MeterFile, read_meters
from wattbid.readers.meters.series import MeterSeries, name_parts, span_of, with_values
from wattbid.readers.sheets import tidy
from wattbid.scenario.community.joining import joined
from wattbid.scenario.community.people import People
from wattbid.scenario.community.settings import (
    METER_ROLES,
    PRICES,
    SINGLE_ROLES,
    CommunitySettings,
    SeriesFile,
    matching_files,
)

_NAMES_SHOWN = 4
_FLAG = re.compile(r" --(no-)?([a-z][a-z-]+)")


class Source(NamedTuple):
    """A series, and whose it is. If it was joined from several files, `path` is the first."""

    role: str
    homes: list[int]
    series: MeterSeries
    path: Path
    entry: SeriesFile
    further_files: int = 0

    @property
    def label(self) -> str:
        """The file's name, with its folder where a pattern has found it in one of several."""
        name = "/".join(self.path.parts[-1 - ("*" in str(Path(self.entry.file).parent)) :])
        return f"{name} (with {self.further_files:,} more)" if self.further_files else name


class Sources:
    """`roofs` are the homes that follow the common PV yield. `notes` tell what was assumed."""

    def __init__(self, settings: CommunitySettings, people: People) -> None:
        self._people = people
        self.notes: list[str] = []
        # An entry's own files are joined first, so that they move as one.
        by_entry = self._joined(self._read_all(settings), lambda source: id(source.entry))
        in_time = (self._moved(source, settings.timezone) for source in by_entry)
        self.all = [self._with_its_sign(each) for each in self._joined(in_time, lambda _: 0)]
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
            read = _read(path, entry.model_copy(update={"move_to": None}), settings.timezone)
            # A run fills gaps, and says so itself.
            notes = [note for note in read.notes if not note.startswith(MISSING)]
            if role not in PRICES:
                notes += entry.without_effect("add", reason="this is no price")
            if role in SINGLE_ROLES:
                notes += entry.without_effect("home", reason=f"{role} is for all homes")
            self.notes += [f"{path.name}: {_as_keys(note)}" for note in notes]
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
            if role not in SINGLE_ROLES and not entry.home:
                yield from self._assigned(role, entry, path, read.series, owners[role])
            elif len(names) > max(len(entry.column), 1):
                raise InputError(
                    f"{path} has several series, and {role} takes one. Set column to one of: "
                    f"{_some(names)}. A list of them is added up."
                )
            else:
                homes = [] if role in SINGLE_ROLES else [self._home(role, entry.home or "")]
                yield Source(role, homes, _added(path, read.series), path, entry)

    def _joined(self, sources: Iterable[Source], group_of: Callable[[Source], int]) -> list[Source]:
        groups = dict[tuple[str, tuple[int, ...], int], list[Source]]()
        for source in sources:
            key = source.role, tuple(source.homes), group_of(source)
            groups.setdefault(key, []).append(source)
        return [source for group in groups.values() for source in self._as_one(group)]

    def _as_one(self, group: list[Source]) -> list[Source]:
        """Two series of one table are not one meter's, and get the error that a home has two."""
        tables = {(source.path, source.entry.sheet, source.entry.header_row) for source in group}
        if len(group) == 1 or len(tables) < len(group):
            return group
        first, parts = group[0], [(source.label, source.series) for source in group]
        with located(f"the {first.role} of {self._owner(first)}"):
            series = joined(parts, first.role in METER_ROLES, self.notes)
        entry = next((each.entry for each in group if each.entry.fill is not None), first.entry)
        files = sum(1 + each.further_files for each in group)
        return [first._replace(series=series, entry=entry, further_files=files - 1)]

    def _owner(self, source: Source) -> str:
        return repr(self._people.ids[source.homes[0]]) if source.homes else "all homes"

    def _moved(self, source: Source, timezone: str) -> Source:
        if not (day := source.entry.move_to):
            return source
        series, met = moved(source.series, day, ZoneInfo(timezone))
        note = f"{source.label}: Moved to begin on {day}."
        if met:
            note += f" Intervals that the clock change there joins with others: {met:,}."
        if note not in self.notes[-1:]:
            self.notes.append(note)
        return source._replace(series=series)

    def _with_its_sign(self, source: Source) -> Source:
        """Many meters write what leaves the home as negative."""
        series = source.series
        is_output = source.role in ("generation", "pv") and source.entry.scale > 0
        if not is_output or (series.values > 0).any() or not (series.values < 0).any():
            return source
        self.notes.append(
            f"{source.label}: {series.name!r} is never positive, so it was read as generation "
            "with the other sign. Set scale = -1 to confirm that. If it is energy that was used, "
            "list it under load with that scale."
        )
        return source._replace(series=with_values(series, 0 - series.values, span_of(series).first))

    def _home(self, role: str, name: str) -> int:
        ids = self._people.ids[: self._people.homes]
        if (name := tidy(name)) not in ids:
            raise InputError(unknown_name("home", name, ids), role)
        return ids.index(name)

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
        groups, stem = dict[tuple[int, ...], list[MeterSeries]](), tidy(normalize("NFC", path.stem))
        for each in series:
            bare = (re.sub(r"\s*[(\[].*", "", part) for part in name_parts(each))
            without_unit = re.sub(r"\s*\([^()]*\)$", "", each.name)
            names = (each.name, *name_parts(each), *bare, without_unit)
            found = (owners[name.casefold()] for name in names if name.casefold() in owners)
            if homes := next(found, None):
                groups.setdefault(tuple(homes), []).append(each)
            else:
                unused.append(each.name)
        if not groups and len(series) <= max(len(entry.column), 1) and stem.casefold() in owners:
            groups[tuple(owners[stem.casefold()])], unused = series, []
        for own, parts in groups.items():
            # Only those that were listed are added. Others get the error that a home has two.
            for each in [_added(path, parts)] if len(parts) <= len(entry.column) else parts:
                yield Source(role, list(own), each, path, entry)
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
                        "one with column, or list both there to add them."
                    )
        roofs = people.numbers["pv_kw"][: people.homes] > 0
        metered = {home for _, home in seen}
        own = {home for role, home in seen if role in ("generation", "net")}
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
        if flags := dict.fromkeys(_FLAG.findall(str(error))):
            keys = dict.fromkeys(flag.replace("-", "_") for _, flag in flags)
            which = "that is the key" if len(keys) == 1 else "those are the keys"
            raise InputError(f"{error} In a scenario file, {which} {listed(keys)}.") from None
        raise


def _as_keys(note: str) -> str:
    """In a scenario file, "pass --no-cumulative" is "set cumulative = false"."""

    def setting(found: re.Match[str]) -> str:
        value = " = false" if found[2] else f' = "{found[4]}"' if found[4] else ""
        return f"{'set ' * bool(found[1])}{found[3].replace('-', '_')}{value}"

    return re.sub(r"(pass )?--(no-)?([a-z][a-z-]+)(?: (start|local)\b)?", setting, note)


def _added(path: Path, series: list[MeterSeries]) -> MeterSeries:
    with located(path):
        return added(series) if len(series) > 1 else series[0]


def _some(names: list[str]) -> str:
    return ", ".join(names[:_NAMES_SHOWN]) + f" and {len(names) - _NAMES_SHOWN:,} more" * (
        len(names) > _NAMES_SHOWN
    )
