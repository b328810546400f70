"""The lie that Park et al. (2018) test in section V-B."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from wattbid.agents.strategies.base import Strategy
from wattbid.agents.strategies.shading import Side, on_side
from wattbid.mechanisms.books.orders import OrderBook


class UntrueRatio(Strategy):
    """Reports its true price times a fixed ratio."""

    name: ClassVar[str] = "untrue-ratio"
    _in_words: ClassVar[str] = "Scale the price"

    ratio: float = Field(
        default=1.5,
        ge=0,
        le=1000,
        title="Bid ÷ truth",
        description="Reported price over true price",
    )
    side: Side = "sell"  # in the paper only sellers bid

    def report(self, truth: OrderBook, rng: np.random.Generator) -> OrderBook:
        lying = on_side(truth, self.side)
        return truth.replace(price=np.where(lying, truth.price * self.ratio, truth.price))
