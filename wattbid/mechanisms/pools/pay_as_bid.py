"""The discriminatory call auction."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from wattbid._arrays import sum_by
from wattbid.mechanisms.base import Claims, Mechanism
from wattbid.mechanisms.books.orders import OrderBook
from wattbid.mechanisms.books.outcome import Outcome
from wattbid.mechanisms.books.pool_outcome import PoolOutcome, by_owner
from wattbid.mechanisms.common.crossing import cross
from wattbid.mechanisms.common.curve import Curve


class PayAsBid(Mechanism):
    """The lowest ask meets the highest bid, and so on; by default each buyer pays its own bid.

    The trades are those of uniform. Orders at one price share their partners pro rata.
    """

    name: ClassVar[str] = "pay-as-bid"
    claims: ClassVar[Claims] = Claims(
        source="Reference design", individually_rational=True, budget_balanced=True, efficient=True
    )

    k: float = Field(default=1, ge=0, le=1, description="The price is ask + k × (bid − ask)")

    def clear(self, book: OrderBook, rng: np.random.Generator) -> Outcome:
        if not (crossing := cross(book.is_sell, book.kwh, book.price)):
            return Outcome.no_trade(book.ids)
        fill, sides = crossing.fill, []
        for side, sign in (book.is_sell, 1), (~book.is_sell, -1):
            rows = np.flatnonzero(side & (fill > 0))
            prices, level = np.unique(sign * book.price[rows], return_inverse=True)
            kwh = sum_by(level, fill[rows], len(prices))
            sides.append((rows, level, kwh, Curve(kwh, sign * prices)))
        asks, bids = (curve for *_, curve in sides)
        amount = np.zeros(len(fill))
        for rows, level, kwh, curve in sides:
            settled = (1 - self.k) * asks.area(curve.edges) + self.k * bids.area(curve.edges)
            amount[rows] = fill[rows] * (np.diff(settled) / kwh)[level]
        return PoolOutcome(book, by_owner(book, fill), by_owner(book, amount), balanced=True)
