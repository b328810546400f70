"""`equilibrium` on a day of `rural3`, as whole commands. Name mechanisms to time only those."""

import sys
import time

import numpy as np
from incentives import timed
from timing import finish, print_header, print_row

import wattbid
from wattbid.experiments.incentives.watched_run import watch
from wattbid.mechanisms.books.copies import Copies
from wattbid.mechanisms.clearing import checked_clear_batch
from wattbid.mechanisms.copying import clear_copies

IN_BATCHES = "uniform", "own-price", "pay-as-bid", "trade-reduction", "vcg-double"
PAPERS = "vcg", "vcg-per-bid", "pma", "cma", "ama"
SECONDS = dict.fromkeys(IN_BATCHES, 120) | dict.fromkeys(PAPERS, 600)
COPIES = 500


def shortcut_ratio(name: str) -> float:
    """How many times as fast copies of a noon book clear by the shortcut as by `clear_batch`."""
    town, rng = wattbid.load_scenario(mechanism=name), np.random.default_rng(0)
    book = next(each.truth for each in watch(town).auctions if each.time.hour == 12)
    price = book.price + rng.normal(size=(COPIES, len(book.price)))
    kwh, lot = np.tile(book.kwh, (COPIES, 1)), np.zeros(COPIES, int)
    copies, began = Copies(book, kwh, price, lot, np.random.default_rng), time.perf_counter()
    checked_clear_batch(town.mechanism, copies.batch(), lambda _: np.random.default_rng(0))
    between = time.perf_counter()
    for _ in range(10):
        clear_copies(town.mechanism, copies)
    return (between - began) / ((time.perf_counter() - between) / 10)


if __name__ == "__main__":
    met = []
    left = "Left to gain, %", "Of that, beyond reach", "On unseen days"
    print_header("Mechanism", "Seconds", "Target", "Rounds", *left, "Shortcut")
    for name in sys.argv[1:] or SECONDS:
        seconds, [found] = timed("equilibrium", name, "--town", "rural3")
        shares = found["regret_left"], found["regret_beyond"], found["unseen"]["regret_left"]
        ratio = f"{shortcut_ratio(name):.0f} ×" if name in PAPERS else ""
        figures = f"{seconds:.0f}", SECONDS[name], found["rounds"]
        print_row(f"`{name}`", *figures, *(f"{100 * each:.1f}" for each in shares), ratio)
        met.append(seconds < SECONDS[name] and found["converged"])
    finish(*met)
