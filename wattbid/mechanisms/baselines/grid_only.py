"""The baseline that savings are measured against."""

from typing import ClassVar

import numpy as np

from wattbid.mechanisms.base import Claims, Mechanism
from wattbid.mechanisms.books.batch import OrderBatch, Rngs
from wattbid.mechanisms.books.batch_outcome import BatchOutcome
from wattbid.mechanisms.books.kinds import Book
from wattbid.mechanisms.books.outcome import Matches, Outcome
from wattbid.mechanisms.books.pairs import ALL_TABLES
from wattbid.mechanisms.words import Words


class GridOnly(Mechanism):
    """No local trade: everyone buys from and sells to the grid."""

    name: ClassVar[str] = "grid-only"
    words: ClassVar[Words] = Words(
        menu="Grid only",
        gist="No local trade: everyone deals with the grid alone.",
    )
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
