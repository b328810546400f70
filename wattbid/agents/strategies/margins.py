"""Learners that choose among a ladder of margins."""

from abc import abstractmethod

import numpy as np
from pydantic import Field, PrivateAttr

from wattbid._arrays import NEGLIGIBLE_KWH, Floats, Ints, sum_by
from wattbid.agents.strategies.base import Feedback, Strategy
from wattbid.agents.strategies.shading import Side, on_side, roles, with_margin
from wattbid.mechanisms.books.orders import OrderBook

TRUE_RUNG = 2
"""Two rungs lie below the truth, so that a learner cannot find it just by sinking to the bottom."""


class MarginLearner(Strategy):
    """Each agent picks a rung when it sells and another when it buys."""

    rungs: int = Field(
        default=11,
        ge=TRUE_RUNG + 2,
        le=200,
        title="Margins to try",
        description="Margins to choose from",
    )
    top_markup: float = Field(
        default=2,
        gt=0,
        le=1000,
        title="Top margin on asks",
        description="The largest margin on an ask",
    )
    top_markdown: float = Field(
        default=0.8, gt=0, le=1000, title="Top margin on bids", description="The largest on a bid"
    )
    side: Side = "both"

    _rung: Ints = PrivateAttr(default_factory=lambda: np.zeros(0, np.intp))

    def report(self, truth: OrderBook, rng: np.random.Generator) -> OrderBook:
        if len(self._rung) != 2 * len(truth.ids):
            self._rung = np.full(2 * len(truth.ids), TRUE_RUNG)
            self._begin(len(self._rung))
        role = roles(truth, truth.owner)
        choosing = np.unique(role)
        self._rung[choosing] = self._choose(choosing, rng)
        return truth.replace(price=self._prices(truth, self._rung[role]))

    def _begin(self, roles: int) -> None:
        """Make room for what so many roles will learn."""

    @abstractmethod
    def _choose(self, roles: Ints, rng: np.random.Generator) -> Ints: ...

    def _prices(self, truth: OrderBook, rung: Ints | int) -> Floats:
        height = (rung - TRUE_RUNG) / (self.rungs - 1 - TRUE_RUNG)
        top = np.where(truth.is_sell, self.top_markup, self.top_markdown)
        return with_margin(truth, height * top * on_side(truth, self.side))


def rewards(feedback: Feedback) -> Floats:
    """Utility over the true worth of the orders, so that large and small steps teach alike."""
    truth = feedback.truth
    worth = sum_by(truth.owner, truth.kwh * abs(truth.price), len(truth.ids))[feedback.owner]
    # Energy that is worth nothing counts as worth 1 a kWh.
    scale: Floats = np.where(worth >= NEGLIGIBLE_KWH, worth, truth.total_kwh[feedback.owner])
    return feedback.utility / scale
