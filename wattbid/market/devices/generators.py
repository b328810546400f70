"""The dispatchable generators, which run only for what they sell."""

import numpy as np

from wattbid._arrays import Floats
from wattbid.market.step import BlockComponent, Offer, Phases, Stage, Step
from wattbid.market.step_log import StepLog
from wattbid.results.flows import Flow
from wattbid.results.record import Record
from wattbid.scenario.town import Town


class Generators(BlockComponent):
    def __init__(self, town: Town, steps: int) -> None:
        self._accounts = slice(len(town.prosumers.ids), len(town.ids))
        self._owner = np.flatnonzero(town.is_generator)
        self._sells = np.ones(len(self._owner), dtype=bool)
        self._kwh = town.generators.kw * town.prosumers.profiles.step_hours
        self._cost = town.generators.cost
        self._log = StepLog(steps, "fuel_savings")

    def phases(self) -> Phases:
        return {Stage.METERS: self._declare, Stage.OFFERS: self._offer, Stage.GRID: self._run}

    def contribute(self, record: Record) -> None:
        self._log.add_to(record)

    def _declare(self, step: Step) -> None:
        step.generator_kwh = self._kwh

    def _offer(self, step: Step) -> None:
        step.offers += (Offer(self._owner, self._sells, step.generator_kwh, self._cost),)

    def _run(self, step: Step) -> None:
        if len(self._owner):
            sold = step.by_step(step.outcome.kwh)[..., self._accounts]
            if step.overrun_kwh is not None:
                sold = sold - step.overrun_kwh[self._accounts]
            step.post(Flow.DISPATCH, self._accounts, sold, sold * self._cost)
            self._log.put(step.rows, self._savings(step, sold))

    def _savings(self, step: Step, sold_kwh: Floats) -> Floats:
        """A step's local energy counts as one mix, and each kWh sent as worth the same."""
        outcome, sells = step.outcome, step.by_step(step.report.sells)
        worth = np.vecdot(step.utility - step.by_step(outcome.money), ~sells)
        worth -= np.add.reduce(step.by_step(step.trading.line_charges), -1)
        sent = np.maximum(np.vecdot(step.by_step(outcome.kwh), sells), 1e-300)
        saved: Floats = worth * (np.add.reduce(sold_kwh, -1) / sent) - sold_kwh.dot(self._cost)
        return saved
