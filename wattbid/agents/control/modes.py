"""A hidden Markov model of a microgrid's net generation."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from wattbid._arrays import Floats, Ints

_PRIOR_COUNT = 0.1  # so that nothing unseen is impossible
_ITERATIONS = 30


@dataclass(frozen=True, eq=False)
class Levels:
    """Net generation in a few levels, which are equally common at each time of day.

    `edges` is [slot, level − 1] and `kwh` is [slot, level].
    """

    edges: Floats
    kwh: Floats

    @classmethod
    def fit(cls, past: Floats, count: int) -> Self:
        """`past` is [day, slot]."""
        edges = np.quantile(past, np.arange(1, count) / count, axis=0).T
        inside = _level(past, edges)[..., None] == np.arange(count)
        seen, total = inside.sum(axis=0), (inside * past[..., None]).sum(axis=0)
        middles = np.quantile(past, (np.arange(count) + 0.5) / count, axis=0).T
        return cls(edges, np.where(seen > 0, total / np.maximum(seen, 1), middles))

    def of_days(self, kwh: Floats) -> Ints:
        return _level(kwh, self.edges)

    def of_slot(self, slot: int, kwh: float) -> int:
        return int(np.searchsorted(self.edges[slot], kwh))


def _level(kwh: Floats, edges: Floats) -> Ints:
    levels: Ints = (kwh[..., None] > edges).sum(axis=-1)
    return levels


@dataclass(frozen=True, eq=False)
class Modes:
    """`transition` is [mode, next mode] and `emission` is [mode, level]."""

    start: Floats
    transition: Floats
    emission: Floats

    @classmethod
    def fit(cls, seen: Ints, modes: int, levels: int, iterations: int = _ITERATIONS) -> Self:
        """Baum-Welch on days of levels. Modes come in order, the least net generation first."""
        apart = np.subtract.outer(
            (np.arange(modes) + 0.5) / modes, (np.arange(levels) + 0.5) / levels
        )
        model = cls(
            np.full(modes, 1 / modes), _shares(np.eye(modes) + 0.05), _shares(np.exp(-8 * apart**2))
        )
        for _ in range(iterations):
            model = model._improved(seen)
        order = np.argsort(model.emission @ np.arange(levels))
        return cls(model.start[order], model.transition[order][:, order], model.emission[order])

    @classmethod
    def observed(cls, seen: Ints, levels: int) -> Self:
        """With nothing hidden: a Markov chain of the levels themselves."""
        counts = np.full((levels, levels), _PRIOR_COUNT)
        np.add.at(counts, (seen[:, :-1], seen[:, 1:]), 1)
        return cls(_shares(counts.sum(axis=1)), _shares(counts), np.eye(levels))

    def update(self, expected: Floats, level: int) -> Floats:
        """The belief once a level is seen. Times `transition`, it is the next `expected`."""
        return _shares(expected * self.emission[:, level])

    def _forward(self, seen: Ints) -> tuple[Floats, Floats]:
        """The filtered beliefs [slot, day, mode], and each observation's probability."""
        fits = self.emission.T[seen.T]
        beliefs, chances, expected = np.empty_like(fits), np.empty((*fits.shape[:2], 1)), self.start
        for slot, fit in enumerate(fits):
            chances[slot] = (expected * fit).sum(axis=1, keepdims=True)
            beliefs[slot] = expected * fit / chances[slot]
            expected = beliefs[slot] @ self.transition
        return beliefs, chances

    def _improved(self, seen: Ints) -> Self:
        beliefs, chances = self._forward(seen)
        fits, later = self.emission.T[seen.T] / chances, np.ones_like(beliefs)
        for slot in reversed(range(len(fits) - 1)):
            later[slot] = (fits[slot + 1] * later[slot + 1]) @ self.transition.T
        smoothed = beliefs * later
        moves = self.transition * np.einsum("tdm,tdn->mn", beliefs[:-1], (fits * later)[1:])
        shown = np.einsum("tdm,tdk->mk", smoothed, np.eye(self.emission.shape[1])[seen.T])
        counts = smoothed[0].sum(axis=0), moves, shown
        return type(self)(*(_shares(count + _PRIOR_COUNT) for count in counts))


def _shares(weights: Floats) -> Floats:
    shares: Floats = weights / weights.sum(axis=-1, keepdims=True)
    return shares
