"""Bots that trade as people did in an experiment."""

from typing import ClassVar

import numpy as np
from pydantic import PrivateAttr

from wattbid._arrays import NEGLIGIBLE_KWH, Floats, sum_by
from wattbid.agents.strategies.base import Feedback, Observation, Strategy
from wattbid.agents.strategies.crowd import Crowd, Habits
from wattbid.agents.strategies.shading import Side, on_side, roles
from wattbid.mechanisms.books.orders import OrderBook


class Human(Strategy, Habits):
    """Quotes as people did in an open auction of single units, and never at a loss.

    A step is a round, whose time is divided evenly among its quotes. Its use under other rules, or
    for energy, is an assumption.
    """

    name: ClassVar[str] = "human"
    _in_words: ClassVar[str] = "Bid as people did"

    side: Side = "both"

    _crowd: Crowd | None = PrivateAttr(default=None)
    _seen: Observation | None = PrivateAttr(default=None)
    _first_kwh: Floats = PrivateAttr()

    def before_bidding(self, observation: Observation) -> None:
        self._seen = observation

    def report(self, truth: OrderBook, rng: np.random.Generator) -> OrderBook:
        if not self._crowd or len(self._crowd) != 2 * len(truth.ids):
            self._crowd = Crowd(2 * len(truth.ids), rng, self)
            self._first_kwh = np.zeros(len(truth.ids))
        seen, (who, entry) = self._seen, np.unique(truth.owner, return_inverse=True)
        best_opposite = np.full(len(entry), np.nan)
        if seen and seen.quote > 1:
            best_opposite = np.where(truth.is_sell, seen.best_bid[entry], seen.best_ask[entry])
        else:
            self._crowd.begin_round(roles(truth, who), rng)
            self._first_kwh = truth.total_kwh
        role = roles(truth, truth.owner)
        price = self._crowd.quote(role, truth.is_sell, truth.price, self._elapsed, best_opposite)
        return truth.replace(price=np.where(on_side(truth, self.side), price, truth.price))

    def learn(self, feedback: Feedback, rng: np.random.Generator) -> None:
        assert self._crowd
        truth, who, seen = feedback.truth, feedback.owner, self._seen
        role, offered = roles(truth, who), np.maximum(truth.total_kwh[who], NEGLIGIBLE_KWH)
        whole_order = np.maximum(self._first_kwh[who], offered)
        self._crowd.hear(role, feedback.market_price)
        self._crowd.traded(role, self._elapsed, feedback.kwh / whole_order)
        if not seen or seen.quote == seen.quotes:
            limit = sum_by(truth.owner, truth.kwh * truth.price, len(truth.ids))[who] / offered
            self._crowd.left_out(
                role, feedback.sells, limit, (offered - feedback.kwh) / whole_order
            )

    @property
    def _elapsed(self) -> float:
        """The middle of this quote's share of the time."""
        return (self._seen.quote - 0.5) / self._seen.quotes if self._seen else 0.5
