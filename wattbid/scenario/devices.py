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
    """When a car arrives and leaves, in rising order. Times are in steps, and may have fractions.

    `drawn` is what it takes in each stay, within the data. `short` is what it lacks of its target
    as it leaves, even at full power throughout.
    """

    arrival: Floats
    departure: Floats
    drawn: Floats
    short: Floats


class Leeway(NamedTuple):
    """[step, column]: how far a device can be behind its unplanned use after a step, or ahead.

    `connected` is the share of the step in which it can draw.
    """

    connected: Floats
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
        connected, (behind, ahead) = np.ones(self.use.shape), np.zeros((2, *self.use.shape))
        ends = np.arange(1, len(self.use) + 1)
        for column, stays in self.stays.items():
            # Of the latest stay to have begun before each step ends. Stay 0 stands for none.
            stay = stays.arrival.searchsorted(ends)
            arrival = np.append(0, stays.arrival.clip(0))
            departure = np.append(0, stays.departure.clip(0, len(ends)))
            since = np.minimum(ends, departure[stay]) - arrival[stay]
            left = np.maximum(departure[stay] - ends, 0)
            earlier = np.append(0, (departure - arrival).cumsum())[stay]
            connected[:, column] = np.diff(earlier + since, prepend=0)
            drawn, used = np.append([0, 0], stays.drawn.cumsum()), self.use[:, column].cumsum()
            so_far, to_come = used - drawn[stay], drawn[stay + 1] - used
            ahead[:, column] = np.minimum(to_come, since * self.step_hours - so_far) * (left > 0)
            behind[:, column] = np.minimum(so_far, left * self.step_hours - to_come) * (left > 0)
        return Leeway(connected, behind.clip(0), ahead.clip(0))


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
            last = np.ceil(stays.departure).astype(np.intp) - 1 - steps.start
            rows = (last >= 0) & (last < len(steps))
            np.add.at(short, last[rows], stays.short[rows] * self.kw[self.column == column].sum())
        return short
