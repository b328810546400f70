"""The whole `vcg` auction against one SciPy assignment of the same bids."""

from functools import partial

import numpy as np
from scipy.optimize import linear_sum_assignment
from timing import finish, milliseconds, print_header, print_row

from wattbid import BidMatrix, clear
from wattbid.experiments.papers import park2018
from wattbid.experiments.stopwatch import median_seconds


def papers_bids(sellers: int, buyers: int, most_loss: float = 1.0) -> BidMatrix:
    """A bid above the grid bill is withheld, as in equation 26."""
    book = park2018.papers_bids(sellers, buyers, np.random.default_rng(0), most_loss)
    return _named(np.where(book.bids < book.grid_cost, book.bids, np.inf), book.grid_cost)


def independent_bids(sellers: int, buyers: int) -> BidMatrix:
    """The easiest kind for SciPy, where our fixed costs weigh most."""
    return _named(np.random.default_rng(0).random((sellers, buyers)), np.full(buyers, 2.0))


def _named(bids: np.ndarray, grid_cost: np.ndarray) -> BidMatrix:
    sellers, buyers = bids.shape
    return BidMatrix(
        [f"S{n}" for n in range(sellers)], [f"B{n}" for n in range(buyers)], bids, grid_cost
    )


def measure(label: str, book: BidMatrix, target: float | None = None, repeats: int = 7) -> bool:
    scipy, vcg = median_seconds(
        partial(linear_sum_assignment, book.bids), partial(clear, book, "vcg"), repeats=repeats
    )
    [per_bid] = median_seconds(partial(clear, book, "vcg-per-bid"), repeats=repeats // 2)
    size = "{:,} × {:,}".format(*book.bids.shape)
    times = milliseconds(scipy), milliseconds(vcg)
    print_row(label, size, *times, f"{vcg / scipy:.2f}", target or "", milliseconds(per_bid))
    return not target or vcg <= target * scipy


if __name__ == "__main__":
    print_header("Bids", "Size", "SciPy", "`vcg`", "Ratio", "Target", "`vcg-per-bid`")
    finish(
        measure("The paper's", papers_bids(100, 80)),
        measure("The paper's", papers_bids(1000, 800), target=1.5),
        measure("The paper's", papers_bids(3000, 2400), target=0.5, repeats=3),
        measure("The paper's, no losses", papers_bids(1000, 800, most_loss=0)),
        measure("Independent", independent_bids(1000, 800)),
    )
