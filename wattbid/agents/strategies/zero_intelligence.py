"""Traders with no model of the market."""

from typing import ClassVar, Self

import numpy as np
from pydantic import Field, PrivateAttr, model_validator

from wattbid._arrays import Floats, sum_by
from wattbid.agents.strategies.base import Feedback, Strategy
from wattbid.agents.strategies.shading import Side, on_side, roles, with_margin
from wattbid.errors import InputError
from wattbid.mechanisms.books.orders import OrderBook

_FIRST_MARGINS = 0.05, 0.35
_OVERSHOOT = 0.05


class ZeroIntelligence(Strategy):
    """Quotes a random price at which it cannot lose (ZI-C, after Gode and Sunder)."""

    name: ClassVar[str] = "zi-c"
    _in_words: ClassVar[str] = "Quote at random"

    floor: float = Field(
        default=0, ge=-1e9, le=1e9, title="Lowest bid", description="The lowest bid"
    )
    ceiling: float = Field(
        default=40, ge=-1e9, le=1e9, title="Highest ask", description="The highest ask"
    )
    side: Side = "both"

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        if self.floor > self.ceiling:
            raise InputError(f"must not be above the ceiling, {self.ceiling:g}.", "floor")
        return self

    def report(self, truth: OrderBook, rng: np.random.Generator) -> OrderBook:
        far = np.where(
            truth.is_sell,
            np.maximum(self.ceiling, truth.price),
            np.minimum(self.floor, truth.price),
        )
        way = rng.random(len(far)) * on_side(truth, self.side)
        return truth.replace(price=truth.price + way * (far - truth.price))


class ZeroIntelligencePlus(Strategy):
    """Moves its margin toward the market price (ZIP, after Cliff), and never bids at a loss.

    In place of each shout of an open auction, it hears its market's mean price once a step.
    If that is better than its own quote, it grows greedier. If it was left out, it gives way.
    """

    name: ClassVar[str] = "zip"
    _in_words: ClassVar[str] = "Follow the price"

    rate: float = Field(
        default=0.3, gt=0, le=1, title="Learning rate", description="Share of the way to its target"
    )
    momentum: float = Field(default=0.05, ge=0, lt=1, description="Weight of its previous move")
    side: Side = "both"

    _margin: Floats = PrivateAttr(default_factory=lambda: np.zeros(0))
    _move: Floats = PrivateAttr(default_factory=lambda: np.zeros(0))

    def report(self, truth: OrderBook, rng: np.random.Generator) -> OrderBook:
        if len(self._margin) != 2 * len(truth.ids):
            self._margin = rng.uniform(*_FIRST_MARGINS, 2 * len(truth.ids))
            self._move = np.zeros(len(self._margin))
        margin = self._margin[roles(truth, truth.owner)] * on_side(truth, self.side)
        return truth.replace(price=with_margin(truth, margin))

    def learn(self, feedback: Feedback, rng: np.random.Generator) -> None:
        truth, who, market = feedback.truth, feedback.owner, feedback.market_price
        role, greed = roles(truth, who), np.where(feedback.sells, 1, -1)
        limit, size, quote = (
            sum_by(truth.owner, truth.kwh * price, len(truth.ids))[who] / truth.total_kwh[who]
            for price in (truth.price, abs(truth.price), feedback.report.price)
        )
        could_ask_more = greed * (market - quote) >= 0
        overshoot = rng.uniform(0, _OVERSHOOT, len(who)) * np.where(could_ask_more, 1, -1)
        # With no price to hear, it gives way from its own quote.
        heard = np.where(np.isnan(market), quote, market)
        target = heard + greed * overshoot * abs(heard)
        moving = (could_ask_more | (feedback.kwh == 0)) & (size > 0)
        role, step = role[moving], self.rate * (target - quote)[moving]
        self._move[role] = self.momentum * self._move[role] + (1 - self.momentum) * step
        beyond_limit = greed[moving] * (quote[moving] + self._move[role] - limit[moving])
        self._margin[role] = np.maximum(beyond_limit / size[moving], 0)
