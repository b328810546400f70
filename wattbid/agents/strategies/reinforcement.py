"""Learners that repeat what paid."""

from typing import ClassVar

import numpy as np
from pydantic import Field, PrivateAttr

from wattbid._arrays import Floats, Ints
from wattbid.agents.strategies.base import Feedback
from wattbid.agents.strategies.margins import MarginLearner, rewards
from wattbid.agents.strategies.shading import roles

_LEAST_PROPENSITY = 1e-9


class RothErev(MarginLearner):
    """Picks each margin in proportion to what it has earned with it (after Roth and Erev).

    In this variant the margins not chosen keep part of their own propensity instead of sharing
    the reward, so that a step without reward still teaches.
    """

    name: ClassVar[str] = "roth-erev"
    _in_words: ClassVar[str] = "Repeat what paid"

    recency: float = Field(
        default=0.1, ge=0, lt=1, title="Forgetting", description="Share forgotten in each step"
    )
    experimentation: float = Field(
        default=0.2, ge=0, lt=1, title="Experimenting", description="Pull of the other margins"
    )
    propensity: float = Field(
        default=1, gt=0, le=1e9, title="First propensity", description="Of each margin at the start"
    )

    _propensity: Floats = PrivateAttr()

    def _begin(self, roles: int) -> None:
        self._propensity = np.full((roles, self.rungs), self.propensity, dtype=float)

    def _choose(self, roles: Ints, rng: np.random.Generator) -> Ints:
        reached = self._propensity[roles].cumsum(axis=1)
        drawn: Ints = (reached > rng.random((len(roles), 1)) * reached[:, -1:]).argmax(axis=1)
        return drawn

    def learn(self, feedback: Feedback, rng: np.random.Generator) -> None:
        role = roles(feedback.truth, feedback.owner)
        before = self._propensity[role]
        added = before * self.experimentation / (self.rungs - 1)
        added[range(len(role)), self._rung[role]] = rewards(feedback) * (1 - self.experimentation)
        after = (1 - self.recency) * before + added
        # The upper limit is for settings under which propensities grow by themselves.
        self._propensity[role] = np.clip(after, _LEAST_PROPENSITY, 1e100)


class QLearning(MarginLearner):
    """Learns what each margin is worth, given whether it traded last time, and takes the best."""

    name: ClassVar[str] = "q-learning"
    _in_words: ClassVar[str] = "Learn margins' worth"

    rate: float = Field(
        default=0.1,
        gt=0,
        le=1,
        title="Learning rate",
        description="The least weight of a new result",
    )
    discount: float = Field(default=0.5, ge=0, lt=1, description="Weight of the next step")
    exploration: float = Field(
        default=100, gt=0, le=1e9, description="Bids after which it picks at random 1 time in e"
    )

    _worth: Floats = PrivateAttr()
    _visits: Floats = PrivateAttr()
    _traded: Ints = PrivateAttr()

    def _begin(self, roles: int) -> None:
        self._worth, self._visits = np.zeros((2, roles, 2, self.rungs))
        self._traded = np.zeros(roles, dtype=np.intp)

    def _choose(self, roles: Ints, rng: np.random.Generator) -> Ints:
        worth = self._worth[roles, self._traded[roles]]
        curiosity = np.exp(-self._visits[roles].sum(axis=(1, 2)) / self.exploration)
        exploring = rng.random(len(roles)) < curiosity
        open_ = exploring[:, None] | (worth == worth.max(axis=1, keepdims=True))
        drawn: Ints = (open_ * (1 + rng.random(worth.shape))).argmax(axis=1)
        return drawn

    def learn(self, feedback: Feedback, rng: np.random.Generator) -> None:
        role, traded = roles(feedback.truth, feedback.owner), (feedback.kwh > 0).astype(np.intp)
        taken = role, self._traded[role], self._rung[role]
        target = rewards(feedback) + self.discount * self._worth[role, traded].max(axis=1)
        self._visits[taken] += 1
        # A plain mean at first, so that the first margin tried gets no head start.
        weight = np.maximum(1 / self._visits[taken], self.rate)
        self._worth[taken] += weight * (target - self._worth[taken])
        self._traded[role] = traded
