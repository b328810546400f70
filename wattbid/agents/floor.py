"""The trading floor: how the exchange centres clear a step between them."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from wattbid._arrays import Floats, Ints, sum_by
from wattbid.agents.delivery import Delivery
from wattbid.agents.exchange import ExchangeCentre, joined
from wattbid.mechanisms.books.feasibility import checked
from wattbid.mechanisms.books.orders import OrderBook
from wattbid.mechanisms.books.outcome import Outcome
from wattbid.mechanisms.books.pool_outcome import PoolOutcome
from wattbid.mechanisms.hub import Hub
from wattbid.mechanisms.markets import Markets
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
        self._post_trades(ledger, report, outcome)
        self._post_tolls(ledger, lost, charges)
        ledger.post(Flow.AUCTIONEER, ledger.exchanges, None, kept - charges)
        self.pooled = any(exchange._pooled for exchange in exchanges)
        self.requests = [each for x in exchanges if x._desk for each in x._desk.requests]
        return outcome

    def _in_turn(self, step: int) -> Sequence[ExchangeCentre]:
        """The markets share the lines, so they take turns at being first."""
        first = step % len(self._exchanges)
        return self._exchanges[first:] + self._exchanges[:first]

    def _post_trades(self, ledger: Ledger, report: OrderBook, outcome: Outcome) -> None:
        everyone = slice(len(report.ids))
        sold, earned = outcome.kwh * report.sells, outcome.money * report.sells
        ledger.post(Flow.SALE, everyone, sold, earned)
        ledger.post(Flow.PURCHASE, everyone, outcome.kwh - sold, earned - outcome.money)

    def _post_tolls(self, ledger: Ledger, lost: Floats, charges: Floats) -> None:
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
        tolled = delivery.loss or delivery.line_cost
        book = report._with_tables(delivery.loss, delivery.line_cost) if tolled else report
        hub = delivery.hub_for(mechanism, book) if tolled else None
        stated = hub.restate(book) if hub else book

        def stream(market: int) -> np.random.Generator:
            return self._exchanges[market]._stream(step)

        outcome = checked(
            mechanism, stated, lambda: mechanism._clear_jointly(stated, markets, stream)
        )
        self.pooled = hub is not None or isinstance(outcome, PoolOutcome)
        if tolled:
            market, *tolls = self._tolls(book, outcome, hub)
            charges, lost = (sum_by(market, each, markets.count) for each in tolls)
            self._post_tolls(ledger, lost, charges)
        if hub:
            outcome = hub.deliver(book, outcome)
        self._post_trades(ledger, book, outcome)
        if self._lines:
            self._lines.carry(slice(None), np.where(book.sells, outcome.kwh, -outcome.kwh))
        for exchange in self._exchanges:
            exchange._follow(report, step)
        return outcome

    def _tolls(
        self, book: OrderBook, outcome: Outcome, hub: Hub | None
    ) -> tuple[Ints, Floats, Floats]:
        """The market, the charge and the kWh lost, of each way to the hub or else each trade."""
        if hub:
            return self._markets.label, *hub.tolls(book, outcome)
        sent, pairs = outcome.matches.sent_kwh, (outcome.matches.seller, outcome.matches.buyer)
        charges, lost = (sent * book.between(table, *pairs) for table in ("line_cost", "loss"))
        return self._markets.label[pairs[0]], charges, lost
