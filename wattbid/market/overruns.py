"""Trades beyond what a participant has or can use, which the grid makes good."""

import numpy as np

from wattbid.market.step import BlockComponent, Phases, Stage, Step
from wattbid.market.step_log import StepLog
from wattbid.mechanisms.books.orders import overruns
from wattbid.results.flows import Flow
from wattbid.results.record import Record


class Overruns(BlockComponent):
    """A seller buys what it lacks at its retail price, and a buyer feeds in what it cannot use.

    A home does that by itself, as with any shortfall or surplus, so here it only enters its
    utility. A generator has no tariff, and pays the homes' mean.
    """

    def __init__(self, local_fee: float, steps: int) -> None:
        self._fee, self._log = local_fee, StepLog(steps, "overrun_kwh", "undelivered_cost")

    def phases(self) -> Phases:
        return {Stage.SETTLEMENT: self._settle}

    def contribute(self, record: Record) -> None:
        self._log.add_to(record)

    def _settle(self, step: Step) -> None:
        truth, homes = step.truth, len(step.retail_price)
        self._log.rows[step.rows] = 0
        if step.report is truth or not np.count_nonzero(step.report.kwh > truth.kwh):
            return
        worth = np.full(len(truth.ids), -step.retail_price.mean())
        worth[:homes] = np.where(
            truth.sells[:homes], -step.retail_price, step.feed_in_price - self._fee
        )
        traded, true = step.outcome.kwh, truth.total_kwh
        step.overrun_worth, step.overrun_kwh = worth, (traded - true) * overruns(traded, true)
        money = step.overrun_kwh * worth
        step.utility = step.utility + money
        if len(imported := step.overrun_kwh[homes:]):
            step.post(Flow.IMPORT, slice(homes, len(worth)), imported, -money[homes:])
        self._log.rows[step.number] = step.overrun_kwh.sum(), -money.dot(truth.sells)
