"""Algorithm 3, the greedy primal-dual approximation, and the factor that it guarantees."""

from math import e, inf, log

import numpy as np

from wattbid._arrays import Floats, Ints
from wattbid.mechanisms.books.bundles import BundleBook, within_capacity
from wattbid.mechanisms.books.outcome import Outcome


def approximate_bundles(book: BundleBook) -> Outcome:
    """Choose winners by the greedy Algorithm 3 of Zhang et al. (2014).

    Args:
        book: The bids.

    Returns:
        An `Outcome` with no payments. Its `details` have `factor`, the guarantee of theorem 5, or
        None where that gives none.
    """
    ranks = np.argsort(np.argsort(book.ids))
    order = np.lexsort((*book.demand.T, ranks[book.owner]))
    bids = order[within_capacity(book, book.demand[order])]
    factor = guaranteed_factor(book, bids)
    winners = bids[greedy(book, bids, book.value[bids])]
    return book.outcome(winners, factor=factor if factor < inf else None)


def greedy(book: BundleBook, bids: Ints, value: Floats) -> list[int]:
    """Positions in `bids`. The prices Cψ are held as logarithms, since exp(θ − 1) overflows."""
    if not (value > 0).any():
        return []
    demand, capacity = book.demand[bids], np.where(book.capacity > 0, book.capacity, 1)
    headroom = np.maximum(capacity - demand.max(axis=0), 0)
    log_limit = log(len(capacity)) + _theta(book, bids) - 1
    # Each bidder's most valuable bid stands for it (line 11).
    by_value = np.argsort(-value, kind="stable")
    open_ = np.sort(by_value[np.unique(book.owner[bids][by_value], return_index=True)[1]])
    open_, winners = open_[value[open_] > 0], list[int]()
    if log_limit == inf:
        return list(open_.tolist())
    log_prices = np.zeros(len(capacity))
    with np.errstate(divide="ignore", invalid="ignore"):
        log_shares, log_value = np.log(demand / capacity), np.log(np.maximum(value, 0))
        # A bid that fills a slot alone ends the loop.
        rise = np.where(demand > 0, np.where(headroom > 0, log_limit * demand / headroom, inf), 0)
    while len(open_) and (not winners or np.logaddexp.reduce(log_prices) < log_limit):
        log_cost = np.logaddexp.reduce(log_shares[open_] + log_prices, axis=1)
        best = int((log_value[open_] - log_cost).argmax())
        winners.append(int(open_[best]))
        log_prices = log_prices + rise[open_[best]]
        open_ = np.delete(open_, best)
    return winners


def guaranteed_factor(book: BundleBook, bids: Ints) -> float:
    """a = 1 + εΛ(e·T^(Λ−1) − 1) of theorem 5. It reads the curves, and never the values."""
    if (theta := _theta(book, bids)) <= 1.01:  # beyond any use, and about to overflow
        return inf
    highest, lowest = (np.full((len(book.ids), len(book.capacity)), x) for x in (0.0, inf))
    np.maximum.at(highest, book.owner[bids], book.demand[bids])
    np.minimum.at(lowest, book.owner[bids], book.demand[bids])
    if ((lowest == 0) & (highest > 0)).any():
        return inf
    epsilon = float((highest[highest > 0] / lowest[highest > 0]).max(initial=1))
    spread = 1 + 1 / (theta - 1)
    return 1 + epsilon * spread * (e * float(len(book.capacity) ** (spread - 1)) - 1)


def _theta(book: BundleBook, bids: Ints) -> float:
    largest = book.demand[bids].max(axis=0, initial=0)
    return float((book.capacity[largest > 0] / largest[largest > 0]).min(initial=inf))
