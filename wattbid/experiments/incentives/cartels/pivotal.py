"""The regulators' screen: whether the others could meet the demand without some sellers."""

import numpy as np

from wattbid._arrays import NEGLIGIBLE_KWH, Bools
from wattbid.mechanisms.books.orders import OrderBook


def has_pivotal_seller(book: OrderBook) -> bool:
    """Whether the residual supply index is below 1, at any price."""
    largest = (book.total_kwh * book.sells).argmax()
    return are_pivotal(book, np.arange(len(book.ids)) == largest)


def are_pivotal(book: OrderBook, together: Bools) -> bool:
    offered, demand = book.total_kwh * book.sells, book.total_kwh @ ~book.sells
    return bool(
        offered @ together >= NEGLIGIBLE_KWH and offered @ ~together < demand - NEGLIGIBLE_KWH
    )
