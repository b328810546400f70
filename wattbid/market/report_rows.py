"""Checking a strategy's report, and laying it beside the truth row by row."""

import numpy as np

from wattbid._arrays import Ints, sum_before_in_group
from wattbid.errors import PluginError
from wattbid.mechanisms.books.orders import OrderBook, overruns


def check_report(truth: OrderBook, reported: OrderBook) -> None:
    if not isinstance(reported, OrderBook) or reported.ids != truth.ids:
        raise PluginError("report() must return an OrderBook with the ids that it was given.")
    if has_same_rows(truth, reported):
        return
    owner = reported.owner
    if (wrong := ~np.isin(owner, truth.owner) | (reported.is_sell != truth.sells[owner])).any():
        name = truth.ids[owner[wrong.argmax()]]
        raise PluginError(f"{name} has no true order on that side, or is not this strategy's.")


def check_plain(truth: OrderBook, reported: OrderBook, auction: str) -> None:
    """For an auction whose promises no grid stands behind."""
    check_report(truth, reported)
    if not has_same_rows(truth, reported) or overruns(reported.kwh, truth.kwh).any():
        raise PluginError(f"orders cannot be split or overstated in {auction}.")


def has_same_rows(truth: OrderBook, reported: OrderBook) -> bool:
    columns = (truth.owner, reported.owner), (truth.is_sell, reported.is_sell)
    return all(one is other or np.array_equal(one, other) for one, other in columns)


def side_by_side(truth: OrderBook, reported: OrderBook) -> tuple[OrderBook, OrderBook]:
    """Each one's nth reported order goes with its nth true one. A missing one has 0 kWh."""
    true_keys, keys = _owner_and_rank(truth), _owner_and_rank(reported)
    order = true_keys.argsort()
    # For an order beyond the true ones, that is the owner's last true row.
    row = order[true_keys[order].searchsorted(keys, side="right") - 1]
    added = true_keys[row] != keys
    rows = np.append(np.arange(len(truth.kwh)), row[added])
    row[added] = np.arange(len(truth.kwh), len(rows))
    padded = truth.select(rows, kwh=np.append(truth.kwh, np.zeros(added.sum())))
    kwh, price = np.zeros(len(rows)), padded.price.copy()
    kwh[row], price[row] = reported.kwh, reported.price
    return padded, padded.replace(kwh=kwh, price=price)


def _owner_and_rank(book: OrderBook) -> Ints:
    order, rank = book.owner.argsort(kind="stable"), np.zeros(len(book.owner), np.intp)
    rank[order] = sum_before_in_group(book.owner[order], np.ones(len(order)))
    return (book.owner << 32) + rank
