"""Community billing at the mid-market rate."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from wattbid._arrays import NEGLIGIBLE_KWH, Floats, precise_sum_by
from wattbid.mechanisms.base import Batched, Claims
from wattbid.mechanisms.books.batch import OrderBatch, Rngs
from wattbid.mechanisms.books.batch_outcome import BatchOutcome
from wattbid.mechanisms.pools._one_price import at_one_price
from wattbid.mechanisms.words import Words


class MidMarket(Batched):
    """No auction: energy is shared pro rata, halfway between the retail and feed-in prices.

    Those are the means of the bids and of the asks, weighted by energy. An order that would lose
    at the resulting price stays out.
    """

    name: ClassVar[str] = "mid-market"
    words: ClassVar[Words] = Words(
        menu="Mid-market rate",
        gist="No auction: one price, halfway between the mean ask and the mean bid.",
        who_trades="All who would not lose at the price share the trade.",
        seller_gets="the price halfway between the mean ask and the mean bid",
        buyer_pays="the price halfway between the mean ask and the mean bid",
    )
    claims: ClassVar[Claims] = Claims(
        source="Reference design", individually_rational=True, budget_balanced=True
    )

    price: float | None = Field(
        default=None,
        ge=-1e9,
        le=1e9,
        title="Fixed price",
        description="A fixed price in place of the mean",
    )

    def _clear_all(self, batch: OrderBatch, rngs: Rngs) -> BatchOutcome:
        orders, book, count = batch.orders, batch.book_of_order, len(batch)
        kwh = np.where(orders.kwh >= NEGLIGIBLE_KWH, orders.kwh, 0.0)
        side = book + count * orders.is_sell
        price = mid_price(batch, kwh) if self.price is None else np.full(count, self.price)
        largest = np.zeros(count)
        np.maximum.at(largest, book, abs(orders.price) * (kwh > 0))
        limit = np.concatenate([price - 1e-12 * largest, price + 1e-12 * largest])[side]
        kwh *= (orders.price == limit) | ((orders.price < limit) == orders.is_sell)
        volume = np.minimum(*(willing := _by_side(batch, kwh)))
        share = volume / np.maximum(willing, NEGLIGIBLE_KWH)
        return at_one_price(batch, kwh * share.ravel()[side], np.where(volume > 0, price, np.nan))


def mid_price(batch: OrderBatch, kwh: Floats) -> Floats:
    """For each book, halfway between its mean bid and its mean ask, weighted by these kWh."""
    money, amounts = _by_side(batch, kwh * batch.orders.price), _by_side(batch, kwh)
    bids, asks = money / np.maximum(amounts, NEGLIGIBLE_KWH)
    price: Floats = (bids + asks) / 2
    return price


def _by_side(batch: OrderBatch, values: Floats) -> Floats:
    side = batch.book_of_order + len(batch) * batch.orders.is_sell
    return precise_sum_by(side, values, 2 * len(batch)).reshape(2, len(batch))
