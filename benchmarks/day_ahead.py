"""The day-ahead auctions on Ontario's demand, and two days of the hierarchy."""

import warnings
from functools import partial
from unittest.mock import patch

from timing import finish, milliseconds, print_header, print_row

import wattbid
from wattbid.experiments.papers import ontario
from wattbid.experiments.stopwatch import median_seconds
from wattbid.mechanisms.day_ahead._programme import Programme

EXACT_SECONDS = 60


def from_scratch(book: wattbid.BundleBook) -> None:
    """The same auction, with the solver made to forget before each linear programme."""
    solve = Programme.solve

    def forgetful(programme: Programme) -> object:
        programme._highs.clearSolver()
        return solve(programme)

    with patch.object(Programme, "solve", forgetful):
        wattbid.clear(book, "bundle-randomized")


def timed(book: object, mechanism: str, **settings: float) -> tuple[float, dict]:
    outcomes = []
    with warnings.catch_warnings(action="ignore"):
        [seconds] = median_seconds(
            lambda: outcomes.append(wattbid.clear(book, mechanism, **settings)), repeats=1
        )
    return seconds, outcomes[0].details


def bundles() -> bool:
    """The targets are for the last and largest size, here and in `commitment`."""
    print_header(
        "Bidders",
        "Randomised",
        "From scratch",
        "Ratio",
        "a",
        "Its welfare",
        "Algorithm 3",
        "Exact",
        "Gap",
    )
    for bidders in 10, 40, 80:
        book = ontario.bundles(bidders)
        warm, cold = median_seconds(
            partial(wattbid.clear, book, "bundle-randomized"), partial(from_scratch, book)
        )
        lottery = wattbid.clear(book, "bundle-randomized").details
        time, exact = timed(book, "bundle-vcg", time_limit=EXACT_SECONDS)
        welfares = lottery["expected_welfare"], wattbid.approximate_bundles(book).details["welfare"]
        shares = (f"{welfare / exact['welfare']:.0%}" for welfare in welfares)
        speed = milliseconds(warm), milliseconds(cold), f"{cold / warm:.1f}"
        print_row(
            bidders,
            *speed,
            f"{lottery['scale']:.1f}",
            *shares,
            f"{time:.2f} s",
            f"{exact['gap']:.2%}",
        )
    return warm < 2 and cold >= 3 * warm


def commitment() -> bool:
    print_header("Microgrids", "Randomised", "ρ", "Its cost", "Algorithm 2", "Exact", "Gap")
    for microgrids in 10, 20, 30:
        book = ontario.commitment(microgrids)
        time, lottery = timed(book, "commitment-randomized")
        exact_time, exact = timed(book, "commitment-vcg", time_limit=EXACT_SECONDS)
        costs = lottery["expected_cost"], wattbid.approximate_commitment(book).details["total_cost"]
        ratios = (f"{cost / exact['total_cost']:.4f}" for cost in costs)
        print_row(
            microgrids,
            f"{time:.2f} s",
            f"{lottery['scale']:.2f}",
            *ratios,
            f"{exact_time:.2f} s",
            f"{exact['gap']:.2%}",
        )
    return time < 30


if __name__ == "__main__":
    met = bundles(), commitment()
    [seconds] = median_seconds(partial(wattbid.run, "hierarchy", days=2), repeats=3)
    print(f"\nTwo days of hierarchy: {seconds:.1f} s (target 30)")
    finish(*met, seconds < 30)
