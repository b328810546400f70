"""The collusive equilibria of a Vickrey auction (Li and Jayaweera, section 4.1).

Both are for the bidders in an auction of a quota. The sell order in their book is that quota.
"""

from typing import ClassVar

import numpy as np
from pydantic import Field

from wattbid.agents.strategies.base import Strategy
from wattbid.mechanisms.books.orders import OrderBook, left_after


class ThresholdCollusion(Strategy):
    """For values under a threshold, one bidder bids the threshold and all others bid 0.

    Equations 5 and 6. The one is the bidder that wants the most.
    """

    name: ClassVar[str] = "collude-threshold"
    _in_words: ClassVar[str] = "Cartel with a threshold"

    threshold: float = Field(default=12, ge=0, le=1e9, description="Values above it are bid truly")

    def report(self, truth: OrderBook, rng: np.random.Generator) -> OrderBook:
        low = ~truth.is_sell & (truth.price <= self.threshold)
        if not low.any():
            return truth
        chosen = truth.owner == (truth.total_kwh * ~truth.sells).argmax()
        return truth.replace(price=np.where(low, self.threshold * chosen, truth.price))


class SplitCollusion(Strategy):
    """The bidders share out the quota, bid very high for their shares, and bid for no more."""

    name: ClassVar[str] = "collude-split"
    _in_words: ClassVar[str] = "Cartel that shares out"

    top: float = Field(
        default=100, ge=0, le=1e9, title="Cartel's bid", description="A bid above anyone's value"
    )

    def report(self, truth: OrderBook, rng: np.random.Generator) -> OrderBook:
        wanted = truth.total_kwh * ~truth.sells
        if not wanted.any() or not truth.is_sell.any():
            return truth
        share = wanted * min(truth.kwh[truth.is_sell].sum() / wanted.sum(), 1)
        kwh = truth.kwh - left_after(truth, share).kwh
        return truth.replace(
            kwh=np.where(truth.is_sell, truth.kwh, kwh),
            price=np.where(truth.is_sell, truth.price, self.top),
        )
