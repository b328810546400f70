"""What really flows on the town's lines."""

import numpy as np

from wattbid._arrays import Bools, Floats, Ints
from wattbid.grid.network import NetworkState
from wattbid.scenario.town import Wiring

_ROUNDING_KWH = 1e-7


class Lines:
    """Flows follow from what each bus puts in, whoever is said to trade with whom.

    Energy that would otherwise be imported or exported flows anyway. So a trade changes the flows
    only where it starts a generator or changes what a battery does.
    """

    def __init__(self, wiring: Wiring, bus: Ints) -> None:
        self._network = wiring.network
        self._bus = bus
        self._ptdf = np.ascontiguousarray(wiring.network.ptdf[:, bus].T)
        self.open_step(np.zeros(len(bus)))

    def open_step(self, injection_kwh: Floats) -> None:
        """Start from what each participant puts in if nobody trades."""
        self._firm_kwh = abs(injection_kwh)
        self.flow_kwh = self._untraded_kwh = injection_kwh @ self._ptdf

    def state_for(self, members: Ints) -> NetworkState:
        firm = self._firm_kwh[members]
        return NetworkState(self._network, self._bus[members], self.flow_kwh, firm)

    def carry(self, members: Ints | slice, sold_kwh: Floats) -> None:
        """Add a market's trades. What a buyer gets counts as negative."""
        extra = np.sign(sold_kwh) * np.maximum(abs(sold_kwh) - self._firm_kwh[members], 0)
        self.flow_kwh = self.flow_kwh + extra @ self._ptdf[members]

    def measure(self, injection_kwh: Floats) -> None:
        """Take the flows from what each participant really put in."""
        self.flow_kwh = injection_kwh @ self._ptdf

    @property
    def loading(self) -> Floats:
        """Each line's flow as a share of its capacity."""
        return abs(self.flow_kwh) / self._network.capacity_kwh

    def overloads(self) -> tuple[Bools, Bools]:
        """The lines over their limit, and those of them that this step's trades made worse."""
        flow = abs(self.flow_kwh) - _ROUNDING_KWH
        over = flow > self._network.capacity_kwh
        return over, over & (flow > abs(self._untraded_kwh))
