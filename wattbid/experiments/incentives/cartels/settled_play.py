"""What settled learners do: the round that they repeat, and their answer to one forced undercut."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wattbid._arrays import Floats, Ints
from wattbid.experiments.incentives.cartels.q_learning import DISCOUNT

PERIODS_SHOWN = 15
_PERIODS_FOLLOWED = 200


class Undercut(NamedTuple):
    """The prices are for the period before, that of the undercut, and those after it.

    It is `punished` if it leaves its maker with less profit, discounted, than it would have had.
    They have `returned` if they are back in their round by the last period that is shown.
    """

    own_prices: Floats
    rivals_prices: Floats
    punished: bool
    returned: bool


class SettledPlay:
    """One run, with nobody exploring or learning. `profits` has an axis for the learner first."""

    def __init__(self, profits: Floats, policy: Ints, state: int) -> None:
        self._shape, self._policy = profits.shape[1:], policy
        self._profits = profits.reshape(len(profits), -1)
        self._next: list[int] = np.ravel_multi_index(tuple(policy.T), self._shape).tolist()
        seen: dict[int, int] = {}
        while state not in seen:
            seen[state], state = len(seen), self._next[state]
        self._round = list(seen)[seen[state] :]

    def profit(self) -> float:
        """Of all learners together, in a mean period."""
        return float(self._profits[:, self._round].sum(axis=0).mean())

    def undercuts(self, prices: Floats) -> Iterator[Undercut]:
        """By each learner, in each period of the round in which there is a price below all."""
        weights = DISCOUNT ** np.arange(_PERIODS_FOLLOWED)
        for state in self._round:
            usual = self._from(self._next[state])
            for learner, profits in enumerate(self._profits):
                if (profile := self._best_undercut(state, learner)) is None:
                    continue
                path = self._from(profile)
                quoted = prices[
                    np.array(np.unravel_index([state, *path[:PERIODS_SHOWN]], self._shape))
                ]
                yield Undercut(
                    quoted[learner],
                    np.delete(quoted, learner, axis=0).mean(axis=0),
                    bool((profits[path] - profits[usual]) @ weights < -1e-9 * abs(profits).max()),
                    path[PERIODS_SHOWN - 1] in self._round,
                )

    def _best_undercut(self, state: int, learner: int) -> int | None:
        """Of equally good ones, the slightest."""
        agreed = self._policy[state]
        if not agreed.min():
            return None
        tries = np.tile(agreed, (agreed.min(), 1))
        tries[:, learner] = np.arange(agreed.min())[::-1]
        profiles = np.ravel_multi_index(tuple(tries.T), self._shape)
        return int(profiles[self._profits[learner, profiles].round(9).argmax()])

    def _from(self, state: int) -> list[int]:
        path = [state]
        while len(path) < _PERIODS_FOLLOWED:
            path.append(self._next[path[-1]])
        return path
