"""The call auction of most power exchanges."""

from typing import ClassVar, Literal, Self

from pydantic import Field, model_validator

from wattbid.errors import InputError
from wattbid.mechanisms.base import Batched, Claims
from wattbid.mechanisms.books.batch import OrderBatch, Rngs
from wattbid.mechanisms.books.batch_outcome import BatchOutcome
from wattbid.mechanisms.common.crossing import cross_batch
from wattbid.mechanisms.pools._one_price import at_one_price
from wattbid.mechanisms.words import CROSSING, Words


class Uniform(Batched):
    """Everyone trades at one price, where supply meets demand."""

    name: ClassVar[str] = "uniform"
    words: ClassVar[Words] = Words(
        menu="Uniform price",
        gist="One price for all, where supply meets demand.",
        who_trades=CROSSING,
        seller_gets="the one price at which supply meets demand",
        buyer_pays="the one price at which supply meets demand",
    )
    claims: ClassVar[Claims] = Claims(
        source="Reference design", individually_rational=True, budget_balanced=True, efficient=True
    )

    price_rule: Literal["midpoint", "last-ask", "last-bid"] = Field(
        default="midpoint",
        title="Price set by",
        description="Within the range that clears, or an accepted order",
    )
    k: float = Field(
        default=0.5,
        ge=0,
        le=1,
        title="Sellers' share",
        description="The price is low + k × (high − low) of that range",
    )

    @model_validator(mode="after")
    def _check_one_rule(self) -> Self:
        if self.k != 0.5 and self.price_rule != "midpoint":
            raise InputError(f"has no effect under {self.price_rule}. Set only one of them.", "k")
        return self

    def _clear_all(self, batch: OrderBatch, rngs: Rngs) -> BatchOutcome:
        crossing = cross_batch(batch)
        if self.price_rule == "midpoint":
            price = (1 - self.k) * crossing.low + self.k * crossing.high
        else:
            price = crossing.last_ask if self.price_rule == "last-ask" else crossing.last_bid
        return at_one_price(batch, crossing.fill, price)
