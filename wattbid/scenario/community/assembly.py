"""Joining the tables and the series into a town."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta
from functools import cached_property
from hashlib import file_digest, sha256
from typing import Any

import numpy as np

from wattbid._arrays import LARGEST_NUMBER, Floats, Ints, random_stream
from wattbid._currency import Currency
from wattbid.errors import InputError, InputWarning
from wattbid.readers.meters.options import MOST_VALUES
from wattbid.readers.meters.series import span_of
from wattbid.readers.meters.sketch import sketch
from wattbid.readers.meters.units import unit_named
from wattbid.readers.tables import Spelling
from wattbid.scenario.community.branches import Branches
from wattbid.scenario.community.days import Days
from wattbid.scenario.community.device_table import DeviceTable, Steps
from wattbid.scenario.community.doubts import on_prices, on_yields
from wattbid.scenario.community.energy import Energy
from wattbid.scenario.community.exports import with_exports_apart
from wattbid.scenario.community.frames import in_terms_of_frames
from wattbid.scenario.community.gaps import Gaps, check_prices, filled, told
from wattbid.scenario.community.membership import Membership
from wattbid.scenario.community.people import People
from wattbid.scenario.community.settings import (
    FILE_SETTINGS,
    METER_ROLES,
    PRICES,
    TARIFFS,
    CommunitySettings,
    files_of,
    path_of,
)
from wattbid.scenario.community.sources import Source, Sources
from wattbid.scenario.devices import Devices
from wattbid.scenario.periods import prices_in
from wattbid.scenario.town import (
    BATTERY_EFFICIENCY,
    BATTERY_HOURS,
    Connections,
    Generators,
    Tariff,
    Town,
    midnight,
)

_MOST_WARNINGS = 20
_MOST_SKETCHES = 300
_latest: dict[Any, "Assembly"] = {}  # reading takes long, and each change of a setting asks again


def assembled(settings: CommunitySettings) -> "Assembly":
    named = *FILE_SETTINGS, "timezone", "step_minutes", "decimal", "encoding"
    stats = [
        (path, (s := path.stat()).st_mtime_ns, s.st_size)
        for path in files_of(settings)
        if path.exists()
    ]
    key = tuple(getattr(settings, name) for name in named), settings.folder, tuple(stats)
    if not (found := _latest.get(key)):
        _latest.clear()
        try:
            found = _latest[key] = Assembly(settings)
        except InputError as error:
            raise InputError(in_terms_of_frames(error.message), error.setting) from error.__cause__
        found.notes = list(map(in_terms_of_frames, found.notes))
        for note in first_few(found.notes):
            warnings.warn(note, InputWarning, stacklevel=2)
    return found


def first_few(notes: list[str]) -> list[str]:
    """A thousand files could each have something to say."""
    more = f"{len(notes) - _MOST_WARNINGS:,} more notes on the files are in the report of --out."
    return notes[:_MOST_WARNINGS] + [more] * (len(notes) > _MOST_WARNINGS)


class Assembly:
    """All that the files say. `days` are the first and last local day that can be run.

    `currencies` are those that the units of the price files name, and `shortfalls` tell of the
    cars' impossible targets.
    """

    def __init__(self, settings: CommunitySettings) -> None:
        self._files = list(files_of(settings))
        self._spelling = Spelling(decimal=settings.decimal, encoding=settings.encoding)
        self.people = people = People.read(path_of(settings, settings.participants), self._spelling)
        self.strategies: dict[str, list[str]] = {}
        for id_, name in zip(people.ids, people.texts["strategy"], strict=True):
            if name:
                self.strategies.setdefault(name, []).append(id_)
        read = Sources(settings, people)
        sources, self.notes, self._roofs = read.all, people.notes + read.notes, read.roofs
        self.summary = [
            (s.role, s.path.name, [people.ids[h] for h in s.homes], s.series.to_dict())
            for s in sources
        ]
        self.sketches = [sketch(source.series) for source in sources[:_MOST_SKETCHES]]
        self._gaps: list[Gaps] = []
        self.shortfalls: list[str] = []
        self._membership = Membership(people, sources, settings.timezone)
        self.days = self._membership.days.first, self._membership.days.last
        self.notes += self._membership.notes
        self._edges = self._steps(sources, settings)
        self._hours = (self._edges[1] - self._edges[0]) / 3600
        self._prices = {s.role: self._price(s) for s in sources if s.role in PRICES}
        self._tabulate([s for s in sources if s.role not in PRICES], settings)
        self._check_magnitudes()
        self._branches = None
        if settings.branches:
            path = path_of(settings, settings.branches)
            self._branches = Branches(path, self._spelling, people, self._hours)
            self.notes += self._branches.notes
        units = (unit_named(s.series.unit) for s in sources if s.role in PRICES)
        self.currencies = [unit.currency for unit in units if unit and unit.currency]
        self.currencies += people.currencies
        self.notes += [*self._unused(sources), *on_yields(people, sources)]
        self._price_files = {s.role: s.label for s in sources if s.role in PRICES}

    @cached_property
    def fingerprint(self) -> str:
        whole = sha256()
        for path in self._files:
            with path.open("rb") as file:
                whole.update(file_digest(file, "sha256").digest())
        return whole.hexdigest()[:16]

    def filled_in(self, settings: CommunitySettings) -> list[str]:
        """What was made up or assumed for the days that are run."""
        steps = self._profiles.steps_of(settings.start, settings.days)
        run = Days(*self._profiles.local_times(steps)[[0, -1]].date)
        used = [gaps for gaps in self._gaps if gaps.role not in PRICES or self.follows(gaps.role)]
        made_up = told(used, settings.start, settings.days, settings.timezone)
        return [*self._membership.cautions(run), *made_up]

    def doubts(self, money: Currency) -> list[str]:
        moving = {file: self._prices[role] for role, file in self._price_files.items()}
        return list(on_prices(self.people, moving, money))

    def town(self, settings: CommunitySettings) -> Town:
        for gaps in self._gaps:
            if gaps.role in PRICES and self.follows(gaps.role):
                check_prices(gaps, settings.start, settings.days, settings.timezone)
        people, homes = self.people, slice(self.people.homes)
        plants = slice(people.homes, None)
        wiring, bus = None, np.zeros(len(people.ids), dtype=np.intp)
        if self._branches:
            wiring = self._branches.wiring(settings.line_tariff, settings.volts)
            bus = self._branches.bus

        def column(name: str, blank: Any) -> Floats:
            return np.where(np.isnan(values := people.numbers[name][homes]), blank, values)

        kwh = column("battery_kwh", 0)
        connections = Connections(
            ids=tuple(people.ids[homes]),
            xy=people.xy[homes],
            bus=bus[homes],
            profiles=self._profiles,
            load=self._series[0],
            renewable=self._series[1],
            battery_kwh=kwh,
            battery_kw=column("battery_kw", kwh / BATTERY_HOURS),
            battery_efficiency=column("battery_efficiency", BATTERY_EFFICIENCY),
            devices=self._devices,
        )
        own = (people.numbers[name][plants] for name in ("kw", "cost"))
        generators = Generators(tuple(people.ids[plants]), people.xy[plants], bus[plants], *own)
        rng, tariffs = random_stream(settings.seed, "town"), []
        for role in TARIFFS:
            low, high = getattr(settings, f"{role}_price")
            series, drawn = self._prices.get(role), rng.uniform(low, high, people.homes)
            published = None if series is None else self._published(settings.published_at)
            if periods := getattr(settings, f"{role}_periods"):
                series = prices_in(periods, low, self._profiles)
            own_price = column(f"{role}_price", drawn if series is None else np.nan)
            tariffs.append(Tariff(own_price, series, published))
        retail, feed_in = tariffs
        town = Town(connections, retail, feed_in, generators, wiring, has_places=people.has_places)
        pv_yield = (
            None
            if all(self._is_metered)
            else self._profiles.factors[:, self._is_metered.index(False)]
        )
        consumers = [name for name, consumes in (town.sharing.keys or {}).items() if consumes]
        keys = people.keys.for_consumers(set(people.ids), consumers)
        town = replace(
            town,
            keys=keys.by_id,
            key_fault=keys.fault and f"{people.file}: {keys.fault}",
            pv_yield=pv_yield,
            membership=self._member_steps,
            estimates=self._estimates,
            wholesale=self._prices.get("wholesale"),
        )
        return town if settings.netting else with_exports_apart(town, np.array(self._is_metered))

    def follows(self, role: str) -> bool:
        """Whether any home has no price of its own."""
        if role not in TARIFFS:
            return True
        return bool(np.isnan(self.people.numbers[f"{role}_price"][: self.people.homes]).any())

    def _published(self, hour: int) -> Ints:
        """For each step, how many prices are known: its own day's, and from that hour the next."""
        clock = self._profiles.times.tz_convert(self._profiles.timezone).tz_localize(None)
        last_known = (clock + timedelta(hours=24 - hour)).normalize()
        return clock.normalize().searchsorted(last_known, side="right")

    def _unused(self, sources: list[Source]) -> Iterator[str]:
        for role, name in ((source.role, source.path.name) for source in sources):
            if role in PRICES and not self.follows(role):
                yield f"{name} has no effect, since every home has a {role}_price of its own."
            if role == "pv" and not self._roofs:
                yield f"{name} has no effect, since no home has pv_kw and lacks a series."

    def _steps(self, sources: list[Source], settings: CommunitySettings) -> Any:
        """The edges of the run's steps."""
        meters = [source for source in sources if source.role in METER_ROLES] or sources
        finest = min(span_of(each.series).step for each in meters) / 60
        minutes = settings.step_minutes or next(m for m in (15, 30, 60) if m >= min(finest, 60))
        first, end = _seconds(self._membership.days, settings.timezone)
        return np.arange(first, end + 1, 60 * minutes)

    def _steps_of_members(self, timezone: str) -> dict[str, range]:
        """Of those who join or leave."""
        steps = {
            days: range(*self._edges.searchsorted(_seconds(days, timezone))) if days else range(0)
            for days in set(self._membership.of) - {self._membership.days}
        }
        own = zip(self.people.ids, self._membership.of, strict=True)
        return {name: steps[days] for name, days in own if days in steps}

    def _price(self, source: Source) -> Floats:
        unit, (mean, _, gaps) = unit_named(source.series.unit), filled(source, self._edges)
        assert unit
        if len(gaps.starts):
            self._gaps.append(gaps)
        return mean * unit.factor + source.entry.add

    def _tabulate(self, sources: list[Source], settings: CommunitySettings) -> None:
        if (count := len(self._edges) - 1) * len(sources) > 2 * MOST_VALUES:
            raise InputError(
                f"{len(sources):,} series of {count:,} steps are over the limit. Raise "
                "step_minutes."
            )
        self._member_steps = self._steps_of_members(settings.timezone)
        steps = Steps(self._edges, self.days, settings.timezone, self._member_steps)
        energy, self._devices = Energy(self.people, self._roofs, steps), Devices.none(count)
        for source in sources:
            energy.add(source)
        self._gaps += energy.gaps
        self._estimates = tuple(energy.estimates)
        self.notes += energy.notes
        if settings.devices:
            path = path_of(settings, settings.devices)
            table = DeviceTable(path, self._spelling, self.people, steps, energy.heat_kwh)
            self._devices, self.shortfalls = table.devices, table.shortfalls
            self.notes += table.notes
            energy.add_cars(table.devices)
        self._is_metered = energy.is_metered
        self._profiles, *self._series = energy.tabulated()

    def _check_magnitudes(self) -> None:
        """Units and sizes multiply the cells, and a town's own orders are not checked again."""
        peak = self._profiles.factors.max(axis=0)
        kwh = sum((series.scales @ peak for series in self._series), np.zeros(self.people.homes))
        largest = {f"the energy of {self.people.ids[kwh.argmax()]!r}": kwh.max()}
        largest |= {f"the {role} price": abs(price).max() for role, price in self._prices.items()}
        for what, value in largest.items():
            if not value <= LARGEST_NUMBER:
                raise InputError(
                    f"{what} reaches {value:g}, past the limit of {LARGEST_NUMBER:g}. "
                    "Check its values and their unit."
                )


def _seconds(days: Days, timezone: str) -> list[int]:
    """When they begin and end."""
    edges = days.first, days.last + timedelta(1)
    return [int(midnight(day, timezone).timestamp()) for day in edges]
