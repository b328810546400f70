"""A model, and what it looked like at each of its latest steps."""

from collections import deque
from typing import NamedTuple

import numpy as np

from wattbid._arrays import Bools, Floats
from wattbid._progress import Listener
from wattbid.grid.ac_flow import AcSolution
from wattbid.market.flexibility.trading_stores import TradingStores
from wattbid.market.step import Step
from wattbid.market.voltages import Voltages
from wattbid.mechanisms.base import Mechanism
from wattbid.mechanisms.books.orders import OrderBook
from wattbid.mechanisms.books.outcome import Outcome
from wattbid.model import MarketModel, components_of, record_of, simulation_of
from wattbid.results.record import Record
from wattbid.results.summary import Summary, summarise
from wattbid.scenario.settings import Scenario, currency_of

_AGENT_STEPS_KEPT = 400_000


class Moment(NamedTuple):
    """A step, and the run's totals up to it."""

    step: Step
    summary: Summary
    utility: Floats
    has_offered: Bools


class Run:
    """`now` is the moment that the time slider stands on, and `record` the run up to the latest."""

    def __init__(self, scenario: Scenario, steps: int | None, progress: Listener) -> None:
        """Runs so many steps, or else through the sunniest of its first day."""
        self.model = model = MarketModel(scenario, detail=False)
        self._simulation = simulation_of(model)
        self.town, self.markets = self._simulation.town, self._simulation.markets
        self.money = currency_of(scenario)
        self.names = [*self.town.ids, *(exchange.name for exchange in model.exchanges)]
        self._voltages = next((c for c in components_of(model) if isinstance(c, Voltages)), None)
        self.stores = next((c for c in components_of(model) if isinstance(c, TradingStores)), None)
        self.moments = deque[Moment](maxlen=max(_AGENT_STEPS_KEPT // len(self.town.ids), 2))
        self._record: Record | None = None
        if steps is None:
            homes = self.town.prosumers
            first_day = homes.profiles.steps_of(scenario.start, 1)
            steps = 1 + int(np.argmax([homes.renewable.kwh(step).sum() for step in first_day]))
        for done in range(steps := min(steps, len(model.times))):
            progress(done, steps)
            self.step()

    @property
    def record(self) -> Record:
        if not self._record or self._record.steps_done != self.model.steps_done:
            self._record = record_of(self.model)
        return self._record

    @property
    def shown(self) -> Step:
        return self.now.step

    @property
    def position(self) -> int:
        """Of the shown step, counted from 1."""
        return self.shown.number + 1

    @property
    def earliest(self) -> int:
        return self.moments[0].step.number + 1

    def step(self) -> None:
        """Through what has been run already, and then on."""
        if self.moments and self.now is not self.moments[-1]:
            self.show(self.position + 1)
        elif self.model.running:
            self.model.step()
            step, record = self._simulation.latest.copy(), self.record
            step.postings = step.transfers = ()  # large, and in the record already
            step.baseline_stores = None
            self.now: Moment = Moment(
                step, summarise(record), record.utility, record.times_offered > 0
            )
            self.moments.append(self.now)

    def show(self, position: int) -> None:
        self.now = self.moments[min(max(position - self.earliest, 0), len(self.moments) - 1)]

    def report(self, market: int) -> OrderBook:
        """What a market's exchange was told in the shown step."""
        return self.shown.report_to(self.markets, market)

    def ac_flow(self) -> AcSolution | None:
        """Of the shown step, with the market and without."""
        return self._voltages.of_step(self.shown) if self._voltages else None

    def seat(self, participant: int) -> "Seat":
        return Seat(self, participant)


class Seat:
    """One participant in its market at one moment, where its auction can be held again.

    `honest` is that market's book with only this participant's orders put right.
    """

    def __init__(self, run: Run, participant: int) -> None:
        self._markets, self.money = run.markets, run.money
        self._step, self.participant = run.shown, participant
        self.scenario, self.number = run.model.settings, run.shown.number
        self.name = run.town.ids[participant]
        market, self.place = run.markets.locate(participant)
        self.exchange, self.report = run.model.exchanges[market], run.report(market)
        self.truth = run.markets.book(run.shown.truth, market)
        self.hub = run.markets.hub_for(self.report, market, self.exchange.mechanism)
        self.own = self.truth.owner == self.place
        self.honest = self.report.replace(
            kwh=np.where(self.own, self.truth.kwh, self.report.kwh),
            price=np.where(self.own, self.truth.price, self.report.price),
        )

    @property
    def sells(self) -> bool:
        return bool(self.truth.sells[self.place])

    def mean_price(self, book: OrderBook) -> float | None:
        kwh = book.kwh[self.own]
        return float(book.price[self.own] @ kwh / kwh.sum()) if kwh.any() else None

    def clear(self, book: OrderBook, mechanism: Mechanism | None = None) -> Outcome:
        """With the draws that the step itself had."""
        market, rule = self.exchange.market, mechanism or self.exchange.mechanism
        return self.clear_with(book, rule, self._markets.stream(self._step.index, market))

    def clear_with(self, book: OrderBook, rule: Mechanism, rng: np.random.Generator) -> Outcome:
        return self._markets.clear_one(book, self.exchange.market, rule, rng).outcome

    def utility(self, book: OrderBook, mechanism: Mechanism | None = None) -> float:
        return self._step.utility_of(self._markets, self.participant, self.clear(book, mechanism))
