"""How batteries charge and discharge."""

from typing import Self

import numpy as np

from wattbid._arrays import Floats, Ints
from wattbid.scenario.town import Connections


class Batteries:
    """Some batteries at one moment. `owner` holds their accounts in the ledger, in rising order.

    Flows are measured at the owner's side, and are positive into the battery. `efficiency`
    applies on the way in and again out.
    """

    def __init__(
        self,
        owner: Ints,
        capacity_kwh: Floats,
        step_kwh: Floats,
        efficiency: Floats,
        stored_kwh: Floats,
    ) -> None:
        self.owner = owner
        self.capacity_kwh = capacity_kwh
        self.step_kwh = step_kwh
        self.efficiency = efficiency
        self.stored_kwh = stored_kwh
        self.max_charge_kwh = np.minimum(step_kwh, (capacity_kwh - stored_kwh) / efficiency)
        self.max_discharge_kwh = np.minimum(step_kwh, stored_kwh * efficiency)

    def possible_flow(self, surplus_kwh: Floats) -> Floats:
        """How much of a surplus they can take (positive), or of a shortfall cover (negative)."""
        return np.maximum(np.minimum(surplus_kwh, self.max_charge_kwh), -self.max_discharge_kwh)

    def loss_kwh(self, flow_kwh: Floats) -> Floats:
        kept: Floats = np.where(flow_kwh > 0, self.efficiency, 1 / self.efficiency)
        return flow_kwh * (1 - kept)

    def after(self, flow_kwh: Floats) -> Self:
        """The same batteries once a possible flow has gone in or out."""
        change = np.minimum(flow_kwh * self.efficiency, flow_kwh / self.efficiency)
        stored = np.minimum(np.maximum(self.stored_kwh + change, 0.0), self.capacity_kwh)
        return self.holding(stored)

    def holding(self, stored_kwh: Floats) -> Self:
        return type(self)(self.owner, self.capacity_kwh, self.step_kwh, self.efficiency, stored_kwh)

    def among(self, rows: Ints) -> Self:
        columns = self.capacity_kwh, self.step_kwh, self.efficiency, self.stored_kwh
        return type(self)(self.owner[rows], *(column[rows] for column in columns))

    def stored_by(self, account: int) -> float:
        return float(self.stored_kwh[self.owner == account].sum())

    def for_all(self, count: int) -> Self:
        """With a battery of size zero for each of the first so many accounts that has none."""
        columns = np.zeros((4, count))
        columns[2] = 1
        columns[:, self.owner] = self.capacity_kwh, self.step_kwh, self.efficiency, self.stored_kwh
        return type(self)(np.arange(count), *columns)


def home_batteries(homes: Connections, first_charge: float, planned: bool = False) -> Batteries:
    """`first_charge` is a share of each one's capacity. Nobody else can move `planned` ones."""
    owner = np.flatnonzero(homes.battery_kwh)
    capacity = homes.battery_kwh[owner]
    step_kwh = homes.battery_kw[owner] * homes.profiles.step_hours * (not planned)
    efficiency = homes.battery_efficiency[owner]
    return Batteries(owner, capacity, step_kwh, efficiency, capacity * first_charge)
