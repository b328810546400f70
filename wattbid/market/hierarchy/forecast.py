"""What each microgrid expects of a day, from the days before it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from wattbid._arrays import Bools, Floats, Ints
from wattbid.agents.control.policies import FEWEST_DAYS
from wattbid.agents.control.shifting import Shift, flatten
from wattbid.market.devices.storage import Batteries
from wattbid.scenario.town import Connections


@dataclass(frozen=True, eq=False)
class Forecast:
    """`past_net` is [microgrid, day, slot]: the net generation that would have reached each
    controller under today's `shifts`, with its homes' batteries taken as one.

    `unshifted_kwh` and `shifted_kwh` are the town's forecast draw before any battery.
    """

    shifts: list[Shift]
    past_net: Floats
    unshifted_kwh: Floats
    shifted_kwh: Floats
    _homes: Connections
    _members: Bools

    @classmethod
    def of(
        cls, homes: Connections, members: Bools, today: range, days: int, flexible: float
    ) -> Self:
        """`members` is [microgrid, home]. Nothing from `today` on is read."""
        per_day = homes.profiles.steps_a_day
        days = min(days, today.start // per_day)
        days *= days >= FEWEST_DAYS
        # The hour that a clock change adds has no past of its own, and borrows midnight's.
        steps = (
            today.start
            - per_day * np.arange(days, 0, -1)[:, None]
            + np.arange(len(today)) % per_day
        )
        load, renewable = _series(homes, members, steps)
        forecasts = (each.sum(axis=1) / max(days, 1) for each in (load, renewable))
        shifts = [flatten(used, made, flexible) for used, made in zip(*forecasts, strict=True)]
        draws = load - renewable, _shifted(shifts, load) - renewable
        unshifted, shifted = (draw.sum(axis=(0, 1)) / max(days, 1) for draw in draws)
        return cls(
            shifts, _past_batteries(homes, members, -draws[1]), unshifted, shifted, homes, members
        )

    def net_on(self, today: range) -> Floats:
        """[microgrid, slot]: what that day then brings, reckoned in the same way."""
        load, renewable = _series(self._homes, self._members, np.array([today]))
        net = renewable - _shifted(self.shifts, load)
        return _past_batteries(self._homes, self._members, net)[:, 0]


def _series(homes: Connections, members: Bools, steps: Ints) -> list[Floats]:
    return [
        np.einsum("mp,dtp->mdt", members @ series.scales, series.factors[steps])
        for series in (homes.load, homes.renewable)
    ]


def _shifted(shifts: list[Shift], load: Floats) -> Floats:
    return np.array([shift.apply(own) for shift, own in zip(shifts, load, strict=True)])


def _past_batteries(homes: Connections, members: Bools, net: Floats) -> Floats:
    """What is left after the homes' batteries, which start each day empty."""
    capacity = members @ homes.battery_kwh
    weighted = members @ (homes.battery_kwh * homes.battery_efficiency)
    efficiency = np.where(capacity > 0, weighted / np.where(capacity > 0, capacity, 1), 1)
    step_kwh = members @ homes.battery_kw * homes.profiles.step_hours
    columns = capacity[:, None], step_kwh[:, None], efficiency[:, None]
    batteries, left = Batteries(np.arange(len(net)), *columns, np.zeros((len(net), 1))), net.copy()
    for slot in range(net.shape[2]):
        flow = batteries.possible_flow(net[:, :, slot])
        batteries = batteries.after(flow)
        left[:, :, slot] -= flow
    return left
