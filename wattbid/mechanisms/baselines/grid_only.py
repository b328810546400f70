"""The baseline that savings are measured against."""

from typing import ClassVar

import numpy as np

from wattbid.mechanisms.base import Book, Claims, Mechanism
from wattbid.mechanisms.books.orders import OrderBook
from wattbid.mechanisms.books.outcome import Outcome
from wattbid.mechanisms.books.pairs import ALL_TABLES
from wattbid.mechanisms.markets import Markets, Streams


class GridOnly(Mechanism):
    """No local trade: everyone buys from and sells to the grid."""

    name: ClassVar[str] = "grid-only"
    books: ClassVar[tuple[str, ...]] = ("orders", "bid_matrix")
    honours: ClassVar[tuple[str, ...]] = ALL_TABLES
    claims: ClassVar[Claims] = Claims(
        source="Baseline", truthful=True, individually_rational=True, budget_balanced=True
    )

    def clear(self, book: Book, rng: np.random.Generator) -> Outcome:
        return Outcome.no_trade(book.ids)

    def _clear_jointly(self, book: OrderBook, markets: Markets, streams: Streams) -> Outcome:
        return Outcome.no_trade(book.ids)
