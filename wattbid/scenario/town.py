"""A town: who is connected where, with what equipment, on which tariff."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from wattbid._arrays import Bools, Floats, Ints
from wattbid.errors import InputError
from wattbid.grid.ac_flow import AcNetwork
from wattbid.grid.network import Network
from wattbid.mechanisms.books.sharing import Sharing
from wattbid.scenario.devices import Devices

DAYS_A_YEAR = 365
# A battery of which only the capacity is known takes so long to fill, and keeps so much each way.
BATTERY_HOURS, BATTERY_EFFICIENCY = 2, 0.95


def midnight(day: date, timezone: str) -> pd.Timestamp:
    """The first moment of a local day, even where the clocks change just then."""
    return pd.Timestamp(day).tz_localize(timezone, ambiguous=True, nonexistent="shift_forward")


@dataclass(frozen=True, eq=False)
class Profiles:
    """Shapes over time that many connections share. `times` are step starts in UTC."""

    times: pd.DatetimeIndex
    timezone: str
    names: tuple[str, ...]
    factors: Floats

    @cached_property
    def step_hours(self) -> float:
        return float((self.times[1] - self.times[0]).total_seconds()) / 3600

    @cached_property
    def steps_a_day(self) -> int:
        return round(24 / self.step_hours)

    def steps_of(self, start: date, days: int) -> range:
        """The steps of some local days, which are not all 24 hours long."""
        first, last = (self.times[end].tz_convert(self.timezone).date() for end in (0, -1))
        if not first <= start <= last:
            raise InputError(
                f"{start} is outside the data. Choose a day from {first} to {last}.", "start"
            )
        if days > (left := (last - start).days + 1):
            raise InputError(
                f"the data ends on {last}. From {start}, choose at most {left}, not {days}.", "days"
            )
        midnights = (midnight(start + timedelta(n), self.timezone) for n in (0, days))
        return range(*(int(self.times.searchsorted(each)) for each in midnights))

    def local_times(self, steps: range) -> pd.DatetimeIndex:
        return self.times[steps.start : steps.stop].tz_convert(self.timezone).rename("time")


@dataclass(frozen=True, eq=False)
class Series:
    """Energy for each prosumer and step, held as kWh per unit of each shared shape."""

    factors: Floats
    scales: csr_array

    @classmethod
    def of(cls, profiles: Profiles, count: int, owner: Ints, shape: Ints, kw: Floats) -> Self:
        """From a list of devices; a prosumer may own several, or none."""
        entries = kw * profiles.step_hours, (owner, shape)
        return cls(profiles.factors, csr_array(entries, shape=(count, len(profiles.names))))

    def kwh(self, step: int) -> Floats:
        return np.asarray(self.scales @ self.factors[step])


@dataclass(frozen=True, eq=False)
class Connections:
    """The prosumers, as columns. Places are in metres; without wiring, every bus is 0."""

    ids: tuple[str, ...]
    xy: Floats
    bus: Ints
    profiles: Profiles
    load: Series
    renewable: Series
    battery_kwh: Floats
    battery_kw: Floats
    battery_efficiency: Floats
    devices: Devices

    def with_batteries(self, added_kwh: Floats) -> Self:
        """A home that has one already keeps its efficiency."""
        is_first = (added_kwh > 0) & (self.battery_kwh == 0)
        return replace(
            self,
            battery_kwh=self.battery_kwh + added_kwh,
            battery_kw=self.battery_kw + added_kwh / BATTERY_HOURS,
            battery_efficiency=np.where(is_first, BATTERY_EFFICIENCY, self.battery_efficiency),
        )


@dataclass(frozen=True, eq=False)
class Generators:
    """The dispatchable generators, as columns."""

    ids: tuple[str, ...]
    xy: Floats
    bus: Ints
    kw: Floats
    cost: Floats


@dataclass(frozen=True, eq=False)
class Wiring:
    """A town's network. `line_loss` is the share of a trade that each line is said to lose.

    `bus_names` are as results show them. `ac` is there if the lines' resistances are known.
    """

    network: Network
    bus_xy: Floats
    km: Floats
    line_loss: Floats
    bus_names: pd.Index
    ac: AcNetwork | None

    @cached_property
    def loss(self) -> Floats:
        """[bus, bus]: the share of a transfer that never arrives."""
        return -np.expm1(-self.network.transfer_sums(-np.log1p(-self.line_loss)))

    @cached_property
    def charge(self) -> Floats:
        """[bus, bus]: what the lines charge for each kWh of a transfer."""
        return self.network.transfer_sums(self.network.tariff)

    @cached_property
    def cable_km(self) -> Floats:
        """[bus, bus]: how far a transfer travels."""
        return self.network.transfer_sums(self.km)


@dataclass(frozen=True, eq=False)
class Tariff:
    """Each home's price: its own `fixed` one, or where that is NaN the one that is `moving`.

    `published` has for each step how many moving prices are known by then. Without it, all are.
    """

    fixed: Floats
    moving: Floats | None = None
    published: Ints | None = None

    def at(self, step: int | slice) -> Floats:
        return self.fixed if self.moving is None else self._with(self.moving[step, None])

    def mean_in(self, steps: range, homes: int) -> Floats:
        """For each of these steps, over the first so many homes."""
        fixed = self.fixed[:homes]
        moving = np.zeros(len(steps)) if self.moving is None else self.moving[steps]
        mean: Floats = (np.nansum(fixed) + np.isnan(fixed).sum() * moving) / homes
        return mean

    def expected_after(self, step: int, steps_a_day: int) -> Floats:
        """A careful guess at later prices: this one, or the last day's mean if that is lower."""
        if self.moving is None:
            return self.fixed
        known = self.moving[max(step + 1 - steps_a_day, 0) : step + 1]
        return self._with(min(known[-1], known.mean()))

    def foreseen(self, steps: range, homes: Ints, steps_a_day: int) -> Floats:
        """[step, home], as known in the first step. Later days are taken to repeat the last one."""
        fixed = self.fixed[homes]
        if self.moving is None:
            return np.broadcast_to(fixed, (len(steps), len(homes)))
        known = len(self.moving) if self.published is None else self.published[steps.start]
        rows = np.array(steps)
        rows -= steps_a_day * np.maximum((rows - known) // steps_a_day + 1, 0)
        return np.where(np.isnan(fixed), self.moving[rows.clip(0), None], fixed)

    def _with(self, price: Floats | float) -> Floats:
        return np.where(np.isnan(self.fixed), price, self.fixed)


class Estimate(NamedTuple):
    """The `kwh` made up for a series in some `steps`. `sizes` multiply it for each home, by id."""

    steps: Ints
    kwh: Floats
    sizes: Mapping[str, float]


@dataclass(frozen=True, eq=False)
class Town:
    """Prosumers with their tariffs, and generators. Participants are numbered in that order.

    `keys` are the members' sharing keys, if they state any. Where a member's export is kept apart
    from its import, that is one more prosumer, and `exports` has the member's id by the export's.
    Without `has_places`, `xy` is only a layout for drawing.
    """

    prosumers: Connections
    retail: Tariff
    feed_in: Tariff
    generators: Generators
    wiring: Wiring | None
    keys: Mapping[str, float] | None = None
    exports: Mapping[str, str] = field(default_factory=dict)
    has_places: bool = True
    pv_yield: Floats | None = None
    """The kWh that 1 kW of new PV would make in each step, if the profiles do not tell."""
    membership: Mapping[str, range] = field(default_factory=dict)
    """By id, the steps of those who join or leave."""
    estimates: tuple[Estimate, ...] = ()
    key_fault: str | None = None
    """Why the keys that were stated cannot be used."""
    wholesale: Floats | None = None
    """The wholesale price of each step, if it comes from a file."""

    @cached_property
    def ids(self) -> tuple[str, ...]:
        return self.prosumers.ids + self.generators.ids

    @cached_property
    def xy(self) -> Floats:
        return np.vstack([self.prosumers.xy, self.generators.xy])

    @cached_property
    def bus(self) -> Ints:
        return np.concatenate([self.prosumers.bus, self.generators.bus])

    @cached_property
    def is_generator(self) -> Bools:
        return np.arange(len(self.ids)) >= len(self.prosumers.ids)

    @cached_property
    def member(self) -> Ints:
        """For each participant its own number, or for an export that of its member."""
        number = {name: place for place, name in enumerate(self.ids)}
        return np.array([number[self.exports.get(name, name)] for name in self.ids], dtype=np.intp)

    @cached_property
    def member_homes(self) -> tuple[str, ...]:
        """The prosumers' ids without the exports, which come last."""
        return self.prosumers.ids[: len(self.prosumers.ids) - len(self.exports)]

    @cached_property
    def member_steps(self) -> Ints:
        """[first or end, participant]: the steps in which each is a member."""
        every = range(len(self.prosumers.profiles.times))
        steps = (self.membership.get(self.exports.get(name, name), every) for name in self.ids)
        return np.array([(own.start, own.stop) for own in steps]).T

    def members_in(self, step: int) -> Bools:
        first, end = self.member_steps
        is_member: Bools = (first <= step) & (step < end)
        return is_member

    def changes_in(self, steps: range) -> list[int]:
        """The steps after the first of these that have other members than the one before."""
        edges = {edge for own in self.membership.values() if own for edge in (own.start, own.stop)}
        return sorted(edge for edge in edges if edge in steps[1:])

    def sharing_in(self, step: int) -> Sharing:
        """With the keys of that step's members alone."""
        is_member = dict(zip(self.ids, self.members_in(step).tolist(), strict=True))
        keys = {name: key * is_member[name] for name, key in (self.sharing.keys or {}).items()}
        return Sharing(keys, self.exports, self.key_fault)

    def by_member(self, values: Floats) -> Floats:
        """Add each export's value to its member's, and drop it. The last axis has the accounts."""
        if not self.exports:
            return values
        homes, summed = len(self.prosumers.ids), values.copy()
        apart = slice(homes - len(self.exports), homes)
        summed[..., self.member[apart]] += values[..., apart]
        return np.delete(summed, apart, axis=-1)

    @cached_property
    def sharing(self) -> Sharing:
        """Without keys of their own, all who ever consume have equal ones."""
        homes = self.prosumers
        consumes = (homes.load.scales @ homes.load.factors.max(axis=0) > 0).astype(float)
        equal = dict(zip(homes.ids, consumes.tolist(), strict=True))
        return Sharing(equal if self.keys is None else self.keys, self.exports, self.key_fault)
