"""Trades beyond what a participant has or can use, which the grid makes good."""

import numpy as np

from wattbid._arrays import Floats
from wattbid.market.flexibility.local_prices import Charges
from wattbid.market.step import BlockComponent, Phases, Stage, Step
from wattbid.market.step_log import StepLog
from wattbid.mechanisms.books.orders import overruns, signed
from wattbid.results.flows import Flow
from wattbid.results.record import Record


class Overruns(BlockComponent):
    """A seller buys what it lacks at its retail price, and a buyer feeds in what it cannot use.

    A home does that by itself, as with any shortfall or surplus, but its stores keep out of it
    unless it is cut off. A generator has no tariff, and pays the homes' mean.
    """

    def __init__(self, charges: Charges, steps: int) -> None:
        self._charges, self._log = charges, StepLog(steps, "overrun_kwh", "undelivered_cost")

    def phases(self) -> Phases:
        return {Stage.SETTLEMENT: self._settle}

    def contribute(self, record: Record) -> None:
        self._log.add_to(record)

    def _settle(self, step: Step) -> None:
        truth, homes = step.truth, len(step.retail_price)
        self._log.rows[step.rows] = 0
        if step.report is truth or not np.count_nonzero(step.report.kwh > truth.kwh):
            return
        worth = overrun_worth(step, self._charges)
        traded, true = step.outcome.kwh, truth.total_kwh
        step.overrun_worth, step.overrun_kwh = worth, (traded - true) * overruns(traded, true)
        step.overstated_kwh = signed(truth, step.overrun_kwh)[:homes]
        if step.cut_off is not None:
            step.overstated_kwh = step.overstated_kwh * ~step.cut_off
        money = step.overrun_kwh * worth
        step.utility = step.utility + money
        if len(imported := step.overrun_kwh[homes:]):
            step.post(Flow.IMPORT, slice(homes, len(worth)), imported, -money[homes:])
        self._log.rows[step.number] = step.overrun_kwh.sum(), -money.dot(truth.sells)


def overrun_worth(step: Step, charges: Charges) -> Floats:
    """What a kWh beyond its true orders brings each participant, apart from its local price."""
    homes, worth = len(step.retail_price), np.full(len(step.truth.ids), -step.retail_price.mean())
    # A buyer's utility, like its bids, is net of any VAT on the local price.
    fed_in = (step.feed_in_price - charges.on(np.zeros(homes))) / (1 + charges.local_vat)
    worth[:homes] = np.where(
        step.truth.sells[:homes], -step.retail_price * (1 + charges.vat), fed_in
    )
    return worth
