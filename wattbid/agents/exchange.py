"""The exchange centre: the auctioneer of one market."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar

import mesa
import numpy as np

from wattbid._arrays import Floats, Ints, random_stream
from wattbid.agents.delivery import Delivery
from wattbid.agents.lines import Lines
from wattbid.agents.requests import RequestDesk
from wattbid.errors import InputError
from wattbid.mechanisms.base import Mechanism
from wattbid.mechanisms.books.feasibility import checked_clear
from wattbid.mechanisms.books.orders import OrderBook, left_after
from wattbid.mechanisms.books.outcome import Matches, Outcome
from wattbid.mechanisms.books.pool_outcome import PoolOutcome
from wattbid.mechanisms.on_request.reward_game import RewardGame

if TYPE_CHECKING:
    from wattbid.model import MarketModel


class ExchangeCentre(mesa.Agent["MarketModel"]):
    """Clears the reports of its own cluster. `book` and `outcome` are the latest step's."""

    kind: ClassVar[str] = "exchange"

    def __init__(self, model: "MarketModel", market: int) -> None:
        super().__init__(model)
        town, centre = model._town, model.clustering.centres[market]
        self.name = f"X{market}"
        self.market = market
        self.pos = tuple(centre.tolist())
        self._members = np.flatnonzero(model.clustering.labels == market)
        self._ids = tuple(town.ids[member] for member in self._members.tolist())
        self._delivery = Delivery.of(town, self._members, centre, model.settings.loss_per_km)
        self._desk: RequestDesk | None = None
        self._auction: Outcome | None = None
        self._follow(model._latest.report, 0)
        self.outcome = Outcome.no_trade(self._ids)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name}>"

    @property
    def mechanism(self) -> Mechanism:
        return self.model.settings.mechanism

    @cached_property
    def book(self) -> OrderBook:
        return self._own_book(self._report)

    @cached_property
    def outcome(self) -> Outcome:
        return self._clear(self.book, self.mechanism, self._stream(self._step))

    @property
    def _through_hub(self) -> bool:
        return self._delivery.hub_for(self.mechanism, self.book) is not None

    @property
    def _pooled(self) -> bool:
        return self._through_hub or isinstance(self._auction, PoolOutcome)

    def _own_book(self, town_book: OrderBook) -> OrderBook:
        rows = np.flatnonzero(self.model.clustering.labels[town_book.owner] == self.market)
        owner = np.searchsorted(self._members, town_book.owner[rows])
        tables = {"loss": self._delivery.loss, "line_cost": self._delivery.line_cost}
        return town_book.select(rows, ids=self._ids, owner=owner, **tables)

    def _stream(self, step: int) -> np.random.Generator:
        """A step's draws depend on nothing earlier, so any step can be cleared again."""
        return random_stream(self.model.settings.seed, "mechanism", self.market, step)

    def _follow(self, report: OrderBook, step: int) -> None:
        """The step was cleared for all markets at once. Its own part is found if someone asks."""
        self._report, self._step = report, step
        vars(self).pop("book", None)
        vars(self).pop("outcome", None)

    def _open(self, report: OrderBook, step: int, lines: Lines | None) -> None:
        """Take the step's orders. Under the reward game, requests can come from now on.

        If requests follow an auction, the auction is held at once, and they get what it leaves.
        """
        self.book, self._desk, self._auction = self._own_book(report), None, None
        game, open_orders = self.model.settings._requests(), self.book
        if game:
            self._auction = self._hold_auction(step, lines)
            open_orders = left_after(open_orders, self._auction.kwh)
        elif isinstance(self.mechanism, RewardGame):
            game = self.mechanism
        if game:
            model, began = self.model, self.model.steps_done
            self._desk = RequestDesk(
                game,
                open_orders,
                self._stream(step),
                model._town.prosumers.profiles.step_hours * 3600,
                lambda call, moment: model.schedule_event(call, at=max(began + moment, model.time)),
            )

    def _close(self, step: int, lines: Lines | None) -> None:
        if not self._desk:
            self.outcome = self._auction = self._hold_auction(step, lines)
            return
        self.outcome = self._desk.close()
        if self._auction:
            self.outcome = joined(
                [(np.arange(len(self._ids)), each) for each in (self._auction, self.outcome)],
                self._ids,
            )
        elif lines:
            lines.carry(self._members, np.where(self.book.sells, 1, -1) * self.outcome.kwh)

    def _hold_auction(self, step: int, lines: Lines | None) -> Outcome:
        if lines and "line_limits" in self.mechanism.honours:
            self.book = self.book.replace(network=lines.state_for(self._members))
        outcome = self._clear(self.book, self.mechanism, self._stream(step))
        if lines:
            lines.carry(self._members, np.where(self.book.sells, 1, -1) * outcome.kwh)
        return outcome

    def _clear(self, book: OrderBook, mechanism: Mechanism, rng: np.random.Generator) -> Outcome:
        if book.network and "line_limits" not in mechanism.honours:
            book = book.replace(network=None)
        if not (hub := self._delivery.hub_for(mechanism, book)):
            return checked_clear(mechanism, book, rng)
        return hub.deliver(book, checked_clear(mechanism, hub.restate(book), rng))

    def _utility_at(self, participant: int, prices: Floats) -> float:
        """Clear the latest step again, with other prices for one member's orders."""
        if self._desk:
            raise InputError("requests under reward-game cannot be replayed.")
        model, place = self.model, int(np.searchsorted(self._members, participant))
        price, rng = self.book.price.copy(), self._stream(model._steps[model.steps_done - 1])
        price[self.book.owner == place] = prices
        outcome = self._clear(self.book.replace(price=price), self.mechanism, rng)
        return float(self._own_book(model._latest.truth).utilities(outcome)[place])

    def _lost_kwh(self) -> float:
        """Taken from the lines, not from the outcome, so that the ledger checks the mechanism."""
        matches = self.outcome.matches
        shares = self.book.between("loss", matches.seller, matches.buyer) + np.zeros(len(matches))
        if self._auction and self._through_hub:
            first = self._auction.matches
            shares[: len(first)] = self._delivery.hub.loss(first.seller, first.buyer)
        return float(matches.sent_kwh @ shares)


def joined(parts: Sequence[tuple[Ints, Outcome]], ids: tuple[str, ...]) -> Outcome:
    """Each outcome comes with its participants' positions in `ids`."""
    money, columns = np.zeros(len(ids)), []
    for members, outcome in parts:
        local = outcome.matches
        money[members] += outcome.money
        columns.append((members[local.seller], members[local.buyer], local.kwh, local.sent_kwh))
    matches = Matches(*map(np.concatenate, zip(*columns, strict=True)))
    kept = sum(outcome.auctioneer for _, outcome in parts)
    charges = sum(outcome.line_charges for _, outcome in parts)
    return Outcome(ids, matches, money, auctioneer=kept, line_charges=charges)
