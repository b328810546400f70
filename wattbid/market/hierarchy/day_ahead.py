"""The day before: the substation sells energy to the microgrids, and buys from the generators."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import takewhile
from typing import NamedTuple, Self

import numpy as np

from wattbid._arrays import NEGLIGIBLE_KWH, Floats, random_stream
from wattbid.agents.control.terms import Terms
from wattbid.market.hierarchy.forecast import Forecast
from wattbid.mechanisms.base import Mechanism
from wattbid.mechanisms.books.bundles import BundleBook
from wattbid.mechanisms.books.commitment import CommitmentBook
from wattbid.mechanisms.books.kinds import Book
from wattbid.mechanisms.books.orders import OrderBook
from wattbid.mechanisms.books.outcome import Outcome
from wattbid.mechanisms.books.slots import GridOutcome
from wattbid.mechanisms.books.units import Unit
from wattbid.mechanisms.clearing import checked_clear
from wattbid.scenario.hierarchy import Hierarchy

# A generator's limits, as shares of its power, and in hours.
LEAST_OUTPUT, _RAMP, _LEAST_HOURS = 0.2, 0.5, 2


class Auction(NamedTuple):
    book: Book
    outcome: Outcome


@dataclass(frozen=True, eq=False)
class Contracts:
    """What was won, by winner and step. The auction's money is spread over the energy."""

    kwh: Floats
    unit_price: Floats
    auction: Auction | None = None

    @classmethod
    def none(cls, names: Sequence[str], steps: int) -> Self:
        return cls(np.zeros((len(names), steps)), np.zeros(len(names)))

    @classmethod
    def won(
        cls,
        rule: Mechanism,
        book: Book,
        rng: np.random.Generator,
        names: Sequence[str],
        per_hour: int,
    ) -> Self:
        outcome = checked_clear(rule, book, rng)
        assert isinstance(outcome, GridOutcome)
        kwh, price = np.zeros((len(names), outcome.curves.shape[1])), np.zeros(len(names))
        rows = [names.index(id_) for id_ in book.ids]
        kwh[rows] = outcome.curves
        sign = np.where(book.sells, 1, -1)
        price[rows] = sign * outcome.money / np.maximum(outcome.kwh, NEGLIGIBLE_KWH)
        return cls(kwh.repeat(per_hour, axis=1) / per_hour, price, Auction(book, outcome))


class DayAhead:
    """Both auctions have a slot for each hour."""

    def __init__(
        self, settings: Hierarchy, today: range, forecast: Forecast, terms: Terms, per_hour: int
    ) -> None:
        self._settings, self._forecast, self._terms = settings, forecast, terms
        self._today, self._per_hour = today, per_hour
        self._informed = forecast.past_net.shape[1] > 0

    def sell_bundles(self, names: Sequence[str]) -> Contracts:
        """Each microgrid bids for its forecast draw, for as much but flat, and for half of that."""
        if not (rule := self._settings.bundles) or not self._informed:
            return Contracts.none(names, len(self._today))
        bids = []
        for name, past in zip(names, self._forecast.past_net, strict=True):
            expected = self._hourly(-past.mean(axis=0)).clip(min=0)
            flat = np.full(len(expected), expected.mean())
            bids += [(name, self._worth(c, past), c) for c in (expected, flat, flat / 2) if c.any()]
        book = BundleBook(
            np.full(len(self._today) // self._per_hour, self._settings.day_ahead_kw), bids
        )
        return Contracts.won(rule, book, self._stream("bundles"), names, self._per_hour)

    def commit_units(
        self, names: Sequence[str], offers: OrderBook, yesterday: Auction | None
    ) -> Contracts:
        """For the town's forecast draw. `offers` has each generator's reported kW and cost.

        The units begin as yesterday's schedule left them.
        """
        if not (rule := self._settings.commitment) or not self._informed:
            return Contracts.none(names, len(self._today))
        units = [self._unit(id_, kw, cost) for id_, _, kw, cost in offers]
        if yesterday:
            units = [_after(unit, yesterday.outcome) for unit in units]
        demand = self._hourly(-self._forecast.past_net.mean(axis=1).sum(axis=0)).clip(min=0)
        worth = self._hourly(self._terms.buy_price) / self._per_hour - self._settings.local_fee
        book = CommitmentBook(demand, worth, units)
        return Contracts.won(rule, book, self._stream("commitment"), names, self._per_hour)

    def _unit(self, name: str, kw: float, cost: float) -> Unit:
        ramps = _RAMP * kw, _RAMP * kw, _RAMP * kw
        running, hours = self._settings.running_cost, (_LEAST_HOURS, _LEAST_HOURS)
        return Unit(name, kw, cost, running, LEAST_OUTPUT * kw, *ramps, *hours)

    def _worth(self, curve: Floats, past: Floats) -> float:
        """What a bundle would have saved on the past days, after paying for its energy."""
        bought = curve.repeat(self._per_hour) / self._per_hour
        with_it = replace(self._terms, committed_kwh=bought)
        saved = sum(
            (with_it.reward(slot, net, 0.0) - self._terms.reward(slot, net, 0.0)).mean()
            for slot, net in enumerate(past.T)
        )
        return float(saved - self._settings.day_ahead_price * bought.sum())

    def _hourly(self, per_step: Floats) -> Floats:
        sums: Floats = per_step.reshape(-1, self._per_hour).sum(axis=1)
        return sums

    def _stream(self, purpose: str) -> np.random.Generator:
        return random_stream(self._settings.seed, purpose, self._today.start)


def _after(unit: Unit, yesterday: Outcome) -> Unit:
    if not (on := yesterday.details["on"].get(unit.id)):
        return unit
    held = len(list(takewhile(lambda state: state == on[-1], reversed(on))))
    # It may report another power today.
    made = min(max(yesterday.details["output"][unit.id][-1], unit.p_min), unit.p_max)
    return unit._replace(
        initially_on=bool(on[-1]), initial_output=made * on[-1], initial_slots=held
    )
