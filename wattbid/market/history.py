"""What was bid and won in each step: the part of a run that the ledger does not hold."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wattbid._arrays import Floats, Ints
from wattbid.market.carried import Carried
from wattbid.market.step import Component, Phases, Stage, Step
from wattbid.results.detail import Details
from wattbid.results.record import Record


class _Totals(NamedTuple):
    utility: Floats
    seller_utility: float
    times_offered: Ints
    times_sold: Ints


class History(Component):
    def __init__(self, ids: Sequence[str], details: Details) -> None:
        self.details = details
        never = np.zeros(len(ids), dtype=np.intp)
        self.totals = Carried(_Totals(np.zeros(len(ids)), 0.0, never, never))
        self._trades_by_step: list[int] = []

    def phases(self) -> Phases:
        return {Stage.LEDGER: self._add}

    def contribute(self, record: Record) -> None:
        totals = self.totals[record.steps_done]
        record.utility, record.seller_utility, record.times_offered, record.times_sold = totals
        record.trades_by_step = self._trades_by_step[: record.steps_done]

    def _add(self, step: Step) -> None:
        before, sells, outcome = self.totals[step.number], step.truth.sells, step.outcome
        self.totals[step.number + 1] = _Totals(
            before.utility + step.utility,
            before.seller_utility + float(step.utility.dot(sells)),
            before.times_offered + sells,
            before.times_sold + (sells & (outcome.kwh > 0.0)),
        )
        self._trades_by_step[step.number :] = [len(outcome.matches)]
        self.details.put(step.number, step.truth, step.report, outcome, step.requests)
