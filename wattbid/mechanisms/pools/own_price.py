"""The call auction in which every trader gets exactly what it asked for."""

from typing import ClassVar

from wattbid.mechanisms.base import Batched, Claims
from wattbid.mechanisms.books.batch import OrderBatch, Rngs
from wattbid.mechanisms.books.batch_outcome import BatchOutcome
from wattbid.mechanisms.books.orders import signed
from wattbid.mechanisms.books.pool_outcome import by_owner
from wattbid.mechanisms.common.crossing import cross_batch
from wattbid.mechanisms.words import CROSSING, Words


class OwnPrice(Batched):
    """Each seller gets its own ask, and each buyer pays its own bid. The exchange keeps the rest.

    The trades are those of uniform.
    """

    name: ClassVar[str] = "own-price"
    words: ClassVar[Words] = Words(
        menu="Own price",
        gist="Buyers pay their bids, sellers get their asks, the exchange keeps the gap.",
        who_trades=CROSSING,
        seller_gets="exactly what you ask",
        buyer_pays="exactly what you bid",
    )
    claims: ClassVar[Claims] = Claims(
        source="Reference design", individually_rational=True, budget_balanced=True, efficient=True
    )

    def _clear_all(self, batch: OrderBatch, rngs: Rngs) -> BatchOutcome:
        orders, fill = batch.orders, cross_batch(batch).fill
        money = signed(orders, by_owner(orders, fill * orders.price))
        kept = 0.0 - batch.sum_by_book(money)
        return BatchOutcome.pooled(batch, by_owner(orders, fill), money, auctioneer=kept)
