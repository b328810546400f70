"""What a run has done so far. Tables, measures, reports and pages are all read from this."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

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


class LineUse(NamedTuple):
    """For each line. `by_step` counts each step's overloads, and those that trade made worse."""

    peak_loading: Floats
    overloads: Ints
    added_overloads: Ints
    by_step: Sequence[tuple[int, int]]


@dataclass(eq=False, kw_only=True)
class Record:
    """Later steps change nothing in it. Arrays have an entry for each participant.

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
    stored_value: Floats
    """The worth of the energy that each one's devices hold."""

    strategy: NDArray[np.object_] = field(init=False)
    may_lie: Bools = field(init=False)
    utility: Floats = field(init=False)
    seller_utility: float = field(init=False)
    times_offered: Ints = field(init=False)
    times_sold: Ints = field(init=False)
    trades_by_step: Sequence[int] = field(init=False)
    baseline_bill: Floats = field(init=False)
    baseline_stored_value: Floats = field(init=False)
    lines: LineUse | None = None
    requests: int = 0
    wait_seconds: float | None = None
    other_savings: float = 0.0
    """Of accounts that are no participant's."""
    figures: dict[str, Any] = field(default_factory=dict)
    """Further keys for the summary."""
    tables: dict[str, list[dict[str, Any]]] = field(default_factory=dict)
    """The rows of further tables. A row with the number of a `step` gets that step's time."""

    @property
    def steps_done(self) -> int:
        return len(self.times)
