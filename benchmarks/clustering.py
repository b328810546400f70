"""Fair clustering of 100,000 points against scikit-learn's KMeans from the same start."""

from functools import partial

import numpy as np
from sklearn.cluster import KMeans
from timing import finish, milliseconds, print_header, print_row

from wattbid.experiments.stopwatch import median_seconds
from wattbid.grid.clustering import Clustering, ClusterSettings, centre_paths, form_markets

POINTS, TARGET = 100_000, 3


def measure(markets: int) -> bool:
    """Two generators for each market. Our time includes choosing the start."""
    xy = np.random.default_rng(0).uniform(0, 20_000, (POINTS, 2))
    ids, is_generator = [f"P{n}" for n in range(POINTS)], np.arange(POINTS) < 2 * markets
    settings = ClusterSettings(markets=markets, restarts=1)

    def cluster() -> Clustering:
        return form_markets(ids, xy, is_generator, settings, np.random.default_rng(0))

    found = cluster()
    rival = partial(KMeans, markets, init=centre_paths(found)[0], n_init=1, max_iter=10_000)
    rivals = rival(tol=0), rival()
    ours, *theirs = median_seconds(cluster, *(partial(each.fit, xy) for each in rivals))
    cells = [f"{milliseconds(ours)}, {len(found.history)}"]
    for each, seconds in zip(rivals, theirs, strict=True):
        cells += f"{milliseconds(seconds)}, {each.n_iter_}", f"{ours / seconds:.1f}"
    print_row(markets, *cells)
    return ours <= TARGET * min(theirs)


if __name__ == "__main__":
    stops = "KMeans to the end", "Ratio", "KMeans, default stop", "Ratio"
    print_header("Markets", "Ours: time, iterations", *stops)
    finish(*map(measure, (5, 40)))
