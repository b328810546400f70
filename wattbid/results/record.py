"""What a run has done so far. Tables, measures, reports and pages are all read from this."""

from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from wattbid._arrays import Bools, Floats, Ints
from wattbid.grid.clustering import Clustering
from wattbid.mechanisms.base import Mechanism
from wattbid.results.accounts import LedgerTotals
from wattbid.results.detail import Details
from wattbid.scenario.settings import Scenario
from wattbid.scenario.town import Town

_RUNNING_TOTALS = (
    *("stored_value", "baseline_stored_value", "baseline_bill", "unserved_value"),
    *("unplanned_bill", "unplanned_stored_value", "utility", "times_offered", "times_sold"),
    *("baseline_money", "held", "baseline_held"),
)


class MonthEnd(NamedTuple):
    """The totals since the run began."""

    steps_done: int
    ledger: LedgerTotals
    baseline_bill: Floats


@dataclass(eq=False, kw_only=True)
class Record:
    """Later steps change nothing in it.

    The model fills in the first fields, and each component of the step adds its own part.
    """

    settings: Scenario
    mechanisms: Mapping[int, Mechanism]
    """Each one that was in force, by the number of its first step."""
    town: Town
    clustering: Clustering
    times: pd.DatetimeIndex
    ledger: LedgerTotals
    details: Details
    agents: int
    seconds: float
    rerun: Callable[[Scenario], pd.DataFrame] = field(init=False)
    """Runs other settings, and gives their table of participants."""

    # For each account. A stored value is the worth of the energy that its devices hold.
    stored_value: Floats
    unserved_value: Floats
    baseline_stored_value: Floats = field(init=False)
    baseline_bill: Floats = field(init=False)
    # The same, if no device planned either.
    unplanned_stored_value: Floats = field(init=False)
    unplanned_bill: Floats = field(init=False)

    baseline_money: Floats = field(init=False)
    """With no market, for each kind of entry."""

    held: Floats = field(default_factory=lambda: np.zeros(2))
    """The kWh that all stores could still give, and their worth at `later_wholesale`."""
    baseline_held: Floats = field(init=False)
    later_wholesale: float
    """The mean wholesale price of the last 24 hours."""

    # For each participant.
    utility: Floats = field(init=False)
    times_offered: Ints = field(init=False)
    times_sold: Ints = field(init=False)
    strategy: NDArray[np.object_] = field(init=False)
    may_lie: Bools = field(init=False)

    pooled: bool = False
    """Whether any trade went through a pool, so that its seller and buyer were only paired off."""
    month_ends: list[MonthEnd] = field(default_factory=list)
    """Of the months before the one that the record ends in."""
    by_step: dict[str, Floats] = field(default_factory=dict)
    by_home: dict[str, Floats] = field(default_factory=dict)
    """For users' measures: sums as [reading, home], by the prefix of the case."""
    by_line: dict[str, Floats | Ints] = field(default_factory=dict)
    by_bus: dict[str, Floats] = field(default_factory=dict)
    figures: dict[str, float] = field(default_factory=dict)
    """Further keys for the summary. Each is a sum over the steps."""
    tables: dict[str, list[dict[str, Any]]] = field(default_factory=dict)
    """The rows of further tables. A row with the number of a `step` gets that step's time."""

    @property
    def steps_done(self) -> int:
        return len(self.times)

    def total(self, column: str) -> float:
        """Of a column of `by_step`, or 0 if no component keeps it."""
        return float(self.by_step[column].sum()) if column in self.by_step else 0.0

    def add_stored(self, accounts: Ints, kwh: Floats, price: Floats | float) -> None:
        """What these accounts' stores hold will spare them so many kWh at that price."""
        np.add.at(self.stored_value, accounts, kwh * price)
        self.held = self.held + kwh.sum() * np.array([1, self.later_wholesale])

    def since(self, earlier: Self) -> Self:
        """Only the steps after an earlier record of the same run, as far as a summary needs."""
        first, later = earlier.steps_done, copy(self)
        later.times, later.ledger = self.times[first:], self.ledger.since(earlier.ledger)
        later.by_step = {name: column[first:] for name, column in self.by_step.items()}
        later.figures = {name: sum_ - earlier.figures[name] for name, sum_ in self.figures.items()}
        later.by_home = {case: sums - earlier.by_home[case] for case, sums in self.by_home.items()}
        for name in _RUNNING_TOTALS:
            setattr(later, name, getattr(self, name) - getattr(earlier, name))
        return later
