"""The call auction in which every trader gets exactly what it asked for."""

from typing import ClassVar

from wattbid.mechanisms.base import Batched, Claims
from wattbid.mechanisms.books.batch import OrderBatch, Rngs
from wattbid.mechanisms.books.batch_outcome import BatchOutcome
from wattbid.mechanisms.books.orders import signed
from wattbid.mechanisms.books.pool_outcome import by_owner
from wattbid.mechanisms.common.crossing import cross_batch


class OwnPrice(Batched):
    """Each seller gets its own ask, and each buyer pays its own bid. The exchange keeps the rest.

    The trades are those of uniform.
    """

    name: ClassVar[str] = "own-price"
    _in_words: ClassVar[str] = "Own price"
    claims: ClassVar[Claims] = Claims(
        source="Reference design", individually_rational=True, budget_balanced=True, efficient=True
    )

    def _clear_all(self, batch: OrderBatch, rngs: Rngs) -> BatchOutcome:
        orders, fill = batch.orders, cross_batch(batch).fill
        money = signed(orders, by_owner(orders, fill * orders.price))
        kept = 0.0 - batch.sum_by_book(money)
        return BatchOutcome.pooled(batch, by_owner(orders, fill), money, auctioneer=kept)
