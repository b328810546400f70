"""One kind of store, which serves as battery, car and heat pump."""

from collections.abc import Collection
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from wattbid._arrays import Bools, Floats, Ints
from wattbid.scenario.devices import DEVICE_KINDS, DeviceKind, Schedules
from wattbid.scenario.town import Connections

BATTERY, CAR, HEAT_PUMP = range(len(DEVICE_KINDS))
# With no hurry, a battery takes so long to fill. At full power, all would make a peak together.
_HOURS_TO_FILL = 8


class Limits(NamedTuple):
    """[step, store]. `floor` and `ceiling` bound the level after the step."""

    use: Floats
    most_in: Floats
    floor: Floats
    ceiling: Floats


@dataclass(frozen=True, eq=False)
class Stores:
    """The devices that plan, as columns in the order of their homes. Energy is for one step.

        level' = keep · level + efficiency · charge - discharge / efficiency - use

    `use` is what the device would draw unplanned, so the level is how far it is ahead of that. For
    a battery and a heat pump that is the content of its store. A car's is negative while it waits.
    """

    number: Ints
    """Its position among the town's devices, or -1 for a battery."""
    kind: Ints
    owner: Ints
    in_kwh: Floats
    unhurried_kwh: Floats
    out_kwh: Floats
    capacity_kwh: Floats
    efficiency: Floats
    keep: Floats
    from_grid: Bools
    """Whether it may draw while its home imports."""
    column: Ints
    scale: Floats
    """The factor on its column of the schedules."""
    schedules: Schedules

    @classmethod
    def of(
        cls, homes: Connections, kinds: Collection[DeviceKind], grid_charging: bool = True
    ) -> Self:
        devices, hours = homes.devices, homes.profiles.step_hours
        owner = np.flatnonzero(homes.battery_kwh)
        power = homes.battery_kw[owner] * hours

        def both(of_batteries: Any, of_devices: Any) -> Any:
            sizes = (of_batteries, len(owner)), (of_devices, len(devices.owner))
            return np.concatenate([np.broadcast_to(values, size) for values, size in sizes])

        stores = cls(
            number=both(-1, np.arange(len(devices.owner))),
            kind=both(BATTERY, np.where(devices.is_car, CAR, HEAT_PUMP)),
            owner=both(owner, devices.owner),
            in_kwh=both(power, devices.kw * hours),
            unhurried_kwh=both(homes.battery_kwh[owner] * hours / _HOURS_TO_FILL, 0.0),
            out_kwh=both(power, 0.0),
            capacity_kwh=both(homes.battery_kwh[owner], devices.store_kwh),
            efficiency=both(homes.battery_efficiency[owner], 1.0),
            keep=both(1.0, (1 - devices.leak) ** hours),
            from_grid=both(grid_charging, True),
            column=both(0, devices.column),
            scale=both(0.0, devices.kw),
            schedules=devices.schedules,
        )
        rows = stores.owner.argsort(kind="stable")
        return stores.among(rows[np.isin(np.array(DEVICE_KINDS)[stores.kind[rows]], list(kinds))])

    def __len__(self) -> int:
        return len(self.owner)

    def among(self, rows: Ints | Bools | slice) -> Self:
        columns = (field.name for field in fields(self) if field.name != "schedules")
        return replace(self, **{name: getattr(self, name)[rows] for name in columns})

    @cached_property
    def is_car(self) -> Bools:
        is_car: Bools = self.kind == CAR
        return is_car

    @cached_property
    def homes(self) -> Ints:
        """Each owner once."""
        return np.unique(self.owner)

    @cached_property
    def home(self) -> Ints:
        """Each store's position in `homes`."""
        return self.homes.searchsorted(self.owner)

    @cached_property
    def firsts(self) -> Ints:
        """Where each home's stores begin, and where the last one's end."""
        return self.home.searchsorted(np.arange(len(self.homes) + 1))

    def departure_after(self, step: int) -> Floats:
        """For each car, that of the last stay to have begun before this step. Otherwise 0."""
        by_column = np.zeros(self.schedules.use.shape[1])
        for column in np.unique(self.column[self.is_car]).tolist():
            stays = self.schedules.stays[column]
            if begun := stays.arrival.searchsorted(step):
                by_column[column] = min(stays.departure[begun - 1], len(self.schedules.use))
        departure: Floats = by_column[self.column] * self.is_car
        return departure

    def use_in(self, steps: Ints) -> Floats:
        use: Floats = self.schedules.use[steps].take(self.column, axis=-1) * self.scale
        return use

    def limits(self, steps: range | Ints) -> Limits:
        """After the data has ended, its last step repeats."""
        rows = np.minimum(steps, len(self.schedules.use) - 1)
        leeway = self.schedules.leeway
        behind, ahead = leeway.behind[rows][..., self.column], leeway.ahead[rows][..., self.column]
        most_in = self.in_kwh * np.where(self.is_car, leeway.connected[rows][..., self.column], 1)
        floor, ceiling = -behind * self.scale, self.capacity_kwh + ahead * self.scale
        return Limits(self.use_in(rows), most_in, floor, ceiling)

    def stored_by(self, draw_kwh: Floats) -> Floats:
        """What a draw adds to the level. A negative one is a discharge."""
        return np.minimum(draw_kwh * self.efficiency, draw_kwh / self.efficiency)

    def drawn_for(self, stored_kwh: Floats) -> Floats:
        return np.maximum(stored_kwh * self.efficiency, stored_kwh / self.efficiency)
