"""What really flows on the town's lines."""

from dataclasses import replace
from typing import Self

import numpy as np

from wattbid._arrays import Floats, Ints
from wattbid.grid.network import LineLoads, NetworkState
from wattbid.market.carried import Carried
from wattbid.market.step import BlockComponent, Phases, Stage, Step
from wattbid.market.step_log import StepLog
from wattbid.market.voltages import kw_at_buses
from wattbid.results.record import Record
from wattbid.scenario.town import Town, Wiring

_ROUNDING_KWH = 1e-7
_MEASURES = "peak_loading", "overloads", "added_overloads"


class LineFlows:
    """Flows follow from what each bus puts in, whoever is said to trade with whom.

    Energy that would otherwise be imported or exported flows anyway. So a trade changes the flows
    only where it starts a generator or changes what a battery does.

    In a mesh, the lines' resistances decide with their reactances how a flow divides.
    """

    def __init__(self, town: Town, wiring: Wiring) -> None:
        network, bus = wiring.network, town.bus
        self._ac = wiring.ac if network.is_meshed else None
        if self._ac:
            network = replace(network, resistance=self._ac.ohms.real, reactance=self._ac.ohms.imag)
        self.network, self._bus = network, bus
        self._to_buses, self._hours = kw_at_buses(town), town.prosumers.profiles.step_hours
        self._ptdf = np.ascontiguousarray(network.ptdf[:, bus].T)

    @classmethod
    def of(cls, town: Town) -> Self | None:
        return cls(town, town.wiring) if town.wiring else None

    def caused_by(self, injection_kwh: Floats) -> Floats:
        """By what the first so many participants put in."""
        flow_kwh: Floats = injection_kwh.dot(self._ptdf[: injection_kwh.shape[-1]])
        return flow_kwh

    def carried(self, injection_kwh: Floats, flow_kwh: Floats) -> Floats:
        """What counts against each line's capacity: by the AC flow in a mesh that has one."""
        if not self._ac:
            return abs(flow_kwh)
        kw = self._ac.currents(self._to_buses @ np.atleast_2d(injection_kwh).T)
        return kw.T.reshape(flow_kwh.shape) * self._hours

    def before_an_auction(
        self, untraded_kwh: Floats, sold_kwh: Floats | float = 0.0
    ) -> tuple[Floats, Floats]:
        """The flows, and what each participant can still trade without changing them.

        `untraded_kwh` is for the homes, since generators stand still. `sold_kwh` is from the
        step's earlier auctions.
        """
        firm_kwh = np.zeros(len(self._bus))
        firm_kwh[: len(untraded_kwh)] = abs(untraded_kwh)
        flow_kwh = self.caused_by(untraded_kwh) + self.caused_by(_beyond(firm_kwh, sold_kwh))
        return flow_kwh, np.maximum(firm_kwh - np.abs(sold_kwh), 0)

    def state_for(self, members: Ints, flow_kwh: Floats, firm_kwh: Floats) -> NetworkState:
        """As a market finds them."""
        return NetworkState(self.network, self._bus[members], flow_kwh, firm_kwh[members])

    def after_trades(self, members: Ints, found: NetworkState, sold_kwh: Floats) -> Floats:
        """What a buyer gets counts as negative."""
        flow_kwh: Floats = found.flow_kwh + _beyond(found.firm_kwh, sold_kwh) @ self._ptdf[members]
        return flow_kwh


def _beyond(firm_kwh: Floats, sold_kwh: Floats | float) -> Floats:
    extra: Floats = np.sign(sold_kwh) * np.maximum(np.abs(sold_kwh) - firm_kwh, 0)
    return extra


class Lines(BlockComponent):
    """Takes the flows from what the ledger says that each participant put in."""

    def __init__(self, flows: LineFlows, steps: int) -> None:
        self._flows = flows
        count = len(flows.network.start)
        self._totals = Carried((np.zeros(count), np.zeros((2, count), dtype=int)))
        self._log = StepLog(steps, *_MEASURES)

    def phases(self) -> Phases:
        return {Stage.LEDGER: self._measure}

    def contribute(self, record: Record) -> None:
        peak, overloads = self._totals[record.steps_done]
        record.by_line = dict(zip(_MEASURES, (peak, *overloads), strict=True))
        self._log.add_to(record)

    def _measure(self, step: Step) -> None:
        flows, capacity = self._flows, self._flows.network.capacity_kwh
        injection_kwh = step.injection_kwh + step.other_injection_kwh
        flow = flows.caused_by(injection_kwh)
        size, (peak, overloads) = flows.carried(injection_kwh, flow), self._totals[step.number]
        over = worse = size - _ROUNDING_KWH > capacity
        counts = np.zeros((2, *over.shape[:-1]))
        if np.count_nonzero(over):
            worse = over & (abs(flow) - _ROUNDING_KWH > abs(flows.caused_by(step.untraded_kwh)))
            overloads = overloads + np.array([step.in_all(over), step.in_all(worse)])
            counts = np.array([over, worse]).sum(axis=-1)
        step.lines = LineLoads(flow, loading := size / capacity, over, worse)
        self._totals[step.end] = np.maximum(peak, step.in_all(loading, np.maximum)), overloads
        self._log.put(step.rows, np.maximum.reduce(loading, -1), *counts)
