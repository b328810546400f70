"""What participants know of themselves as a step begins."""

from collections.abc import Sequence

import pandas as pd

from wattbid._arrays import Ints
from wattbid.agents.strategies.base import Observation
from wattbid.market.clearing.board import Board
from wattbid.market.step import Step


class Observer:
    def __init__(self, ids: Sequence[str], times: pd.DatetimeIndex) -> None:
        self._ids, self._times = ids, times

    def of(self, step: Step, who: Ints) -> Observation:
        """Before the stage STORAGE, in which the batteries move on."""
        batteries = step.batteries.for_all(len(self._ids))
        board = step.board or Board()
        return Observation(
            time=self._times[step.number],
            ids=[self._ids[each] for each in who.tolist()],
            stored_kwh=batteries.stored_kwh[who],
            battery_kwh=batteries.capacity_kwh[who],
            **board.seen_by(who),
        )
