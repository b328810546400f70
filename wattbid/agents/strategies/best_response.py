"""The well-informed cheat that the learners can be measured against."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from wattbid._arrays import Ints
from wattbid.agents.strategies.base import Feedback
from wattbid.agents.strategies.margins import TRUE_RUNG, MarginLearner
from wattbid.agents.strategies.shading import roles


class BestResponse(MarginLearner):
    """Takes the margin that would have paid best in the last auction, had no one else moved.

    It is told what it would have earned itself, and never sees a rival's bid. Among equally
    good margins it takes the one nearest to the truth.
    """

    name: ClassVar[str] = "best-response"
    _in_words: ClassVar[str] = "Reply to the last step"
    replays: ClassVar[bool] = True

    revisers: int = Field(
        default=1, ge=1, title="Revisers a step", description="Agents that reconsider in each step"
    )

    def _choose(self, roles: Ints, rng: np.random.Generator) -> Ints:
        return self._rung[roles]

    def learn(self, feedback: Feedback, rng: np.random.Generator) -> None:
        assert feedback.replay
        truth, role = feedback.truth, roles(feedback.truth, feedback.owner)
        lying = np.flatnonzero((feedback.sells == (self.side == "sell")) | (self.side == "both"))
        rungs = sorted(range(self.rungs), key=lambda rung: abs(rung - TRUE_RUNG))
        for entry in rng.permutation(lying)[: self.revisers].tolist():
            own = truth.select(truth.owner == feedback.owner[entry])
            utility = np.array([feedback.replay(entry, self._prices(own, rung)) for rung in rungs])
            as_good = utility >= utility.max() - 1e-9 * (1 + abs(utility).max())
            self._rung[role[entry]] = rungs[as_good.argmax()]
