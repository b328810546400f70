"""The homes' totals that users' measures are worked out from, with the market or without."""

import numpy as np

from wattbid.market.carried import Carried
from wattbid.market.charges import metered_kwh
from wattbid.market.ledger import posted
from wattbid.market.ledger_layout import MONEY
from wattbid.market.simulation import Simulation
from wattbid.market.step import BlockComponent, Phases, Stage, Step
from wattbid.market.step_log import StepLog
from wattbid.results.own_figures import READINGS
from wattbid.results.record import Record


class Readings(BlockComponent):
    """It comes after all that is paid. `case` begins the names of its columns."""

    def __init__(self, simulation: Simulation, case: str) -> None:
        self._town, self._accounts, self._case = simulation.town, simulation.accounts, case
        self._homes = len(self._town.member_homes)
        sign = self._accounts.kinds.sign
        self._sides = [set(np.flatnonzero(sign == each).tolist()) for each in (1, -1)]
        self._by_home = Carried(np.zeros((len(READINGS), self._homes)))
        self._log = StepLog(len(simulation.steps), *(f"{case}homes_{name}" for name in READINGS))

    def phases(self) -> Phases:
        return {Stage.GRID: self._read}

    def contribute(self, record: Record) -> None:
        self._log.add_to(record)
        record.by_home[self._case] = self._by_home[record.steps_done]

    def _read(self, step: Step) -> None:
        paid, received = (posted(step, MONEY, flows, self._accounts) for flows in self._sides)
        own = np.atleast_2d(step.load_kwh, step.renewable_kwh, paid - received)
        load, renewable, bill = (self._town.by_member(each)[:, : self._homes] for each in own)
        meters = metered_kwh(step, self._accounts, self._town)
        readings = np.array([load, renewable, *meters, bill])
        self._log.rows[step.number : step.end] = readings.sum(axis=2).T
        self._by_home[step.end] = self._by_home[step.number] + readings.sum(axis=1)
