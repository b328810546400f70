"""What was bid and won in each step: the part of a run that the ledger does not hold."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wattbid._arrays import Floats, Ints
from wattbid.market.carried import Carried
from wattbid.market.step import BlockComponent, Phases, Stage, Step
from wattbid.market.step_log import StepLog
from wattbid.results.detail import Details
from wattbid.results.record import Record


class _Totals(NamedTuple):
    utility: Floats
    times_offered: Ints
    times_sold: Ints
    pooled: bool = False


class History(BlockComponent):
    def __init__(self, ids: Sequence[str], steps: int, details: Details) -> None:
        self.details = details
        never = np.zeros(len(ids), dtype=np.intp)
        self.totals = Carried(_Totals(np.zeros(len(ids)), never, never))
        self._log = StepLog(steps, "trades")

    def phases(self) -> Phases:
        return {Stage.LEDGER: self._add}

    def contribute(self, record: Record) -> None:
        totals = self.totals[record.steps_done]
        record.utility, record.times_offered, record.times_sold, record.pooled = totals
        self._log.add_to(record)

    def _add(self, step: Step) -> None:
        before, outcome, in_all = self.totals[step.number], step.outcome, step.in_all
        sells, traded = step.by_step(step.truth.sells), step.by_step(outcome.kwh > 0.0)
        self.totals[step.end] = _Totals(
            before.utility + in_all(step.utility),
            before.times_offered + in_all(sells),
            before.times_sold + in_all(sells & traded),
            before.pooled or (step.trading.pooled and len(outcome.matches) > 0),
        )
        if step.count == 1:
            self._log.rows[step.number] = len(outcome.matches)
        else:
            of_match = outcome.matches.seller // len(before.utility)
            self._log.put(step.rows, np.bincount(of_match, minlength=step.count))
        self.details.put(step.number, step.truth, step.report, outcome, step.requests)
