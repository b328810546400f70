"""The plain ways of using market power."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from wattbid.agents.strategies.base import Strategy
from wattbid.agents.strategies.shading import Side, on_side, with_margin
from wattbid.mechanisms.books.orders import OrderBook


class Markup(Strategy):
    """Asks a share more than its cost, and bids a share less than its value."""

    name: ClassVar[str] = "markup"
    _in_words: ClassVar[str] = "Add a margin"

    margin: float = Field(default=0.2, ge=-1, le=1000, description="As a share of the true price")
    side: Side = "both"

    def report(self, truth: OrderBook, rng: np.random.Generator) -> OrderBook:
        return truth.replace(
            price=with_margin(truth, np.where(on_side(truth, self.side), self.margin, 0.0))
        )


class Withholding(Strategy):
    """Reports true prices, but keeps part of its energy out of the market."""

    name: ClassVar[str] = "withholding"
    _in_words: ClassVar[str] = "Withhold energy"

    withheld: float = Field(
        default=0.3, ge=0, le=1, title="Share withheld", description="The share of kWh kept back"
    )
    side: Side = "sell"

    def report(self, truth: OrderBook, rng: np.random.Generator) -> OrderBook:
        return truth.replace(kwh=truth.kwh * (1 - self.withheld * on_side(truth, self.side)))


class Overstating(Strategy):
    """Reports true prices, but more energy than it has or needs, to win a larger share."""

    name: ClassVar[str] = "overstating"
    _in_words: ClassVar[str] = "Overstate energy"

    factor: float = Field(
        default=2,
        ge=1,
        le=1000,
        title="Stated ÷ true kWh",
        description="Reported kWh over true kWh",
    )
    side: Side = "both"

    def report(self, truth: OrderBook, rng: np.random.Generator) -> OrderBook:
        return truth.replace(kwh=truth.kwh * np.where(on_side(truth, self.side), self.factor, 1))
