"""The exchange centre: the auctioneer of one market."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, ClassVar

import mesa
import numpy as np

from wattbid._arrays import random_stream
from wattbid.errors import located
from wattbid.grid.geography import DistanceLoss
from wattbid.mechanisms.base import check_book
from wattbid.mechanisms.feasibility import check_outcome
from wattbid.mechanisms.orders import OrderBook
from wattbid.mechanisms.outcome import Matches, Outcome
from wattbid.results.ledger import Flow, Ledger

if TYPE_CHECKING:
    from wattbid.model import MarketModel


class ExchangeCentre(mesa.Agent["MarketModel"]):
    """Clears the reports of its own cluster. `book` and `outcome` are the latest step's."""

    kind: ClassVar[str] = "exchange"

    def __init__(self, model: "MarketModel", market: int) -> None:
        super().__init__(model)
        town, loss_per_km = model._town, model.settings.loss_per_km
        self.name = f"X{market}"
        self.market = market
        self.pos = tuple(model.clustering.centres[market].tolist())
        self.mechanism = model.settings.mechanism
        self._members = np.flatnonzero(model.clustering.labels == market)
        self._ids = tuple(town.ids[member] for member in self._members.tolist())
        self._account = len(town.ids) + market
        self._loss = DistanceLoss(town.xy[self._members], loss_per_km) if loss_per_km else None
        self.book = self._own_book(model._latest.report)
        self.outcome = Outcome.no_trade(self._ids)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name}>"

    def _own_book(self, town_book: OrderBook) -> OrderBook:
        rows = np.flatnonzero(self.model.clustering.labels[town_book.owner] == self.market)
        owner = np.searchsorted(self._members, town_book.owner[rows])
        return town_book.select(rows, ids=self._ids, owner=owner, loss=self._loss)

    def _clear(self, book: OrderBook, step: int) -> Outcome:
        """A step's draws depend on nothing earlier, so any step can be cleared again."""
        rng = random_stream(self.model.settings.seed, "mechanism", self.market, step)
        check_book(self.mechanism, book)
        outcome = self.mechanism.clear(book, rng)
        with located(f"mechanism {self.mechanism.name}"):
            check_outcome(book, outcome)
        return outcome

    def _hold_auction(self, report: OrderBook, step: int) -> None:
        self.book = self._own_book(report)
        self.outcome = self._clear(self.book, step)

    def _settle(self, ledger: Ledger) -> None:
        book, outcome = self.book, self.outcome
        selling, buying, matches = book.sells, ~book.sells, outcome.matches
        ledger.post(Flow.SALE, self._members, outcome.kwh * selling, outcome.money * selling)
        ledger.post(Flow.PURCHASE, self._members, outcome.kwh * buying, -outcome.money * buying)
        # Taken from the lines, not from the outcome, so that the ledger checks the mechanism.
        lost = matches.sent_kwh * book.between("loss", matches.seller, matches.buyer)
        ledger.post(Flow.LINE_LOSS, self._account, lost.sum())
        ledger.post(Flow.AUCTIONEER, self._account, 0.0, outcome.auctioneer)


def joint_outcome(exchanges: Sequence[ExchangeCentre], ids: tuple[str, ...]) -> Outcome:
    """The latest outcomes of all markets as one, with participants numbered as in the town."""
    money, columns = np.zeros(len(ids)), []
    for exchange in exchanges:
        members, local = exchange._members, exchange.outcome.matches
        money[members] = exchange.outcome.money
        columns.append((members[local.seller], members[local.buyer], local.kwh, local.sent_kwh))
    matches = Matches(*map(np.concatenate, zip(*columns, strict=True)))
    kept = sum(exchange.outcome.auctioneer for exchange in exchanges)
    return Outcome(ids, matches, money, auctioneer=kept)
