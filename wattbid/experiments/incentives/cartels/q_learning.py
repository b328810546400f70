"""Independent Q-learners who remember the last period, as in Calvano et al. (2020).

A **profile** is the number of one price for each learner, in the order of a table with an axis for
each. It is what they choose in a period, and so it is their state in the next.
"""

from typing import NamedTuple

import numpy as np

from wattbid._arrays import Bools, Floats, Ints
from wattbid._progress import Listener

DISCOUNT = 0.95
_RATE = 0.15
_CURIOSITY_DECAY = 4e-6  # the chance of exploring is exp(−that × period)
_UNCHANGED_TO_SETTLE, _MOST_PERIODS, _USUAL_PERIODS = 100_000, 5_000_000, 3_500_000
_PERIODS_AT_ONCE = 1000


class Learned(NamedTuple):
    """Each run as it settled, or else as it was cut off. `policy` is [run, state, learner]."""

    policy: Ints
    state: Ints
    periods: Ints
    settled: Bools


def learn(
    profits: Floats, discounts: Floats, effort: float, rng: np.random.Generator, progress: Listener
) -> Learned:
    """From profits as [run, learner, and an axis for each one's price], and each run's discount.

    `effort` stretches the time for which they explore, and that in which they must not change.
    """
    learners = _Learners(profits, discounts, rng)
    runs, patience = len(discounts), _UNCHANGED_TO_SETTLE * effort
    found = Learned(learners.policy(), learners.state(), np.zeros(runs, int), np.zeros(runs, bool))
    playing, last_change, period = np.arange(runs), np.zeros(runs), 0
    while len(playing):
        times = period + np.arange(_PERIODS_AT_ONCE)
        changed = learners.play(np.exp(-_CURIOSITY_DECAY / effort * times), rng)
        last_change = np.maximum(last_change, (changed * (times[:, None] + 1)).max(axis=0))
        period += _PERIODS_AT_ONCE
        settled = period - last_change >= patience
        if (ending := settled | (period >= _MOST_PERIODS * effort)).any():
            done = playing[ending]
            found.policy[done] = learners.policy()[ending]
            found.state[done] = learners.state()[ending]
            found.periods[done], found.settled[done] = period, settled[ending]
            playing, last_change = playing[~ending], last_change[~ending]
            learners.keep(~ending)
        progress(period, max(round(_USUAL_PERIODS * effort), period + _PERIODS_AT_ONCE))
    return found


class _Learners:
    """All runs side by side. Each table has a row for each learner, run and state, in that order.

    A period is a score of calls on small arrays, so the best price in each row, and what arriving
    there is worth, are kept and not worked out anew.
    """

    def __init__(self, profits: Floats, discounts: Floats, rng: np.random.Generator) -> None:
        runs, count, prices = profits.shape[:3]
        states = prices**count
        self._count, self._prices, self._states = count, prices, states
        by_learner = profits.swapaxes(0, 1)
        # They begin by believing that the others quote at random for ever.
        believed = [
            np.moveaxis(own, 1 + n, 1).reshape(runs, prices, -1).mean(axis=2)
            / (1 - discounts[:, None])
            for n, own in enumerate(by_learner)
        ]
        self._q = np.reshape(believed, (-1, prices)).repeat(states, axis=0)
        self._best = self._q.argmax(axis=1)
        self._reward, self._weight = _RATE * by_learner.ravel(), _RATE * np.tile(discounts, count)
        self._arrival = self._reward + self._weight.repeat(states) * self._q.max(axis=1)
        self._start_from(rng.integers(states, size=runs))

    def policy(self) -> Ints:
        return self._best.reshape(self._count, self._runs, -1).transpose(1, 2, 0).copy()

    def state(self) -> Ints:
        state: Ints = self._row[: self._runs] % self._states
        return state

    def keep(self, runs: Bools) -> None:
        state, rows = self.state()[runs], np.tile(runs, self._count).repeat(self._states)
        self._q, self._best = self._q[rows], self._best[rows]
        self._reward, self._arrival = self._reward[rows], self._arrival[rows]
        self._weight = self._weight[np.tile(runs, self._count)]
        self._start_from(state)

    def _start_from(self, state: Ints) -> None:
        self._runs = len(state)
        lanes = np.arange(self._count * self._runs).reshape(self._count, self._runs)
        self._first_row = lanes * self._states
        self._row = (self._first_row + state).ravel()

    def play(self, curiosity: Floats, rng: np.random.Generator) -> Bools:
        """A period for each chance of exploring. Tells [period, run] whether a policy changed."""
        shape = len(curiosity), len(self._row)
        exploring = rng.random(shape, np.float32) < curiosity[:, None]
        at_random = np.zeros(shape, np.intp)
        at_random[exploring] = rng.integers(self._prices, size=np.count_nonzero(exploring))
        before, after = np.empty((2, *shape), np.intp)
        table, q, best, arrival = self._q, self._q.ravel(), self._best, self._arrival
        reward, weight, first_row, row = self._reward, self._weight, self._first_row, self._row
        # NumPy is quicker with arrays than with Python's numbers.
        prices, kept = np.full(len(row), self._prices), np.full(len(row), 1 - _RATE)
        places = self._prices ** np.arange(self._count)[::-1]
        for explores, drawn, old, new in zip(exploring, at_random, before, after, strict=True):
            old[:] = price = best[row]
            np.putmask(price, explores, drawn)
            next_row = (first_row + places.dot(price.reshape(first_row.shape))).ravel()
            first_cell = row * prices
            cell = first_cell + price
            q[cell] = kept * q[cell] + arrival[next_row]
            best[row] = table.take(row, 0).argmax(1, new)
            arrival[row] = reward[row] + weight * q[first_cell + new]
            row = next_row
        self._row = row
        changed: Bools = (before != after).reshape(len(curiosity), self._count, -1).any(axis=1)
        return changed
