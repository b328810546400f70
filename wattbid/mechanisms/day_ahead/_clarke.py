"""What each bidder saves the market, from solving again without it."""

import warnings
from collections.abc import Callable, Sequence
from time import monotonic
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field

from wattbid._arrays import Floats, Ints
from wattbid._progress import report_progress
from wattbid.errors import InputWarning
from wattbid.mechanisms.day_ahead._programme import Programme, Solved

TimeLimit = Annotated[float, Field(gt=0, le=1e9, description="Seconds for the whole auction")]
DEFAULT_SECONDS = 120.0


class Clarke(NamedTuple):
    """`saved` is each bidder's utility under VCG, and `gap` the largest of any solve."""

    best: Solved
    saved: Floats
    gap: float

    def details(self, name: str) -> dict[str, Any]:
        if self.gap:
            warnings.warn(
                f"{name} reached its time_limit with a gap of {self.gap:.2%}, so lying may pay.",
                InputWarning,
                stacklevel=2,
            )
        return {"optimal": not self.gap, "gap": self.gap}


def fractional_clarke(programme: Programme, columns: Sequence[Ints]) -> Clarke:
    """`columns` lists each bidder's own."""
    best, saved = programme.solve(), np.zeros(len(columns))
    for bidder in _winners(best, columns):
        with programme.fixed(columns[bidder]):
            saved[bidder] = max(programme.solve().cost - best.cost, 0)
    return Clarke(best, saved, 0.0)


def exact_clarke(
    programme: Programme,
    columns: Sequence[Ints],
    whole: Ints,
    seconds: float,
    mend: Callable[[Floats], Floats] = lambda x: x,
) -> Clarke:
    """`mend` makes a solution feasible again once bidders are taken out of it.

    The first solve may take half the time, and the others share what it leaves.
    """
    deadline = monotonic() + seconds
    report_progress(0, 1 + len(columns))
    best = programme.solve_whole(whole, seconds / 2, mend(np.zeros(programme.width)))
    winners, saved, gap = _winners(best, columns), np.zeros(len(columns)), best.gap
    for done, bidder in enumerate(winners):
        report_progress(1 + done, 1 + len(winners))
        start = best.x.copy()
        start[columns[bidder]] = 0
        with programme.fixed(columns[bidder]):
            share = (deadline - monotonic()) / (len(winners) - done)
            without = programme.solve_whole(whole, share, mend(start))
        saved[bidder], gap = max(without.cost - best.cost, 0), max(gap, without.gap)
    report_progress(1 + len(winners), 1 + len(winners))
    return Clarke(best, saved, gap)


def _winners(best: Solved, columns: Sequence[Ints]) -> list[int]:
    return [bidder for bidder, own in enumerate(columns) if (best.x[own] > 1e-9).any()]
