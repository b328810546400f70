"""Park, Jeong, Kim and Cho (2018), section V."""

from collections.abc import Iterator
from functools import partial
from itertools import chain, permutations
from time import perf_counter

import numpy as np
import pandas as pd

from wattbid._arrays import Floats
from wattbid.api import clear
from wattbid.experiments.papers.exhibit import (
    Exhibit,
    Lab,
    Panel,
    exhibit,
    exponent,
    milliseconds,
    span,
    table,
)
from wattbid.experiments.papers.findings import (
    by_construction,
    papers_error,
    timing,
    trend,
)
from wattbid.grid.clustering import Clustering, ClusterSettings, form_markets
from wattbid.mechanisms.books.bid_matrix import BidMatrix
from wattbid.results.metrics import jain_index

_GRID_PRICE = 1500
_RATIOS = [tenths / 10 for tenths in range(1, 21)]
_RATIO = "Untrue ratio: bid over cost"
_LIAR = 4  # s5


def papers_bids(
    sellers: int, buyers: int, rng: np.random.Generator, most_loss: float = 1.0
) -> BidMatrix:
    """Section V-B. A bid above the buyer's grid bill stays in the book, but cannot win."""
    cost, demand = rng.uniform(500, 1000, sellers), rng.uniform(10, 100, buyers)
    bids = np.outer(cost, demand) / (1 - rng.uniform(0, most_loss, (sellers, buyers)))
    names = [f"S{n + 1}" for n in range(sellers)], [f"B{n + 1}" for n in range(buyers)]
    return BidMatrix(*names, bids, _GRID_PRICE * demand)


def _with_lie(truth: BidMatrix, ratio: float) -> BidMatrix:
    bids = truth.bids.copy()
    bids[_LIAR] *= ratio
    return BidMatrix(truth.sellers, truth.buyers, bids, truth.grid_cost)


def _cluster(xy: Floats, generators: int, markets: int, rng: np.random.Generator) -> Clustering:
    """From one random start, as in the paper. The generators come first."""
    settings = ClusterSettings(markets=markets, init="random", restarts=1)
    return form_markets([""] * len(xy), xy, np.arange(len(xy)) < generators, settings, rng)


def clusters(lab: Lab) -> Iterator[Exhibit]:
    xy = lab.rng.uniform(0, 1000, (810, 2))
    found = _cluster(xy, 10, 5, lab.rng)
    data = pd.DataFrame(np.vstack([xy, found.centres]), columns=["East, m", "North, m"])
    data["kind"] = ["generator"] * 10 + ["prosumer"] * 800 + ["exchange centre"] * 5
    data["market"] = [*found.labels, *range(5)]
    generators = np.bincount(found.labels[:10], minlength=5)
    yield exhibit(
        "figure-2",
        "800 prosumers and 10 generators in 5 markets",
        data.rename_axis("point"),
        Panel("map"),
        by_construction(
            "The markets share the generators fairly",
            f"Each has {span(generators, 'd')}",
            generators.max() == 2,
        ),
    )


def clustering_time(lab: Lab) -> Iterator[Exhibit]:
    def once(prosumers: int, markets: int, generators: int) -> float:
        xy = lab.rng.uniform(0, 1000, (prosumers + generators, 2))
        return milliseconds(partial(_cluster, xy, generators, markets, lab.rng), repeats=1)

    cases = (5, 10), (5, 20), (10, 10)
    rows = {
        size: np.mean([[once(size, *case) for case in cases] for _ in lab.repeats(30, 10)], axis=0)
        for size in range(2000, 10_001, 2000)
    }
    data = table("Prosumers", rows, *(f"K = {k}, M = {m}" for k, m in cases))
    growth, (_, by_m, by_k) = exponent(data.iloc[:, 0]), data.sum() / data.sum().iloc[0]
    yield exhibit(
        "figure-3",
        "The time that clustering takes",
        data,
        Panel("lines", "Mean time, ms"),
        timing("Time grows linearly with the prosumers", f"It grows as N^{growth:.1f}"),
        timing(
            "Doubling the markets takes much longer, and doubling the generators does not",
            f"{by_k:.1f} and {by_m:.1f} times as long",
        ),
    )


def utility_of_a_lie(lab: Lab) -> Iterator[Exhibit]:
    rules = "vcg", "vcg-per-bid"
    utility = np.array(
        [
            [
                [truth.utilities(clear(_with_lie(truth, ratio), rule))[_LIAR] for rule in rules]
                for ratio in _RATIOS
            ]
            for truth in (papers_bids(100, 80, lab.rng) for _ in lab.repeats(200, 15))
        ]
    )
    lost = utility[:, [_RATIOS.index(1)]] - utility
    data = table(_RATIO, dict(zip(_RATIOS, lost.mean(axis=0), strict=True)), *rules)
    clarke, printed = (lost < -1e-6).any(axis=1).sum(axis=0)
    low, high = data.loc[[0.1, 0.9], "vcg-per-bid"]
    yield exhibit(
        "figure-4",
        "What one seller of 100 loses by lying",
        data,
        Panel("lines", "Mean utility when truthful, less when lying"),
        trend(
            "The lower the bid, the more is lost",
            f"{high:,.0f} at a ratio of 0.9 and {low:,.0f} at 0.1",
            -np.diff(lost[:, : _RATIOS.index(1), 1]),
        ),
        trend(
            "Only the truth maximises utility",
            f"A lie pays in {printed} of {len(lost)} markets under `vcg-per-bid`, "
            f"and in {clarke} under `vcg`",
            np.delete(lost[..., 1], _RATIOS.index(1), axis=1),
            papers_error("Under equation 33 a winner's other bids set its price"),
        ),
    )


def fairness(lab: Lab) -> Iterator[Exhibit]:
    def wins() -> list[Floats]:
        """Of each seller in 100 auctions, at each ratio."""
        markets = [papers_bids(15, 10, lab.rng) for _ in range(100)]
        return [np.sum([clear(_with_lie(m, r)).kwh[:15] for m in markets], 0) for r in _RATIOS]

    won, true = np.array([wins() for _ in lab.repeats(12, 2)]), _RATIOS.index(1)
    index = np.array([[jain_index(each) for each in series] for series in won], dtype=float)
    curve, liar = index.mean(axis=0), won[..., _LIAR].mean(axis=0)
    yield exhibit(
        "figure-5",
        "How evenly 15 sellers win in 100 auctions, when one lies",
        table(_RATIO, dict(zip(_RATIOS, curve[:, None], strict=True)), "Jain's index"),
        Panel("lines", "Jain's index"),
        trend(
            "Jain's index is highest at a ratio of 1",
            "{:.4f}, {:.4f} and {:.4f} at 0.9, 1 and 1.1".format(*curve[true - 1 : true + 2]),
            index[:, [true]] - np.delete(index, true, axis=1),
        ),
        by_construction(
            "There it is close to 1", "All sellers are drawn alike", curve[true] > 0.95
        ),
        by_construction(
            "A seller wins more often by bidding low, and less often by bidding high",
            f"{liar[0]:.0f}, {liar[true]:.0f} and {liar[-1]:.0f} times in 100, at 0.1, 1 and 2",
            (np.diff(liar) <= 1e-9).all(),
        ),
    )


def brute_force_payments(book: BidMatrix) -> Floats:
    """Equation 33 by listing every matching. It needs as many sellers as buyers, or more."""
    sellers, buyers = book.bids.shape
    listed = chain.from_iterable(permutations(range(sellers), buyers))
    matchings = np.fromiter(listed, np.uint8).reshape(-1, buyers).T
    costs = np.minimum(book.bids, book.grid_cost)
    total = sum((costs[seller, buyer] for buyer, seller in enumerate(matchings)), np.zeros(1))
    paid = np.zeros(sellers)
    for buyer, seller in enumerate(matchings[:, total.argmin()]):
        if (saving := book.grid_cost[buyer] - costs[seller, buyer]) > 0:
            without = total + saving * (matchings[buyer] == seller)
            paid[seller] = without.min() - (total.min() - costs[seller, buyer])
    return paid


def auction_time(lab: Lab) -> Iterator[Exhibit]:
    printed = {(10, 5): (172.8, np.nan), (15, 5): (10_234, 13.3), (10, 8): (12_548.5, 9.6)}
    rows, agree = {}, []
    for size, theirs in (printed | {(100, 80): (np.nan, 2013.5)}).items():
        book, brute = papers_bids(*size, lab.rng), np.nan
        if size in printed:
            started = perf_counter()
            paid = brute_force_payments(book)
            brute = 1000 * (perf_counter() - started)
            agree.append(np.allclose(paid, clear(book, "vcg-per-bid").money[: size[0]]))
        ours = milliseconds(partial(clear, book, "vcg-per-bid"))
        rows["{} × {}".format(*size)] = theirs[0], brute, theirs[1], ours
    columns = "Brute force, the paper", "Brute force", "Hungarian, the paper", "vcg-per-bid"
    data = table("Sellers × buyers", rows, *columns)
    faster, largest = rows["15 × 5"][1] / rows["15 × 5"][3], rows["100 × 80"][3]
    yield exhibit(
        "table-1",
        "The time of an auction",
        data,
        Panel("bars", "Time, ms", logarithmic=True),
        timing("769 times faster than brute force at 15 × 5", f"{faster:,.0f} times"),
        timing("2.01 s at 100 × 80", f"{largest:.1f} ms"),
        by_construction(
            "Brute force gives the same payments",
            f"In {sum(agree)} of {len(agree)} books",
            all(agree),
        ),
    )


EXPERIMENTS = clusters, clustering_time, utility_of_a_lie, fairness, auction_time
