"""The call auction of most power exchanges."""

from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from wattbid.mechanisms.base import Claims, Mechanism
from wattbid.mechanisms.crossing import cross
from wattbid.mechanisms.orders import OrderBook
from wattbid.mechanisms.outcome import Outcome
from wattbid.mechanisms.pool import PoolOutcome


class Uniform(Mechanism):
    """Everyone trades at one price, where supply meets demand."""

    name: ClassVar[str] = "uniform"
    claims: ClassVar[Claims] = Claims(
        source="Reference design", individually_rational=True, budget_balanced=True, efficient=True
    )

    price_rule: Literal["midpoint", "last-ask", "last-bid"] = Field(
        default="midpoint", description="The middle of the clearing range, or an accepted order"
    )

    def clear(self, book: OrderBook, rng: np.random.Generator) -> Outcome:
        if not (crossing := cross(book.is_sell, book.kwh, book.price)):
            return Outcome.no_trade(book.ids)
        prices = {
            "midpoint": crossing.midpoint,
            "last-ask": crossing.last_ask,
            "last-bid": crossing.last_bid,
        }
        return PoolOutcome.at_one_price(book, crossing.fill, prices[self.price_rule])
