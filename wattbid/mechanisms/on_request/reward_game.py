"""The Stackelberg game of Park et al. (2017), sections II and III."""

from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from wattbid.errors import InputError
from wattbid.mechanisms.base import Claims, Mechanism
from wattbid.mechanisms.books.orders import OrderBook
from wattbid.mechanisms.books.outcome import Outcome
from wattbid.mechanisms.books.pairs import PAIR_TABLES
from wattbid.mechanisms.common.ties import drawn_order
from wattbid.mechanisms.on_request._reward_market import RewardMarket
from wattbid.mechanisms.words import Words


class RewardGame(Mechanism):
    """A buyer posts a reward, which providers share by the energy that each delivers.

    The reward is the one that draws exactly the request. `e_min`, `e_max`, `timing` and
    `trade_seconds` apply in a town. In a bare book each buyer requests all it wants, in turn.
    """

    name: ClassVar[str] = "reward-game"
    words: ClassVar[Words] = Words(
        menu="Rewards on request",
        gist="A buyer posts a reward, and those who deliver share it.",
        who_trades=(
            "In a random order, each buyer offers a reward. It needs at least three sellers."
        ),
        seller_gets="a share of the reward. The lower your ask, the more you deliver",
        buyer_pays="the least reward that draws your energy, if that is within your bid",
    )
    honours: ClassVar[tuple[str, ...]] = PAIR_TABLES
    claims: ClassVar[Claims] = Claims(source="Park et al. 2017, sections II, III and V-B")

    mu: float | None = Field(
        default=None,
        gt=0,
        le=1e9,
        title="Common cost",
        description="One cost per kWh in place of each provider's ask",
    )
    e_min: float = Field(
        default=0.025,
        ge=0.001,
        le=1e9,
        title="Least request",
        description="The shortfall in kWh that opens a market",
    )
    e_max: float | None = Field(
        default=None,
        title="Largest request",
        description="The largest request in kWh; by default 1.9 × e_min",
    )
    timing: Literal["event", "periodic"] = Field(
        default="event",
        title="Trade",
        description="Open at once, or hold requests until the step ends",
    )
    trade_seconds: float = Field(
        default=10,
        ge=0,
        le=1e6,
        title="Seconds a trade",
        description="How long a trade keeps its providers busy",
    )

    @model_validator(mode="after")
    def _check_largest_request(self) -> Self:
        if self.e_max is not None and not self.e_min <= self.e_max < 2 * self.e_min:
            raise InputError(
                f"must be from e_min, {self.e_min:g}, to below twice that, not {self.e_max:g}.",
                "e_max",
            )
        return self

    def clear(self, book: OrderBook, rng: np.random.Generator) -> Outcome:
        market, rewards = RewardMarket(book, self.mu), {}
        for buyer in drawn_order(book.ids, market.buyers, rng).tolist():
            kwh = float(book.total_kwh[buyer])
            providers = market.providers(buyer, more_than_kwh=kwh / 2)
            if sale := market.request(buyer, kwh, providers):
                rewards[book.ids[buyer]] = sale.reward
        return market.outcome({"reward": sum(rewards.values(), 0.0), "rewards": rewards})
