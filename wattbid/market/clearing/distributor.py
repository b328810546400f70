"""Markets that open between the steps (Park et al. 2017, sections II and V-B).

Moments here are fractions of the step. Through a step, a buyer's shortfall grows at an even pace.
"""

from collections.abc import Callable
from dataclasses import dataclass
from heapq import heapify, heappop, heappush
from typing import NamedTuple

import numpy as np

from wattbid._arrays import Ints
from wattbid.mechanisms.books.orders import OrderBook
from wattbid.mechanisms.books.outcome import Outcome
from wattbid.mechanisms.common.ties import drawn_order
from wattbid.mechanisms.on_request._reward_market import FEWEST_PROVIDERS, RewardMarket
from wattbid.mechanisms.on_request.reward_game import RewardGame
from wattbid.results.detail import Request

type CallAt = Callable[[Callable[[], None], float], object]
"""Has a method called when the model's clock reaches a time."""


@dataclass(eq=False)
class _Consumer:
    game: RewardGame
    index: int
    demand_kwh: float
    covered_kwh: float = 0.0

    @property
    def due(self) -> float:
        """When its uncovered shortfall reaches E_min."""
        return (self.covered_kwh + self.game.e_min) / self.demand_kwh

    @property
    def request_kwh(self) -> float:
        return min(self.demand_kwh - self.covered_kwh, self.game.e_max or 1.9 * self.game.e_min)


class _Transfer(NamedTuple):
    providers: Ints
    ends: float


class Distributor:
    """The paper's distributor, for one market and the step that begins at the time `began`.

    It keeps its own list of events, and has the model's clock wake it for each. If it is not
    woken, or an event is interrupted, `close` still comes to the same outcome.
    """

    _between_events: bool

    def __init__(
        self,
        game: RewardGame,
        book: OrderBook,
        rng: np.random.Generator,
        step_seconds: float,
        began: float,
        call_at: CallAt,
    ) -> None:
        self.book, self._game, self._step_seconds = book, game, step_seconds
        self._began, self._call_at = began, call_at
        self._market = RewardMarket(book, game.mu)
        self._buyers = drawn_order(book.ids, self._market.buyers, rng).tolist()
        self._begin()
        self._ask_to_be_woken()

    def close(self) -> Outcome:
        """End the step. Whatever is still uncovered comes from the grid."""
        if not self._between_events:
            self._market = RewardMarket(self.book, self._game.mu)
            self._begin()
        self._between_events = False
        while self._events and self._events[0][0] < self._began + 1:
            self._handle_next_event()
        self._now = 1.0
        if self._game.timing == "periodic":
            self._handle_all_at_once()
        for consumer in self._queue:
            self._record(consumer, "expired")
        return self._market.outcome({})

    def _begin(self) -> None:
        self.requests: list[Request] = []
        self._busy = np.zeros(len(self._market.sellers), dtype=bool)
        self._now, self._time, self._events_so_far = 0.0, self._began, 0
        self._events: list[tuple[float, int, _Consumer | _Transfer]] = []
        self._queue: list[_Consumer] = []
        demand = self.book.total_kwh
        self._consumers = [_Consumer(self._game, n, float(demand[n])) for n in self._buyers]
        if self._game.timing == "event":
            for consumer in self._consumers:
                self._await(consumer)
        self._between_events = True

    def _ask_to_be_woken(self) -> None:
        if self._events:
            self._call_at(self._wake, self._events[0][0])

    def _wake(self) -> None:
        if self._between_events:
            self._between_events = False
            self._handle_next_event()
            self._between_events = True
            self._ask_to_be_woken()

    def _handle_next_event(self) -> None:
        self._time, _, event = heappop(self._events)
        if isinstance(event, _Consumer):
            self._now = max(self._now, event.due)
            if not self._handle(event):
                self._queue.append(event)
        else:
            # Its providers are free again, and those who have waited longest ask first.
            self._now = event.ends
            self._busy[event.providers] = False
            self._queue = [consumer for consumer in self._queue if not self._handle(consumer)]

    def _expect(self, event: _Consumer | _Transfer, moment: float) -> None:
        self._events_so_far += 1
        heappush(self._events, (max(self._began + moment, self._time), self._events_so_far, event))

    def _await(self, consumer: _Consumer) -> None:
        if (moment := max(consumer.due, self._now)) < 1:
            self._expect(consumer, moment)

    def _handle(self, consumer: _Consumer) -> bool:
        """Trade with the free providers, or send it to the grid. False if it has to wait."""
        eligible = self._market.providers(consumer.index, more_than_kwh=self._game.e_min)
        free = eligible[~self._busy[eligible]]
        sale = self._market.request(consumer.index, consumer.request_kwh, free)
        if not sale:
            worth_waiting = len(free) < len(eligible) >= FEWEST_PROVIDERS
            if not worth_waiting:
                self._record(consumer, "refused")
            return not worth_waiting
        self._record(consumer, "served")
        consumer.covered_kwh += consumer.request_kwh
        if self._game.timing == "event":
            self._start_transfer(sale.providers)
            self._await(consumer)
        return True

    def _start_transfer(self, providers: Ints) -> None:
        if self._game.trade_seconds:
            self._busy[providers] = True
            ends = self._now + self._game.trade_seconds / self._step_seconds
            if ends < 1:
                self._expect(_Transfer(providers, ends), ends)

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
        buyer = self.book.ids[consumer.index]
        self.requests.append(Request(opened, buyer, consumer.request_kwh, waited, fate))
