"""The calendar months of a run, and the accounts as each of them ends."""

import numpy as np
import pandas as pd

from wattbid._arrays import Floats
from wattbid.market.ledger import Ledger
from wattbid.market.step import BlockComponent, Phases, Stage, Step
from wattbid.results.record import MonthEnd, Record
from wattbid.scenario.town import midnight


class Months:
    """`ends` has the steps done at the end of each. `share` is each step's share of its month."""

    def __init__(self, times: pd.DatetimeIndex, step_hours: float) -> None:
        local = times.tz_localize(None).to_numpy().astype("datetime64[M]")
        months, counts = np.unique(local, return_counts=True)
        self.ends: list[int] = counts.cumsum().tolist()
        edges = [
            midnight(each.item(), str(times.tz))
            for each in np.append(months, months[-1] + np.timedelta64(1, "M"))
        ]
        hours = np.diff([each.timestamp() for each in edges]) / 3600
        self.share: Floats = np.repeat(step_hours / hours, counts)


class MonthEnds(BlockComponent):
    """A block of steps never reaches past the end of a month."""

    def __init__(self, months: Months, ledger: Ledger) -> None:
        self._ends, self._ledger = set(months.ends[:-1]), ledger
        self._closed: dict[int, MonthEnd] = {}

    def phases(self) -> Phases:
        return {Stage.LEDGER: self._close} if self._ends else {}

    def contribute(self, record: Record) -> None:
        record.month_ends = [each for end, each in self._closed.items() if end < record.steps_done]

    def _close(self, step: Step) -> None:
        if step.end in self._ends:
            totals = self._ledger.totals(step.end)
            self._closed[step.end] = MonthEnd(step.end, totals, step.baseline_bill)
