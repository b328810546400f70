"""Community billing at the mid-market rate."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from wattbid._arrays import NEGLIGIBLE_KWH
from wattbid.mechanisms.base import Claims, Mechanism
from wattbid.mechanisms.books.orders import OrderBook
from wattbid.mechanisms.books.outcome import Outcome
from wattbid.mechanisms.books.pool_outcome import PoolOutcome


class MidMarket(Mechanism):
    """No auction: energy is shared pro rata, halfway between the retail and feed-in prices.

    Those are the means of the bids and of the asks, weighted by energy. An order that would lose
    at the resulting price stays out.
    """

    name: ClassVar[str] = "mid-market"
    claims: ClassVar[Claims] = Claims(
        source="Reference design", individually_rational=True, budget_balanced=True
    )

    price: float | None = Field(
        default=None, ge=-1e9, le=1e9, description="A fixed price in place of the mean"
    )

    def clear(self, book: OrderBook, rng: np.random.Generator) -> Outcome:
        kwh = np.where(book.kwh >= NEGLIGIBLE_KWH, book.kwh, 0.0)
        offered, wanted = kwh * book.is_sell, kwh * ~book.is_sell
        if not offered.any() or not wanted.any():
            return Outcome.no_trade(book.ids)
        means = [np.average(book.price, weights=side) for side in (offered, wanted)]
        price = float(np.mean(means)) if self.price is None else self.price
        rounding = 1e-12 * abs(book.price[kwh > 0]).max()
        offered *= book.price <= price + rounding
        wanted *= book.price >= price - rounding
        if not (volume := min(offered.sum(), wanted.sum())):
            return Outcome.no_trade(book.ids)
        fill = offered * (volume / offered.sum()) + wanted * (volume / wanted.sum())
        return PoolOutcome.at_one_price(book, fill, price)
