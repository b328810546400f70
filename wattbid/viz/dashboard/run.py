"""A model, and what it looked like at each of its latest steps."""

from collections import deque
from dataclasses import dataclass
from typing import Self

import numpy as np

from wattbid._arrays import Bools, Floats
from wattbid._progress import Listener
from wattbid.mechanisms.base import Mechanism
from wattbid.mechanisms.books.orders import OrderBook
from wattbid.mechanisms.books.outcome import Outcome
from wattbid.model import MarketModel
from wattbid.results.history import StepRecord
from wattbid.scenario.settings import Scenario

_AGENT_STEPS_KEPT = 400_000


@dataclass(frozen=True, eq=False)
class Moment:
    """`number` counts the run's steps from 1. `books` are the exchanges' reports."""

    number: int
    step: int
    record: StepRecord
    books: tuple[OrderBook, ...]
    pooled: bool
    replayable: bool
    stored_kwh: Floats
    lines: tuple[Floats, Bools, Bools] | None

    @classmethod
    def of(cls, model: MarketModel) -> Self:
        return cls(
            number=model.steps_done,
            step=model._steps[model.steps_done - 1],
            record=model._latest,
            books=tuple(exchange.book for exchange in model.exchanges),
            pooled=model._floor.pooled,
            replayable=not any(exchange._desk for exchange in model.exchanges),
            stored_kwh=model._population.batteries.stored_kwh,
            lines=(model._lines.loading, *model._lines.overloads()) if model._lines else None,
        )


class Run:
    """`shown` is the moment that the time slider stands on."""

    def __init__(self, scenario: Scenario, steps: int | None, progress: Listener) -> None:
        """Runs so many steps, or else through the sunniest of its first day."""
        self.model = model = MarketModel(scenario, detail=False)
        self._moments = deque[Moment](maxlen=max(_AGENT_STEPS_KEPT // len(model._town.ids), 2))
        if steps is None:
            homes = model._town.prosumers
            first_day = homes.profiles.steps_of(scenario.start, 1)
            steps = 1 + int(np.argmax([homes.renewable.kwh(step).sum() for step in first_day]))
        for done in range(steps := min(steps, len(model.times))):
            progress(done, steps)
            self.step()

    @property
    def earliest(self) -> int:
        return self._moments[0].number

    def step(self) -> None:
        """Through what has been run already, and then on."""
        if self._moments and self.shown is not self._moments[-1]:
            self.show(self.shown.number + 1)
        elif self.model.running:
            self.model.step()
            self.shown: Moment = Moment.of(self.model)
            self._moments.append(self.shown)

    def show(self, number: int) -> None:
        self.shown = self._moments[min(max(number - self.earliest, 0), len(self._moments) - 1)]

    def seat(self, participant: int) -> "Seat":
        return Seat(self.model, self.shown, participant)


class Seat:
    """One participant in its market at one moment, where its auction can be held again.

    `honest` is that market's book with only this participant's orders put right.
    """

    def __init__(self, model: MarketModel, moment: Moment, participant: int) -> None:
        self.name, self._step = model._town.ids[participant], moment.step
        market = int(model.clustering.labels[participant])
        self.exchange, self.report = model.exchanges[market], moment.books[market]
        self.truth = self.exchange._own_book(moment.record.truth)
        self.place = self.truth.ids.index(self.name)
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
        exchange = self.exchange
        return exchange._clear(book, mechanism or exchange.mechanism, exchange._stream(self._step))

    def utility(self, book: OrderBook, mechanism: Mechanism | None = None) -> float:
        return float(self.truth.utilities(self.clear(book, mechanism))[self.place])
