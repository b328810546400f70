"""The call auction of most power exchanges."""

from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from wattbid._arrays import Floats
from wattbid.mechanisms.base import Claims, Mechanism
from wattbid.mechanisms.books.orders import OrderBook
from wattbid.mechanisms.books.outcome import Outcome
from wattbid.mechanisms.books.pool_outcome import PoolOutcome, by_owner
from wattbid.mechanisms.common.crossing import Crossing, cross
from wattbid.mechanisms.joint_crossing import cross_each
from wattbid.mechanisms.markets import Markets, Streams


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
        return PoolOutcome.at_one_price(book, crossing.fill, self._price(crossing))

    def _clear_jointly(self, book: OrderBook, markets: Markets, streams: Streams) -> Outcome:
        orders, price = (book.is_sell, book.kwh, book.price), np.zeros(1)
        if markets.count > 1:
            crossings = cross_each(markets.label[book.owner], markets.count, *orders)
            fill, price = crossings.fill, self._price(crossings)[markets.label]
        elif crossing := cross(*orders):
            fill, price[0] = crossing.fill, self._price(crossing)
        else:
            return Outcome.no_trade(book.ids)
        kwh = by_owner(book, fill)
        return PoolOutcome(book, kwh, kwh * price, balanced=True, markets=markets)

    def _price[Price: (float, Floats)](self, crossing: Crossing[Price]) -> Price:
        accepted = crossing.last_ask if self.price_rule == "last-ask" else crossing.last_bid
        return crossing.midpoint if self.price_rule == "midpoint" else accepted
