"""The trading floor: how the exchange centres clear a step between them."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from wattbid._arrays import Floats, sum_by
from wattbid.agents.delivery import Delivery
from wattbid.agents.exchange import ExchangeCentre, joined
from wattbid.mechanisms.feasibility import checked
from wattbid.mechanisms.markets import Markets
from wattbid.mechanisms.orders import OrderBook
from wattbid.mechanisms.outcome import Outcome
from wattbid.mechanisms.pool import PoolOutcome
from wattbid.results.flows import Flow
from wattbid.results.history import Request
from wattbid.results.ledger import Ledger

if TYPE_CHECKING:
    from wattbid.model import MarketModel


class Floor:
    """The exchanges clear one after the other, each by its own mechanism.

    `pooled` tells whether the latest step's pairs were made up from totals.
    """

    def __init__(self, model: "MarketModel") -> None:
        self._model, self._exchanges, self._lines = model, model.exchanges, model._lines
        self.pooled = False
        self.requests: list[Request] = []

    @staticmethod
    def of(model: "MarketModel") -> "Floor":
        mechanism = model.settings.mechanism
        one_rule = model.exchange_class.mechanism is ExchangeCentre.mechanism
        joint = one_rule and mechanism._clears_jointly() and not model.settings._requests()
        return JointFloor(model) if joint else Floor(model)

    def open(self, report: OrderBook, step: int) -> None:
        for exchange in self._in_turn(step):
            exchange._open(report, step, self._lines)

    def close(self, report: OrderBook, step: int, ledger: Ledger) -> Outcome:
        """Clear and settle. The outcome has the participants numbered as in the town."""
        exchanges = self._exchanges
        for exchange in self._in_turn(step):
            exchange._close(step, self._lines)
        # Nothing is entered until every auction has stood, so a refused outcome leaves no trace.
        outcome = joined([(each._members, each.outcome) for each in exchanges], report.ids)
        kept, charges, lost = np.transpose(
            [(x.outcome.auctioneer, x.outcome.line_charges, x._lost_kwh()) for x in exchanges]
        )
        self._post(ledger, report, outcome, lost, charges)
        ledger.post(Flow.AUCTIONEER, ledger.exchanges, None, kept - charges)
        self.pooled = any(exchange._pooled for exchange in exchanges)
        self.requests = [each for x in exchanges if x._desk for each in x._desk.requests]
        return outcome

    def _in_turn(self, step: int) -> Sequence[ExchangeCentre]:
        """The markets share the lines, so they take turns at being first."""
        first = step % len(self._exchanges)
        return self._exchanges[first:] + self._exchanges[:first]

    def _post(
        self, ledger: Ledger, report: OrderBook, outcome: Outcome, lost: Floats, charges: Floats
    ) -> None:
        everyone = slice(len(report.ids))
        sold, earned = outcome.kwh * report.sells, outcome.money * report.sells
        ledger.post(Flow.SALE, everyone, sold, earned)
        ledger.post(Flow.PURCHASE, everyone, outcome.kwh - sold, earned - outcome.money)
        ledger.post(Flow.LINE_LOSS, ledger.exchanges, lost)
        ledger.post(Flow.LINE_CHARGE, ledger.exchanges, None, charges)


class JointFloor(Floor):
    """All markets in one call, to the same effect. Most of a small market's time is overhead."""

    def __init__(self, model: "MarketModel") -> None:
        super().__init__(model)
        town, parts = model._town, [(each._members, each._delivery) for each in model.exchanges]
        self._markets = Markets(town.ids, model.clustering.labels, len(parts))
        self._delivery = Delivery.joint(town, parts, model.settings.loss_per_km)

    def open(self, report: OrderBook, step: int) -> None:
        """Nothing happens before the close."""

    def close(self, report: OrderBook, step: int, ledger: Ledger) -> Outcome:
        mechanism, markets, delivery = self._model.settings.mechanism, self._markets, self._delivery
        book = report._with_tables(delivery.loss, delivery.line_cost)
        hub = delivery.hub_for(mechanism, book)
        stated = hub.restate(book) if hub else book

        def stream(market: int) -> np.random.Generator:
            return self._exchanges[market]._stream(step)

        outcome = checked(
            mechanism, stated, lambda: mechanism._clear_jointly(stated, markets, stream)
        )
        self.pooled = hub is not None or isinstance(outcome, PoolOutcome)
        if hub:
            market, charges, lost = markets.label, *hub.tolls(book, outcome)
            outcome = hub.deliver(book, outcome)
        else:
            matches = outcome.matches
            market, pairs = markets.label[matches.seller], (matches.seller, matches.buyer)
            charges, lost = (
                matches.sent_kwh * book.between(x, *pairs) for x in ("line_cost", "loss")
            )
        lost, charges = sum_by(market, lost, markets.count), sum_by(market, charges, markets.count)
        self._post(ledger, book, outcome, lost, charges)
        if self._lines:
            self._lines.carry(slice(None), np.where(book.sells, outcome.kwh, -outcome.kwh))
        for exchange in self._exchanges:
            exchange._follow(report, step)
        return outcome
