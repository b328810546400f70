"""The baseline that savings are measured against."""

from typing import ClassVar

import numpy as np

from wattbid.mechanisms.base import Claims, Mechanism
from wattbid.mechanisms.books.batch import OrderBatch, Rngs
from wattbid.mechanisms.books.batch_outcome import BatchOutcome
from wattbid.mechanisms.books.kinds import Book
from wattbid.mechanisms.books.outcome import Matches, Outcome
from wattbid.mechanisms.books.pairs import ALL_TABLES


class GridOnly(Mechanism):
    """No local trade: everyone buys from and sells to the grid."""

    name: ClassVar[str] = "grid-only"
    _in_words: ClassVar[str] = "Grid only"
    books: ClassVar[tuple[str, ...]] = ("orders", "bid_matrix")
    honours: ClassVar[tuple[str, ...]] = ALL_TABLES
    claims: ClassVar[Claims] = Claims(
        source="Baseline",
        truthful=True,
        individually_rational=True,
        budget_balanced=True,
        group_truthful=True,
        false_name_proof=True,
    )

    def clear(self, book: Book, rng: np.random.Generator) -> Outcome:
        return Outcome.no_trade(book.ids)

    def clear_batch(self, batch: OrderBatch, rngs: Rngs) -> BatchOutcome:
        return BatchOutcome.settled(batch, Matches(), earned=0, paid=0)
