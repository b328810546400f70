"""The iterations of Algorithm 1 in Park et al. (2018), from given centres."""

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from wattbid._arrays import Floats, Ints, sum_by
from wattbid.errors import InputError

_MAX_SLOT_PAIRS = 100_000_000
_DISTANCES_AT_ONCE = 100_000


class Descent:
    """Each iteration assigns the points and then moves the centres.

    A point is looked at again only once the centres have drifted far enough to change its
    nearest one, which spares most of the work and changes no result.
    """

    def __init__(self, points: Floats, generators: Ints, limit: int, centres: Floats) -> None:
        self._points, self._generators, self._limit = points, generators, limit
        self.centres = centres
        self.labels = np.full(len(points), -1)
        self.distortion = np.inf
        self._sizes = np.zeros(len(centres), dtype=np.intp)
        self._nearest = np.zeros(len(points), dtype=np.intp)
        self._drift, self._safe_until = 0.0, np.zeros(len(points))

    def iterate(self) -> None:
        """`labels` and `centres` are replaced, and never changed in place."""
        points, centres = self._points, self.centres
        stale = np.flatnonzero(self._safe_until <= self._drift * (1 + 1e-9))
        self._nearest[stale], lead = _nearest_and_lead(points.take(stale, axis=0), centres)
        self._safe_until[stale] = self._drift + lead
        labels = self._nearest.copy()
        labels[self._generators] = assign_generators(points[self._generators], centres, self._limit)
        if not self._follow_movers(labels):
            _refill_empty(labels, points, centres)
            self._recentre(labels)
        self.labels = labels
        self._drift += np.sort(np.hypot(*(self.centres - centres).T))[-2:].sum()

    def _follow_movers(self, labels: Ints) -> bool:
        """Update from the points that changed market, if they are few and leave none empty."""
        movers, count = np.flatnonzero(labels != self.labels), len(self.centres)
        if len(movers) * 20 > len(labels):
            return False
        market = np.concatenate([labels[movers], self.labels[movers]])
        sign = np.repeat([1.0, -1.0], len(movers))
        sizes = self._sizes + sum_by(market, sign, count).astype(np.intp)
        if not sizes.all():
            return False
        offset = self._points[np.tile(movers, 2)] - self.centres[market]
        pull = np.column_stack([sum_by(market, sign * axis, count) for axis in offset.T])
        shift = pull / sizes[:, None]
        change = (sign[:, None] * offset**2).sum() - (pull * shift).sum()
        self._sizes, self.centres = sizes, self.centres + shift
        self.distortion = max(self.distortion + float(change), 0.0)
        return True

    def _recentre(self, labels: Ints) -> None:
        self._sizes = np.bincount(labels)
        sums = np.column_stack([sum_by(labels, axis, 0) for axis in self._points.T])
        self.centres = sums / self._sizes[:, None]
        self.distortion = float(np.square(self._points - self.centres.take(labels, axis=0)).sum())


def assign_generators(xy: Floats, centres: Floats, limit: int) -> Ints:
    """The closest assignment that gives no centre more than `limit` generators."""
    squared = cdist(xy, centres, "sqeuclidean")
    nearest: Ints = squared.argmin(axis=1)
    if np.bincount(nearest).max(initial=0) <= limit:
        return nearest
    if squared.size * limit > _MAX_SLOT_PAIRS:
        raise InputError(
            f"{len(xy):,} generators are too many to balance exactly. "
            f"Set it to {len(centres)} to lift the limit on generators.",
            "balance",
        )
    _, slots = linear_sum_assignment(np.repeat(squared, limit, axis=1))
    return slots // limit


def _nearest_and_lead(points: Floats, centres: Floats) -> tuple[Ints, Floats]:
    """Each point's nearest centre, and how much farther the next one is."""
    nearest, lead = np.empty(len(points), dtype=np.intp), np.empty(len(points))
    size = _DISTANCES_AT_ONCE // len(centres) + 1
    for first in range(0, len(points), size):
        part = slice(first, first + size)
        squared = cdist(centres, points[part], "sqeuclidean")
        least = squared.min(axis=0)
        nearest[part] = (squared == least).argmax(axis=0)
        squared[nearest[part], np.arange(len(least))] = np.inf
        lead[part] = np.sqrt(squared.min(axis=0)) - np.sqrt(least)
    return nearest, lead


def _refill_empty(labels: Ints, points: Floats, centres: Floats) -> None:
    """Give each empty cluster the point that is farthest from its own centre."""
    for empty in np.flatnonzero(np.bincount(labels, minlength=len(centres)) == 0):
        squared = np.square(points - centres[labels]).sum(axis=1)
        alone = np.bincount(labels)[labels] == 1
        labels[np.where(alone, -1.0, squared).argmax()] = empty
