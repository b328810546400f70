"""The outcome of a pool in which everyone trades at the same price."""

import numpy as np

from wattbid._arrays import Floats, spread
from wattbid.mechanisms.books.batch import OrderBatch
from wattbid.mechanisms.books.batch_outcome import BatchOutcome
from wattbid.mechanisms.books.orders import signed
from wattbid.mechanisms.books.pool_outcome import by_owner


def at_one_price(batch: OrderBatch, fill: Floats, price: Floats) -> BatchOutcome:
    """From the kWh accepted of each order, and each book's price, or NaN if nothing trades."""
    kwh = by_owner(batch.orders, fill)
    amount = kwh * spread(np.where(np.isnan(price), 0.0, price), batch.book_of)
    return BatchOutcome.pooled(batch, kwh, signed(batch.orders, amount), details={"price": price})
