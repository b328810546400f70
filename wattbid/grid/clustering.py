"""Fair clustering into markets (Park et al. 2018, section III)."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from math import ceil
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.spatial.distance import cdist

from wattbid._arrays import Bools, Floats, Ints
from wattbid._settings import Settings
from wattbid.errors import InputError
from wattbid.grid.descent import Descent

if TYPE_CHECKING:
    import pandas as pd


class ClusterSettings(Settings):
    """How many markets to form, and how evenly they must share the generators."""

    markets: int = Field(ge=1, description="Number of markets, K")
    balance: float = Field(
        default=1.0,
        title="Balance factor",
        description="Balance factor ω, from 1 (even) to K (free)",
    )
    init: Literal["k-means++", "random"] = Field(
        default="k-means++", title="First centres", description="How the first centres are chosen"
    )
    restarts: int = Field(
        default=10,
        ge=1,
        le=1000,
        title="Clustering tries",
        description="Starts tried; the best is kept",
    )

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
    """Points divided into markets, which are numbered from 0 and from west to east.

    Args:
        ids: The points' ids.
        labels: For each of them, its market.
        centres: For each market, the place of its exchange centre.
        distortion: The summed squared distance to those centres (Park 2018, equation 8).
        history: The distortion after each iteration of the start that was kept.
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
        """Put it in a form for JSON.

        Returns:
            What `wattbid cluster --json` prints: `labels` by id, `centres` and `distortion`.
        """
        return {
            "labels": dict(zip(self.ids, self.labels.tolist(), strict=True)),
            "centres": self.centres.tolist(),
            "distortion": self.distortion,
        }


class _Attempt(NamedTuple):
    labels: Ints
    history: tuple[float, ...]
    path: Floats


def form_markets(
    ids: Sequence[str],
    xy: Floats,
    is_generator: Bools,
    settings: ClusterSettings,
    rng: np.random.Generator,
) -> Clustering:
    """Algorithm 1 from several starts."""
    order = _canonical_order(ids, xy, is_generator)
    points, generators = xy.take(order, axis=0), np.flatnonzero(is_generator[order])
    places = np.count_nonzero(np.logical_or(*np.diff(points.T))) + bool(len(points))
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
    labels, history, path = min(attempts, key=lambda attempt: attempt.history[-1])
    west_to_east = np.lexsort(path[-1].T[::-1])
    path, market = path[:, west_to_east], np.empty_like(labels)
    market[order] = np.argsort(west_to_east)[labels]
    return Clustering(tuple(ids), market, path[-1], history[-1], history, path)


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
    descent = Descent(xy, generators, limit, clustering._path[iteration - 1])
    descent.iterate()
    return descent.labels


def generator_limit(generators: int, settings: ClusterSettings) -> int:
    """ceil(M·ω/K) of equation 7, in fractions: floats would round 50 × 1.1 / 5 up to 12."""
    return ceil(generators * Fraction(str(settings.balance)) / settings.markets)


def _canonical_order(ids: Sequence[str], xy: Floats, is_generator: Bools) -> Ints:
    """Sorted points make the result the same for any order of rows."""
    order = xy[:, 0].argsort()
    shared = np.flatnonzero(np.diff(xy[order, 0]) == 0)
    tied = np.union1d(shared, shared + 1)
    rows = order[tied]
    names = np.array([ids[row] for row in rows.tolist()])
    order[tied] = rows[np.lexsort((names, is_generator[rows], xy[rows, 1], xy[rows, 0]))]
    return order


def _descend(points: Floats, generators: Ints, limit: int, centres: Floats) -> _Attempt:
    """Iterate until the distortion stops falling."""
    descent, history, path = Descent(points, generators, limit, centres), list[float](), [centres]
    while True:
        labels = descent.labels
        descent.iterate()
        if history and descent.distortion >= history[-1]:
            return _Attempt(labels, tuple(history), np.array(path))
        history.append(descent.distortion)
        path.append(descent.centres)


def _spread_start(points: Floats, count: int, rng: np.random.Generator) -> Floats:
    """k-means++: each next centre is drawn in proportion to its squared distance from the rest."""
    chosen = [int(rng.integers(len(points)))]
    squared = np.full(len(points), np.inf)
    while len(chosen) < count:
        np.minimum(squared, cdist(points[chosen[-1:]], points, "sqeuclidean")[0], out=squared)
        chosen.append(rng.choice(len(points), p=squared / squared.sum()))
    return points[chosen]


def _random_start(points: Floats, count: int, rng: np.random.Generator) -> Floats:
    """The paper's start: anywhere in the town."""
    return rng.uniform(points.min(axis=0), points.max(axis=0), (count, 2))


def centre_paths(clustering: Clustering) -> Floats:
    """[iteration, market, x or y]: where the centres stood, from their start on."""
    return clustering._path
