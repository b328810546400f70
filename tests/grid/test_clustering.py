from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from wattbid import InputError, cluster
from wattbid.grid.clustering import ClusterSettings, centre_paths, generator_limit
from wattbid.grid.descent import assign_generators


def town(seed, prosumers=60, generators=7):
    """The generators crowd into one corner, so that the limit binds."""
    rng = np.random.default_rng(seed)
    xy = np.vstack([rng.uniform(0, 100, (prosumers, 2)), rng.uniform(0, 20, (generators, 2))])
    kind = ["prosumer"] * prosumers + ["generator"] * generators
    return points(xy, kind)


def points(xy, kind="prosumer"):
    x, y = np.transpose(xy)
    return pd.DataFrame({"id": [f"A{n}" for n in range(len(x))], "kind": kind, "x": x, "y": y})


def squared_distances(xy, centres):
    return ((xy[:, None] - centres) ** 2).sum(axis=2)


def best_possible(squared, limit):
    generators, markets = squared.shape
    return min(
        squared[np.arange(generators), labels].sum()
        for labels in product(range(markets), repeat=generators)
        if max(map(labels.count, labels)) <= limit
    )


@given(st.integers(0, 10**6), st.integers(1, 6), st.integers(1, 3), st.integers(0, 2))
def test_generator_assignment_is_the_best_possible(seed, generators, markets, slack):
    rng = np.random.default_rng(seed)
    xy, centres = rng.integers(5, size=(generators, 2)) * 1.0, rng.uniform(0, 9, (markets, 2))
    limit = -(-generators // markets) + slack
    labels, squared = assign_generators(xy, centres, limit), squared_distances(xy, centres)
    assert np.bincount(labels).max() <= limit
    assert squared[np.arange(generators), labels].sum() == approx(best_possible(squared, limit))


@pytest.mark.parametrize("init", ["k-means++", "random"])
@pytest.mark.parametrize(("balance", "limit"), [(1, 3), (1.5, 4), (3, 7)])
@pytest.mark.parametrize("seed", range(4))
def test_result_is_a_fixed_point_of_algorithm_1(seed, balance, limit, init):
    table = town(seed)
    result = cluster(table, 3, balance, seed=seed, init=init, restarts=2)
    xy, labels = table[["x", "y"]].to_numpy(), result.labels
    squared = squared_distances(xy, result.centres)
    own = squared[np.arange(len(xy)), labels]
    assert np.bincount(labels[60:]).max() <= limit
    assert own[:60] == approx(squared[:60].min(axis=1))
    assert own[60:].sum() == approx(best_possible(squared[60:], limit))
    assert result.centres == approx(table.groupby(labels)[["x", "y"]].mean().to_numpy())
    assert result.distortion == approx(own.sum()) == result.history[-1]
    assert list(result.history) == sorted(result.history, reverse=True)


@pytest.mark.parametrize(
    ("generators", "balance", "markets", "limit"),
    [(10, 1, 5, 2), (10, 1.1, 5, 3), (50, 1.1, 5, 11)],
)
def test_limit_of_equation_7(generators, balance, markets, limit):
    assert generator_limit(generators, ClusterSettings(markets=markets, balance=balance)) == limit


def test_restarts_keep_the_best():
    once, often = (
        [cluster(town(seed), 6, restarts=n, seed=seed).distortion for seed in range(5)]
        for n in (1, 20)
    )
    assert all(best <= first for best, first in zip(often, once, strict=True))
    assert sum(often) < sum(once)


def test_no_market_stays_empty():
    # A random start puts most centres in the void between the two groups.
    table = points([[0, 0], [0, 1], [1, 0], [1, 1], [1, 1], [900, 900], [900, 901]])
    for seed in range(20):
        result = cluster(table, 6, init="random", restarts=1, seed=seed)
        assert set(result.labels) == set(range(6))
        assert result.distortion == 0


def test_order_of_rows_does_not_matter():
    table = town(0).round(-1)
    shuffled = table.sample(frac=1, random_state=1)
    assert cluster(table, 5, restarts=1).to_dict() == cluster(shuffled, 5, restarts=1).to_dict()


def test_degrees_are_projected_before_clustering():
    # At 70° north, 0.02° of longitude is 761 m, and 0.01° of latitude 1,112 m.
    corners = points([[10, 70], [10.02, 70], [10, 70.01], [10.02, 70.01]])
    result = cluster(corners.rename(columns={"x": "lon", "y": "lat"}), 2)
    assert result.labels[0] == result.labels[1] != result.labels[2] == result.labels[3]
    assert sorted(result.centres.round(6).tolist()) == [[10.01, 70], [10.01, 70.01]]
    assert result.distortion == approx(761**2, rel=0.01)


@pytest.mark.parametrize(
    ("table", "markets", "balance", "message"),
    [
        (town(0), 0, 1, "markets: must be greater than or equal to 1"),
        (town(0), 3, 0.5, "balance: must be from 1 to the number of markets, 3"),
        (town(0), 3, 3.5, "balance: must be from 1"),
        (points([[0, 0], [0, 0], [1, 1]]), 3, 1, "at most 2, the number of different places"),
        (points([[0, 0], [1, np.nan]]), 1, 1, "column 'y'"),
        (points([[0, 0]], "generater"), 1, 1, "Did you mean 'generator'"),
        (town(0).assign(id="A"), 2, 1, "'A' is on line 2 too"),
        (points([[0, 95]]).rename(columns={"x": "lon", "y": "lat"}), 1, 1, "from -90 to 90"),
    ],
)
def test_impossible_requests_are_named(table, markets, balance, message):
    with pytest.raises(InputError, match=message):
        cluster(table, markets, balance)


@pytest.mark.parametrize("seed", range(4))
def test_skipping_settled_points_changes_no_iteration(seed):
    table = town(seed, prosumers=3000, generators=12)
    xy, result = table[["x", "y"]].to_numpy(), cluster(table, 6, restarts=1, seed=seed)
    centres = centre_paths(result)[0]
    assert len(result.history) > 5
    for distortion in result.history:
        labels = squared_distances(xy, centres).argmin(axis=1)
        labels[3000:] = assign_generators(xy[3000:], centres, 2)
        centres = np.array([xy[labels == market].mean(axis=0) for market in range(6)])
        assert ((xy - centres[labels]) ** 2).sum() == approx(distortion, rel=1e-12)
    assert labels.tolist() == result.labels.tolist()
