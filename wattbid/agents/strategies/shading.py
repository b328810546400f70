"""What the built-in strategies share."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from wattbid._arrays import Bools, Floats, Ints
from wattbid.mechanisms.books.orders import OrderBook

Side = Annotated[Literal["sell", "buy", "both"], Field(description="When to lie")]


def on_side(book: OrderBook, side: str) -> Bools:
    """For each order, whether it is on that side."""
    rows: Bools = (book.is_sell == (side == "sell")) | (side == "both")
    return rows


def with_margin(book: OrderBook, margin: Floats | float) -> Floats:
    """Asks raised, and bids lowered, by a share of the true price."""
    return book.price + np.where(book.is_sell, margin, -margin) * abs(book.price)


def roles(book: OrderBook, owners: Ints) -> Ints:
    """A number for each participant and side. A home learns to sell and to buy apart."""
    return 2 * owners + book.sells[owners]
