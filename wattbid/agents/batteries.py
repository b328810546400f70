"""All the batteries of a town. A home without one has a battery of size zero."""

import numpy as np

from wattbid._arrays import Floats, Ints
from wattbid.results.flows import Flow
from wattbid.results.ledger import Ledger


class Batteries:
    """Flows are measured at the home's side. `efficiency` applies on the way in and again out."""

    def __init__(
        self, capacity_kwh: Floats, step_kwh: Floats, efficiency: Floats, start: float
    ) -> None:
        self.capacity_kwh = capacity_kwh
        self.efficiency = efficiency
        self.stored_kwh = capacity_kwh * start
        self._step_kwh = step_kwh

    @property
    def max_charge_kwh(self) -> Floats:
        return np.minimum(self._step_kwh, (self.capacity_kwh - self.stored_kwh) / self.efficiency)

    @property
    def max_discharge_kwh(self) -> Floats:
        return np.minimum(self._step_kwh, self.stored_kwh * self.efficiency)

    def possible_flow(self, surplus_kwh: Floats) -> Floats:
        """How much of a surplus they can take (positive), or of a shortfall cover (negative)."""
        return np.maximum(np.minimum(surplus_kwh, self.max_charge_kwh), -self.max_discharge_kwh)

    def loss_kwh(self, flow_kwh: Floats) -> Floats:
        kept: Floats = np.where(flow_kwh > 0, self.efficiency, 1 / self.efficiency)
        return flow_kwh * (1 - kept)

    def absorb(self, surplus_kwh: Floats) -> Floats:
        """Take or cover as much as possible, and return that flow."""
        flow = self.possible_flow(surplus_kwh)
        stored = self.stored_kwh + np.minimum(flow * self.efficiency, flow / self.efficiency)
        self.stored_kwh = stored.clip(0.0, self.capacity_kwh)
        return flow

    def absorb_and_post(
        self, surplus_kwh: Floats, ledger: Ledger, accounts: slice | Ints
    ) -> Floats:
        before = self.stored_kwh
        flow = self.absorb(surplus_kwh)
        change = self.stored_kwh - before
        ledger.post(Flow.CHARGE, accounts, np.maximum(change, 0))
        ledger.post(Flow.DISCHARGE, accounts, np.maximum(-change, 0))
        ledger.post(Flow.BATTERY_LOSS, accounts, self.loss_kwh(flow))
        return flow
