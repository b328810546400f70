"""Trade on request, while a step's time passes."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from wattbid._arrays import Floats
from wattbid.agents.base import is_removed
from wattbid.agents.exchange import ExchangeCentre, mechanisms_of
from wattbid.market.clearing.distributor import CallAt, Distributor
from wattbid.market.clearing.markets import Markets, MarketTrading, lost_kwh
from wattbid.market.step import Component, Phases, Stage, Step
from wattbid.market.step_log import StepLog
from wattbid.mechanisms.base import Mechanism
from wattbid.mechanisms.books.batch_outcome import added_up
from wattbid.mechanisms.books.orders import left_after
from wattbid.mechanisms.books.outcome import Outcome
from wattbid.mechanisms.common.bilateral import by_pair, trades_in
from wattbid.mechanisms.on_request.reward_game import RewardGame
from wattbid.results.record import Record


class Requests(Component):
    """Buyers ask for what the auction has left them. Under the reward game there is no auction."""

    def __init__(
        self,
        markets: Markets,
        exchanges: Sequence[ExchangeCentre],
        steps: int,
        step_hours: float,
        call_at: CallAt,
    ) -> None:
        self._markets, self._exchanges, self._call_at = markets, exchanges, call_at
        self._step_seconds = 3600 * step_hours
        # Only those that were not refused have waited.
        self._log = StepLog(steps, "requests", "waits", "waited_seconds", "requested_kwh")

    def takes(self, mechanism: Mechanism) -> bool:
        return _is_game(type(mechanism))

    def phases(self) -> Phases:
        return {Stage.CLEARING: self._open, Stage.REQUESTS: self._close}

    def opens_early(self) -> bool:
        return _any_game(mechanisms_of(self._exchanges))

    def takes_blocks(self) -> bool:
        return not self.opens_early()

    def contribute(self, record: Record) -> None:
        self._log.add_to(record)

    def _open(self, step: Step) -> None:
        if not step.request_rule and not _any_game(step.mechanisms):
            return
        distributors, books = {}, self._markets.batch(step.report)
        for market, mechanism in enumerate(step.mechanisms):
            game = mechanism if self.takes(mechanism) else step.request_rule
            if isinstance(game, RewardGame) and not is_removed(self._exchanges[market]):
                book = left_after(books[market], step.trading.outcome_of(market).kwh)
                rng = self._markets.stream(step.index, market)
                distributors[market] = Distributor(
                    game, book, rng, self._step_seconds, step.number, self._call_at
                )
        step.distributors, step.on_request = distributors, frozenset(distributors)

    def _close(self, step: Step) -> None:
        if not step.distributors:
            self._log.rows[step.number] = 0
            return
        markets = range(len(self._markets))
        closed = {market: each.close() for market, each in step.distributors.items()}
        step.trading = self._markets.together(
            [_whole_step(step, n, closed.get(n)) for n in markets]
        )
        step.requested = {market: _pairs_in(outcome) for market, outcome in closed.items()}
        step.requests = tuple(r for each in step.distributors.values() for r in each.requests)
        step.distributors = {}
        waits = [each.wait_seconds for each in step.requests if each.fate != "refused"]
        kwh = sum(each.kwh for each in step.requests if each.fate == "served")
        self._log.rows[step.number] = len(step.requests), len(waits), sum(waits), kwh


def _whole_step(step: Step, market: int, requested: Outcome | None) -> MarketTrading:
    """A market's auction and its requests as one."""
    outcome, lost = step.trading.outcome_of(market), float(step.trading.lost_kwh[market])
    if requested:
        outcome = added_up([outcome, requested])
        lost += lost_kwh(step.distributors[market].book, requested.matches).sum()
    return MarketTrading(outcome, lost, step.trading.pooled)


def _pairs_in(outcome: Outcome) -> Floats:
    rows = trades_in(outcome)
    assert rows is not None
    return np.column_stack(by_pair(rows, len(outcome.ids)))


def _any_game(mechanisms: Sequence[Mechanism]) -> bool:
    """By their classes, since pydantic makes `isinstance` slow."""
    return any(map(_is_game, set(map(type, mechanisms))))


@lru_cache
def _is_game(cls: type) -> bool:
    return issubclass(cls, RewardGame)
