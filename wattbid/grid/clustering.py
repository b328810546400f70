"""Fair clustering into markets (Park et al. 2018, section III)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from math import ceil
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.cluster.vq import vq
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from wattbid._arrays import Bools, Floats, Ints, sum_by
from wattbid._settings import Settings
from wattbid.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_MAX_SLOT_PAIRS = 100_000_000


class ClusterSettings(Settings):
    """How many markets to form, and how evenly they must share the generators."""

    markets: int = Field(ge=1, description="Number of markets, K")
    balance: float = Field(default=1.0, description="Balance factor ω, from 1 (even) to K (free)")
    init: Literal["k-means++", "random"] = Field(
        default="k-means++", description="How the first centres are chosen"
    )
    restarts: int = Field(default=10, ge=1, le=1000, description="Starts tried; the best is kept")

    @model_validator(mode="after")
    def _check_balance(self) -> Self:
        if not 1 <= self.balance <= self.markets:
            raise InputError(
                f"must be from 1 to the number of markets, {self.markets}, not {self.balance:g}.",
                "balance",
            )
        return self


@dataclass(frozen=True, eq=False)
class Clustering:
    """Markets, numbered from 0 and from west to east.

    `distortion` is the summed squared distance to the exchange centres (equation 8), and
    `history` its value after each iteration of the start that was kept.
    """

    ids: tuple[str, ...]
    labels: Ints
    centres: Floats
    distortion: float
    history: tuple[float, ...]
    _path: Floats = field(repr=False)  # the centres that each iteration began with, and the last

    @property
    def members(self) -> "pd.DataFrame":
        """`market` by id."""
        import pandas as pd

        return pd.DataFrame({"market": self.labels}, index=pd.Index(self.ids, name="id"))

    def to_dict(self) -> dict[str, Any]:
        """What `wattbid cluster --json` prints."""
        return {
            "labels": dict(zip(self.ids, self.labels.tolist(), strict=True)),
            "centres": self.centres.tolist(),
            "distortion": self.distortion,
        }


class _Iteration(NamedTuple):
    labels: Ints
    centres: Floats
    distortion: float


def form_markets(
    ids: Sequence[str],
    xy: Floats,
    is_generator: Bools,
    settings: ClusterSettings,
    rng: np.random.Generator,
) -> Clustering:
    """Algorithm 1 from several starts."""
    # Sorted points make the result the same for any order of rows.
    order = np.lexsort((np.array(ids), is_generator, xy[:, 1], xy[:, 0]))
    points, generators = xy[order], np.flatnonzero(is_generator[order])
    places = np.count_nonzero(np.diff(points, axis=0).any(axis=1)) + bool(len(points))
    if settings.markets > places:
        raise InputError(
            f"must be at most {places}, the number of different places, not {settings.markets}.",
            "markets",
        )
    limit = generator_limit(len(generators), settings)
    start = _spread_start if settings.init == "k-means++" else _random_start
    attempts = (
        _descend(points, generators, limit, start(points, settings.markets, rng))
        for _ in range(settings.restarts)
    )
    best, history, path = min(attempts, key=lambda attempt: attempt[0].distortion)
    west_to_east = np.lexsort(best.centres.T[::-1])
    labels = np.argsort(west_to_east)[best.labels][np.argsort(order)]
    return Clustering(
        tuple(ids),
        labels,
        best.centres[west_to_east],
        best.distortion,
        history,
        np.array(path)[:, west_to_east],
    )


def labels_in(
    clustering: Clustering,
    iteration: int,
    xy: Floats,
    is_generator: Bools,
    settings: ClusterSettings,
) -> Ints:
    """The markets as they stood in an iteration, counted from 1."""
    if iteration == len(clustering.history):
        return clustering.labels
    generators = np.flatnonzero(is_generator)
    limit = generator_limit(len(generators), settings)
    return next(_iterate(xy, generators, limit, clustering._path[iteration - 1])).labels


def generator_limit(generators: int, settings: ClusterSettings) -> int:
    """ceil(M·ω/K) of equation 7, in fractions: floats would round 50 × 1.1 / 5 up to 12."""
    return ceil(generators * Fraction(str(settings.balance)) / settings.markets)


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


def _descend(
    points: Floats, generators: Ints, limit: int, centres: Floats
) -> tuple[_Iteration, tuple[float, ...], list[Floats]]:
    """Iterate until the distortion stops falling."""
    iterations = _iterate(points, generators, limit, centres)
    best = next(iterations)
    history, path = [best.distortion], [centres, best.centres]
    while (following := next(iterations)).distortion < best.distortion:
        best = following
        history.append(best.distortion)
        path.append(best.centres)
    return best, tuple(history), path


def _iterate(points: Floats, generators: Ints, limit: int, centres: Floats) -> Iterator[_Iteration]:
    count = len(centres)
    while True:
        labels = vq(points, centres, check_finite=False)[0].astype(np.intp)
        labels[generators] = assign_generators(points[generators], centres, limit)
        _refill_empty(labels, points, centres)
        sums = np.column_stack([sum_by(labels, axis, count) for axis in points.T])
        centres = sums / np.bincount(labels)[:, None]
        yield _Iteration(labels, centres, float(np.square(points - centres[labels]).sum()))


def _refill_empty(labels: Ints, points: Floats, centres: Floats) -> None:
    """Give each empty cluster the point that is farthest from its own centre."""
    for empty in np.flatnonzero(np.bincount(labels, minlength=len(centres)) == 0):
        squared = np.square(points - centres[labels]).sum(axis=1)
        alone = np.bincount(labels)[labels] == 1
        labels[np.where(alone, -1.0, squared).argmax()] = empty


def _spread_start(points: Floats, count: int, rng: np.random.Generator) -> Floats:
    """k-means++: each next centre is drawn in proportion to its squared distance from the rest."""
    chosen = [int(rng.integers(len(points)))]
    squared = np.full(len(points), np.inf)
    while len(chosen) < count:
        squared = np.minimum(squared, np.square(points - points[chosen[-1]]).sum(axis=1))
        chosen.append(rng.choice(len(points), p=squared / squared.sum()))
    return points[chosen]


def _random_start(points: Floats, count: int, rng: np.random.Generator) -> Floats:
    """The paper's start: anywhere in the town."""
    return rng.uniform(points.min(axis=0), points.max(axis=0), (count, 2))
