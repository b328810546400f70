"""The discriminatory call auction."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from wattbid._arrays import changes, precise_sum_by, sum_by
from wattbid.mechanisms.base import Batched, Claims
from wattbid.mechanisms.books.batch import OrderBatch, Rngs
from wattbid.mechanisms.books.batch_outcome import BatchOutcome
from wattbid.mechanisms.books.orders import signed
from wattbid.mechanisms.books.pool_outcome import by_owner
from wattbid.mechanisms.common.crossing import cross_batch
from wattbid.mechanisms.common.curves import Curves, both_sides
from wattbid.mechanisms.words import Words


class PayAsBid(Batched):
    """The lowest ask meets the highest bid, and so on; by default each buyer pays its own bid.

    The trades are those of uniform. Orders at one price share their partners pro rata.
    """

    name: ClassVar[str] = "pay-as-bid"
    words: ClassVar[Words] = Words(
        menu="Pay as bid",
        gist="Buyers pay their own bids, and all of that goes to the sellers.",
        who_trades=(
            "The lowest ask meets the highest bid, the next the next, while the bid covers the ask."
        ),
        seller_gets="your buyer's bid, not your ask. A lower ask meets a higher bid",
        buyer_pays="exactly what you bid",
    )
    claims: ClassVar[Claims] = Claims(
        source="Reference design", individually_rational=True, budget_balanced=True, efficient=True
    )

    k: float = Field(
        default=1,
        ge=0,
        le=1,
        title="Sellers' share",
        description="The price is ask + k × (bid − ask)",
    )

    def _clear_all(self, batch: OrderBatch, rngs: Rngs) -> BatchOutcome:
        orders, count, crossing = batch.orders, len(batch), cross_batch(batch)
        fill = crossing.fill
        accepted = crossing.ranked[fill[crossing.ranked] > 0]
        sells = orders.is_sell[accepted]
        rows, curve = both_sides(batch.book_of_order, count, accepted[sells], accepted[~sells])

        # The orders of one side at one price form one step, which faces a stretch of the other.
        opens = changes(curve) | changes(price := orders.price[rows])
        step, curve, price = opens.cumsum() - 1, curve[opens], price[opens]
        kwh = precise_sum_by(step, fill[rows], len(curve))
        curves, facing = Curves(curve, kwh, price), 2 * count - 1 - curve
        met = curves.area(facing, curves.start + kwh) - curves.area(facing, curves.start)
        own_weight = np.where(curve < count, 1 - self.k, self.k)
        unit_price = own_weight * price + (1 - own_weight) * met / kwh
        amount = sum_by(orders.owner[rows], fill[rows] * unit_price[step], len(orders.ids))
        return BatchOutcome.pooled(batch, by_owner(orders, fill), signed(orders, amount))
