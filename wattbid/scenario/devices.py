"""A town's cars and heat pumps: what they draw unplanned, and how far that can be moved."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import Literal, NamedTuple, Self

import numpy as np

from wattbid._arrays import Bools, Floats, Ints

DeviceKind = Literal["batteries", "cars", "heat-pumps"]
DEVICE_KINDS: tuple[DeviceKind, ...] = "batteries", "cars", "heat-pumps"

# Our figures for a heat pump: it stores so many hours of its power, and loses this share an hour.
HEAT_STORE_HOURS, HEAT_LEAK = 2, 0.01


class Stays(NamedTuple):
    """The steps in which a car arrives, and those in which it is gone, in rising order.

    `short` is what it lacks of its target as it leaves, even at full power throughout.
    """

    arrival: Ints
    departure: Ints
    short: Floats


class Leeway(NamedTuple):
    """[step, column]: how far a device can be behind its unplanned use after a step, or ahead."""

    is_connected: Bools
    behind: Floats
    ahead: Floats


@dataclass(frozen=True, eq=False)
class Schedules:
    """A column for each device, or for all that share a profile. Energy is in kWh for each kW.

    `use` is [step, column]: what it draws if it is not planned. A car's column also has `stays`.
    """

    use: Floats
    stays: Mapping[int, Stays]
    step_hours: float

    @cached_property
    def leeway(self) -> Leeway:
        """A car can be as far ahead as it has still to charge, and must catch up by departure."""
        is_connected, (behind, ahead) = (
            np.ones(self.use.shape, bool),
            np.zeros((2, *self.use.shape)),
        )
        steps = np.arange(len(self.use))
        for column, stays in self.stays.items():
            stay = stays.arrival.searchsorted(steps, side="right")
            last = np.append(0, stays.departure.clip(max=len(steps)))[stay] - 1
            is_connected[:, column] = here = steps <= last
            used = self.use[:, column].cumsum()
            ahead[:, column] = (used[last] - used) * here
            behind[:, column] = (last - steps) * self.step_hours * here - ahead[:, column]
        return Leeway(is_connected, behind, ahead)


@dataclass(frozen=True, eq=False)
class Devices:
    """As columns. `owner` holds positions among the homes, whose load includes the unplanned use.

    `store_kwh` is a heat pump's store in kWh of electricity, and `leak` the share of its content
    that it loses in an hour. A car's room comes from its stays.
    """

    names: tuple[str, ...]
    is_car: Bools
    owner: Ints
    kw: Floats
    store_kwh: Floats
    leak: Floats
    column: Ints
    schedules: Schedules

    @classmethod
    def of_profiles(cls, owner: Ints, kw: Floats, column: Ints, schedules: Schedules) -> Self:
        """With our figures for the heat pumps."""
        is_car = np.isin(column, list(schedules.stays))
        names = tuple(np.where(is_car, "car", "heat pump").tolist())
        store_kwh, leak = HEAT_STORE_HOURS * kw * ~is_car, np.where(is_car, 0, HEAT_LEAK)
        return cls(names, is_car, owner, kw, store_kwh, leak, column, schedules)

    @classmethod
    def none(cls, steps: int) -> Self:
        nobody = np.zeros(0, np.intp)
        return cls.of_profiles(nobody, np.zeros(0), nobody, Schedules(np.zeros((steps, 1)), {}, 1))

    def among(self, rows: Bools) -> Self:
        columns = "is_car", "owner", "kw", "store_kwh", "leak", "column"
        names = tuple(compress(self.names, rows))
        return replace(self, names=names, **{name: getattr(self, name)[rows] for name in columns})

    def short_kwh(self, steps: range) -> Floats:
        """For each of these steps, what the cars that leave at its end lack of their targets."""
        short = np.zeros(len(steps))
        for column, stays in self.schedules.stays.items():
            last = stays.departure - 1 - steps.start
            rows = (last >= 0) & (last < len(steps))
            np.add.at(short, last[rows], stays.short[rows] * self.kw[self.column == column].sum())
        return short
