"""A cartel."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from wattbid._arrays import NEGLIGIBLE_KWH
from wattbid.agents.strategies.base import Strategy
from wattbid.agents.strategies.shading import Side, on_side, with_margin
from wattbid.mechanisms.books.orders import OrderBook


class Ring(Strategy):
    """Its members pool what they know: the weakest stand back, and the rest quote one price.

    That price is the weakest remaining member's, plus a margin. The ledger has no side payments,
    so a ring is judged by its members' total.
    """

    name: ClassVar[str] = "ring"
    _in_words: ClassVar[str] = "Form a ring"

    withheld: float = Field(
        default=0.3,
        ge=0,
        le=1,
        title="Share withheld",
        description="Share of the ring's kWh kept back",
    )
    margin: float = Field(default=0.1, ge=0, le=1000, description="As a share of the true price")
    side: Side = "sell"

    def report(self, truth: OrderBook, rng: np.random.Generator) -> OrderBook:
        kwh, price = truth.kwh.copy(), truth.price.copy()
        for selling in True, False:
            rows = np.flatnonzero(on_side(truth, self.side) & (truth.is_sell == selling))
            # Members at one price share the cut.
            merit = truth.price[rows] * (1 if selling else -1)
            _, level = np.unique(merit, return_inverse=True)
            size = np.bincount(level, kwh[rows])
            room = (1 - self.withheld) * size.sum() - (np.cumsum(size) - size)
            kwh[rows] *= (np.clip(room, 0, size) / np.maximum(size, NEGLIGIBLE_KWH))[level]
            if (active := kwh[rows] >= NEGLIGIBLE_KWH).any():
                weakest = rows[active][merit[active].argmax()]
                price[rows[active]] = with_margin(truth, self.margin)[weakest]
        return truth.replace(kwh=kwh, price=price)
