"""Markets that open between the steps (Park et al. 2017, sections II and V-B).

Times here are fractions of the step. Through a step, a buyer's shortfall grows at an even pace.
"""

from collections.abc import Callable
from dataclasses import dataclass
from heapq import heapify, heappop, heappush

import numpy as np

from wattbid._arrays import Ints
from wattbid.mechanisms.books.orders import OrderBook
from wattbid.mechanisms.books.outcome import Outcome
from wattbid.mechanisms.common.ties import drawn_order
from wattbid.mechanisms.on_request._reward_market import FEWEST_PROVIDERS, RewardMarket
from wattbid.mechanisms.on_request.reward_game import RewardGame
from wattbid.results.history import Request

type Schedule = Callable[[Callable[[], None], float], object]


@dataclass(eq=False)
class _Consumer:
    desk: "RequestDesk"
    index: int
    demand_kwh: float
    covered_kwh: float = 0.0

    @property
    def due(self) -> float:
        """When its uncovered shortfall reaches E_min."""
        return (self.covered_kwh + self.desk.game.e_min) / self.demand_kwh

    @property
    def request_kwh(self) -> float:
        game = self.desk.game
        return min(self.demand_kwh - self.covered_kwh, game.e_max or 1.9 * game.e_min)

    def open_market(self) -> None:
        self.desk.receive(self)


@dataclass(eq=False)
class _Transfer:
    desk: "RequestDesk"
    providers: Ints
    ends: float

    def finish(self) -> None:
        self.desk.release(self)


class RequestDesk:
    """The paper's distributor, for one market and one step."""

    def __init__(
        self,
        game: RewardGame,
        book: OrderBook,
        rng: np.random.Generator,
        step_seconds: float,
        schedule: Schedule,
    ) -> None:
        self.game = game
        self.requests: list[Request] = []
        self._ids = book.ids
        self._step_seconds = step_seconds
        self._schedule = schedule
        self._market = RewardMarket(book, game.mu)
        self._busy = np.zeros(len(self._market.sellers), dtype=bool)
        self._now = 0.0
        self._queue: list[_Consumer] = []
        # Mesa holds its events' callbacks weakly, so their owners are kept here.
        self._transfers: list[_Transfer] = []
        self._consumers = [
            _Consumer(self, buyer, float(book.total_kwh[buyer]))
            for buyer in drawn_order(book.ids, self._market.buyers, rng).tolist()
        ]
        if game.timing == "event":
            for consumer in self._consumers:
                self._await(consumer)

    def receive(self, consumer: _Consumer) -> None:
        self._now = max(self._now, consumer.due)
        if not self._handle(consumer):
            self._queue.append(consumer)

    def release(self, transfer: _Transfer) -> None:
        """Its providers are free again, and those who have waited longest ask first."""
        self._now = transfer.ends
        self._busy[transfer.providers] = False
        self._queue = [consumer for consumer in self._queue if not self._handle(consumer)]

    def close(self) -> Outcome:
        """End the step. Whatever is still uncovered comes from the grid."""
        self._now = 1.0
        if self.game.timing == "periodic":
            self._handle_all_at_once()
        for consumer in self._queue:
            self._record(consumer, "expired")
        return self._market.outcome({})

    def _await(self, consumer: _Consumer) -> None:
        if (moment := max(consumer.due, self._now)) < 1:
            self._schedule(consumer.open_market, moment)

    def _handle(self, consumer: _Consumer) -> bool:
        """Trade with the free providers, or send it to the grid. False if it has to wait."""
        eligible = self._market.providers(consumer.index, more_than_kwh=self.game.e_min)
        free = eligible[~self._busy[eligible]]
        sale = self._market.request(consumer.index, consumer.request_kwh, free)
        if not sale:
            worth_waiting = len(free) < len(eligible) >= FEWEST_PROVIDERS
            if not worth_waiting:
                self._record(consumer, "refused")
            return not worth_waiting
        self._record(consumer, "served")
        consumer.covered_kwh += consumer.request_kwh
        if self.game.timing == "event":
            self._start_transfer(sale.providers)
            self._await(consumer)
        return True

    def _start_transfer(self, providers: Ints) -> None:
        if self.game.trade_seconds:
            self._busy[providers] = True
            ends = self._now + self.game.trade_seconds / self._step_seconds
            self._transfers.append(transfer := _Transfer(self, providers, ends))
            if ends < 1:
                self._schedule(transfer.finish, ends)

    def _handle_all_at_once(self) -> None:
        """Periodic trading: the same requests in the same order, but only now."""
        pending = [(consumer.due, place) for place, consumer in enumerate(self._consumers)]
        heapify(pending)
        while pending and pending[0][0] < 1:
            due, place = heappop(pending)
            self._handle(consumer := self._consumers[place])
            if consumer.due > due:
                heappush(pending, (consumer.due, place))

    def _record(self, consumer: _Consumer, fate: str) -> None:
        opened, waited = (self._step_seconds * t for t in (consumer.due, self._now - consumer.due))
        buyer = self._ids[consumer.index]
        self.requests.append(Request(opened, buyer, consumer.request_kwh, waited, fate))
