"""The call auction of most power exchanges."""

from typing import ClassVar, Literal

from pydantic import Field

from wattbid.mechanisms.base import Batched, Claims
from wattbid.mechanisms.books.batch import OrderBatch, Rngs
from wattbid.mechanisms.books.batch_outcome import BatchOutcome
from wattbid.mechanisms.common.crossing import cross_batch
from wattbid.mechanisms.pools._one_price import at_one_price


class Uniform(Batched):
    """Everyone trades at one price, where supply meets demand."""

    name: ClassVar[str] = "uniform"
    claims: ClassVar[Claims] = Claims(
        source="Reference design", individually_rational=True, budget_balanced=True, efficient=True
    )

    price_rule: Literal["midpoint", "last-ask", "last-bid"] = Field(
        default="midpoint", description="The middle of the clearing range, or an accepted order"
    )

    def _clear_all(self, batch: OrderBatch, rngs: Rngs) -> BatchOutcome:
        crossing = cross_batch(batch)
        accepted = crossing.last_ask if self.price_rule == "last-ask" else crossing.last_bid
        price = crossing.midpoint if self.price_rule == "midpoint" else accepted
        return at_one_price(batch, crossing.fill, price)
