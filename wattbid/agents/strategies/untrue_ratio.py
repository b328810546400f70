"""The lie that Park et al. (2018) test in section V-B."""

from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from wattbid.agents.strategies.base import Strategy
from wattbid.mechanisms.orders import OrderBook


class UntrueRatio(Strategy):
    """Reports its true price times a fixed ratio."""

    name: ClassVar[str] = "untrue-ratio"

    ratio: float = Field(default=1.5, ge=0, le=1000, description="Reported price over true price")
    side: Literal["sell", "buy", "both"] = Field(
        default="sell", description="When to lie; in the paper only sellers bid"
    )

    def report(self, truth: OrderBook, rng: np.random.Generator) -> OrderBook:
        lying = (truth.is_sell == (self.side == "sell")) | (self.side == "both")
        return truth.replace(price=np.where(lying, truth.price * self.ratio, truth.price))
