"""What was bid and won in each step: the part of a run that the ledger does not hold."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wattbid._arrays import Floats, Ints
from wattbid.market.carried import Carried
from wattbid.market.step import Component, Phases, Stage, Step
from wattbid.market.step_log import StepLog
from wattbid.results.detail import Details
from wattbid.results.record import Record


class _Totals(NamedTuple):
    utility: Floats
    times_offered: Ints
    times_sold: Ints


class History(Component):
    def __init__(self, ids: Sequence[str], steps: int, details: Details) -> None:
        self.details = details
        never = np.zeros(len(ids), dtype=np.intp)
        self.totals = Carried(_Totals(np.zeros(len(ids)), never, never))
        self._log = StepLog(steps, "trades")

    def phases(self) -> Phases:
        return {Stage.LEDGER: self._add}

    def contribute(self, record: Record) -> None:
        totals = self.totals[record.steps_done]
        record.utility, record.times_offered, record.times_sold = totals
        self._log.add_to(record)

    def _add(self, step: Step) -> None:
        before, sells, outcome = self.totals[step.number], step.truth.sells, step.outcome
        self.totals[step.number + 1] = _Totals(
            before.utility + step.utility,
            before.times_offered + sells,
            before.times_sold + (sells & (outcome.kwh > 0.0)),
        )
        self._log.rows[step.number] = len(outcome.matches)
        self.details.put(step.number, step.truth, step.report, outcome, step.requests)
