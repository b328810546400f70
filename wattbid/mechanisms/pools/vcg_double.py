"""The double auction that Park et al. (2018) leave as future work."""

from typing import ClassVar

import numpy as np

from wattbid.mechanisms.base import Batched, Claims
from wattbid.mechanisms.books.batch import OrderBatch, Rngs
from wattbid.mechanisms.books.batch_outcome import BatchOutcome
from wattbid.mechanisms.books.orders import signed
from wattbid.mechanisms.books.pool_outcome import by_owner
from wattbid.mechanisms.common.crossing import cross_batch
from wattbid.mechanisms.common.replacement import replacement_cost
from wattbid.mechanisms.words import CROSSING, Words


class VcgDouble(Batched):
    """All gainful trades happen, and each keeps what it adds. The exchange runs a deficit."""

    name: ClassVar[str] = "vcg-double"
    words: ClassVar[Words] = Words(
        menu="Vickrey double auction",
        gist="Each keeps what it adds to the market, and the exchange pays for that.",
        who_trades=CROSSING,
        seller_gets="the highest ask with which you would still have sold",
        buyer_pays="the lowest bid with which you would still have bought",
    )
    claims: ClassVar[Claims] = Claims(
        source="Vickrey, Clarke and Groves",
        truthful=True,
        individually_rational=True,
        efficient=True,
    )

    def _clear_all(self, batch: OrderBatch, rngs: Rngs) -> BatchOutcome:
        orders, crossing = batch.orders, cross_batch(batch)
        kwh = by_owner(orders, crossing.fill)
        money = signed(orders, replacement_cost(batch, crossing.ranked, crossing.fill, kwh))
        deficit = batch.sum_by_book(money)
        details = {"deficit": np.where(np.isnan(crossing.low), np.nan, deficit)}
        return BatchOutcome.pooled(batch, kwh, money, auctioneer=0.0 - deficit, details=details)
