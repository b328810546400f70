"""Many small books in one call, against a loop over them."""

from functools import partial

import numpy as np
from timing import finish, milliseconds, print_header, print_row

import wattbid
from wattbid.experiments.stopwatch import median_seconds

BOOKS, ORDERS = 100_000, 8
TARGETS = {"uniform": 40, "pay-as-bid": 40, "trade-reduction": 40, "mid-market": 40}
TARGETS |= {"vcg-double": 20}


def random_tables() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Four asks and four bids in each book, at prices from one range."""
    rng, shape = np.random.default_rng(0), (BOOKS, ORDERS)
    return np.arange(ORDERS) < ORDERS // 2, rng.uniform(0.1, 10, shape), rng.uniform(5, 30, shape)


def in_one_call(tables: tuple[np.ndarray, ...], name: str) -> np.ndarray:
    """With building the batch, so that no repeat finds anything worked out already."""
    return wattbid.clear_batch(wattbid.OrderBatch.from_arrays(*tables), name).money


def one_by_one(books: list[wattbid.OrderBook], name: str, money: list[np.ndarray]) -> None:
    money[:] = [wattbid.clear(book, name).money for book in books]


if __name__ == "__main__":
    tables, met = random_tables(), []
    books = list(wattbid.OrderBatch.from_arrays(*tables))
    print_header(
        f"{BOOKS:,} books of {ORDERS} orders", "`clear`", "`clear_batch`", "Ratio", "Target"
    )
    for name, target in TARGETS.items():
        looped: list[np.ndarray] = []
        [loop] = median_seconds(partial(one_by_one, books, name, looped), repeats=1)
        [batch] = median_seconds(partial(in_one_call, tables, name))
        np.testing.assert_allclose(in_one_call(tables, name), np.concatenate(looped), atol=1e-9)
        print_row(f"`{name}`", f"{loop:.1f} s", milliseconds(batch), f"{loop / batch:.0f}", target)
        met.append(loop >= target * batch)
    finish(*met)
