"""Voltages and true losses, with the market and without."""

import numpy as np
from scipy.sparse import csr_array

from wattbid._arrays import Floats
from wattbid.grid.ac_flow import AcNetwork, AcSolution
from wattbid.market.step import BlockComponent, Phases, Stage, Step
from wattbid.market.step_log import StepLog
from wattbid.results.record import Record
from wattbid.scenario.town import Town

_STEPS_AT_ONCE = 96
_CASES = "", "baseline_"
_EXTREMES = "min_voltage", "max_voltage"


class Voltages(BlockComponent):
    """Nothing in a step depends on the AC flow. So steps are put by, and solved many at a time."""

    def __init__(self, town: Town, network: AcNetwork, steps: int) -> None:
        self._network, self._hours = network, town.prosumers.profiles.step_hours
        count, buses = len(town.ids), network.buses
        self._to_buses = kw_at_buses(town)
        self._put_by, self._solved = np.zeros((_STEPS_AT_ONCE, len(_CASES), count)), 0
        names = (case + name for name in ("ac_losses_kwh", *_EXTREMES) for case in _CASES)
        self._log = StepLog(steps, *names)
        self._lowest = self._highest = np.full((buses, len(_CASES)), np.nan)

    def phases(self) -> Phases:
        return {Stage.LEDGER: self._put}

    def contribute(self, record: Record) -> None:
        self._solve_up_to(record.steps_done)
        self._log.add_to(record)
        for place, case in enumerate(_CASES):
            for name, extreme in zip(_EXTREMES, (self._lowest, self._highest), strict=True):
                record.by_bus[case + name] = extreme[:, place]

    def of_step(self, step: Step) -> AcSolution:
        """Its two cases are with the market, and without."""
        return self._solve(_injections(step, np.zeros(self._put_by.shape[1:])))

    def _put(self, step: Step) -> None:
        if step.count > 1:
            block = _injections(step, np.zeros((step.count, *self._put_by.shape[1:])))
            for number, injections in enumerate(block, step.number):
                self._row_for(number)[...] = injections
        else:
            _injections(step, self._row_for(step.number))

    def _row_for(self, number: int) -> Floats:
        if not (row := number % _STEPS_AT_ONCE):
            self._solve_up_to(number)
        place: Floats = self._put_by[row]
        return place

    def _solve(self, injection_kwh: Floats) -> AcSolution:
        return self._network.solve(self._to_buses @ injection_kwh.T)

    def _solve_up_to(self, steps_done: int) -> None:
        """If this is interrupted, doing it again does no harm."""
        if (count := steps_done - self._solved) <= 0:
            return
        waiting = self._put_by[self._solved % _STEPS_AT_ONCE :][:count]
        voltage, losses_kw = self._solve(waiting.reshape(count * len(_CASES), -1))
        columns = losses_kw * self._hours, voltage.min(axis=0), voltage.max(axis=0)
        rows = np.hstack([column.reshape(count, -1) for column in columns])
        self._log.rows[self._solved : steps_done] = rows
        by_case = voltage.reshape(len(voltage), count, -1).transpose(1, 0, 2).copy()
        self._lowest = np.fmin(self._lowest, np.fmin.reduce(by_case))
        self._highest = np.fmax(self._highest, np.fmax.reduce(by_case))
        self._solved = steps_done


def kw_at_buses(town: Town) -> csr_array:
    """[bus, participant]: the power that a kWh in one step comes to."""
    assert town.wiring
    count, hours = len(town.ids), town.prosumers.profiles.step_hours
    per_kwh = np.full(count, 1 / hours), (town.bus, np.arange(count))
    return csr_array(per_kwh, shape=(len(town.wiring.network.buses), count))


def _injections(step: Step, into: Floats) -> Floats:
    """With no market, the generators stand still."""
    np.add(step.injection_kwh, step.other_injection_kwh, out=into[..., 0, :])
    into[..., 1, : step.baseline_surplus_kwh.shape[-1]] = step.baseline_surplus_kwh
    return into
