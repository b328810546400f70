import numpy as np
import pytest

from wattbid._arrays import grouped_order

VALUES = {
    "distinct": lambda rng, n: rng.normal(size=n),
    "tied": lambda rng, n: rng.integers(-3, 4, n) * 1.0,
    "equal": lambda rng, n: np.ones(n),
    "a bit apart": lambda rng, n: rng.choice([0, 1, 1 + 2e-16, 1 + 4e-16, 2], n),
    "one huge": lambda rng, n: np.append(rng.random(n - 1), 1e15),
    "tiny": lambda rng, n: rng.random(n) * 1e-310,
    "infinite": lambda rng, n: rng.choice([0, 1, np.inf], n),
}


@pytest.mark.parametrize("kind", VALUES)
@pytest.mark.parametrize(("size", "count"), [(9, 2), (1023, 1), (1024, 64), (5000, 4000)])
def test_grouped_order_is_lexsort(kind, size, count):
    rng = np.random.default_rng(0)
    groups, values = rng.integers(count, size=size), VALUES[kind](rng, size)
    assert (grouped_order(groups, count, values) == np.lexsort((values, groups))).all()
