"""A town's markets: their members, what lies between those, and how each is cleared."""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass
from functools import partial

import numpy as np

from wattbid._arrays import Floats, random_stream, sum_by
from wattbid.grid.clustering import Clustering
from wattbid.grid.geography import DistanceLoss
from wattbid.grid.network import BusTable
from wattbid.market.clearing.first_batches import FirstBatches
from wattbid.market.clearing.hub import Hub
from wattbid.mechanisms.base import Mechanism
from wattbid.mechanisms.books.batch import OrderBatch, Rngs, batch_over
from wattbid.mechanisms.books.batch_outcome import BatchOutcome, added_up, is_pooled, joined, merged
from wattbid.mechanisms.books.orders import OrderBook, with_tables
from wattbid.mechanisms.books.outcome import Matches, Outcome
from wattbid.mechanisms.books.pairs import AmongMembers, PairTable
from wattbid.mechanisms.books.partition import Partition
from wattbid.mechanisms.books.pool_outcome import PoolOutcome
from wattbid.mechanisms.clearing import checked_clear
from wattbid.scenario.town import Town


@dataclass(frozen=True, eq=False)
class Trading:
    """A step's trades as the participants' own meters see them.

    `outcome` is the whole town's, and `outcome_of` gives one market's. The arrays have an entry for
    each market. `pooled` tells whether any of the pairs were made up from totals.
    """

    outcome: Outcome
    outcome_of: Callable[[int], Outcome]
    auctioneer: Floats
    line_charges: Floats
    lost_kwh: Floats
    pooled: bool


@dataclass(frozen=True, eq=False)
class MarketTrading:
    """The same for one market."""

    outcome: Outcome
    lost_kwh: float
    pooled: bool


class Markets:
    """A town's book has all its participants; a market's has only its members, numbered anew."""

    def __init__(
        self, town: Town, clustering: Clustering, loss_per_km: float | None, seed: int
    ) -> None:
        self.market_of, self._seed, self._sharing = clustering.labels, seed, town.sharing
        self._partition = Partition(town.ids, clustering.labels, len(clustering.centres))
        self.members = self._partition.members
        self._first_batches = FirstBatches(self._partition.count)
        # The tables have a place for each participant, and after those for each market's hub.
        wiring, xy = town.wiring, np.vstack([town.xy, clustering.centres])
        hub_buses = [
            wiring.cable_km[:, town.bus[members]].sum(axis=1).argmin() if wiring else 0
            for members in self.members
        ]
        bus = np.append(town.bus, np.array(hub_buses))
        self._loss: PairTable | None = DistanceLoss(xy, loss_per_km) if loss_per_km else None
        if wiring and loss_per_km is None:
            self._loss = BusTable(wiring.loss, bus)
        self._line_cost: PairTable | None = None
        self._path_cost: PairTable | None = None
        self._repeated: dict[int, Markets] = {}
        if wiring and wiring.network.tariff.any():
            self._line_cost = BusTable(wiring.charge, bus)
            self._path_cost = BusTable(wiring.network.paths.least_cost, bus)
        ways = np.arange(len(town.ids)), len(town.ids) + self.market_of
        free = np.zeros(len(town.ids))
        loss, fee = (table(*ways) if table else free for table in (self._loss, self._line_cost))
        self._hub = Hub(1 - loss, fee)
        self.hubs = [Hub(1 - loss[members], fee[members]) for members in self.members]

    def __len__(self) -> int:
        return self._partition.count

    def locate(self, participant: int) -> tuple[int, int]:
        """Its market, and its position in that market's book."""
        return int(self.market_of[participant]), int(self._partition.place[participant])

    def batch(self, town_book: OrderBook) -> OrderBatch:
        """Each market's book, with its losses, line costs and keys."""
        sharing = town_book.sharing or self._sharing  # it has its own where members come and go
        orders = with_tables(town_book, self._loss, self._line_cost, sharing)
        return batch_over(self._partition, orders)

    def book(self, town_book: OrderBook, market: int) -> OrderBook:
        return self.batch(town_book)[market]

    def on_cheapest_paths(self, book: OrderBook, market: int) -> OrderBook:
        """With the least that the lines could cost, which in a mesh is below the charge by PTDF."""
        table = self._path_cost and AmongMembers(self._path_cost, self.members[market])
        return book.replace(line_cost=table)

    def hub_for(self, book: OrderBook, market: int, mechanism: Mechanism) -> Hub | None:
        """If the mechanism needs losses and line costs built into the orders."""
        return self.hubs[market] if _needs_hub(book, mechanism) else None

    def stream(self, index: int, market: int, quote: int = 1) -> np.random.Generator:
        """A step's draws depend on nothing earlier, so any step can be cleared again."""
        if quote > 1:
            return random_stream(self._seed, "further quotes", market, index, quote)
        return random_stream(self._seed, "mechanism", market, index)

    def clear_all(
        self, report: OrderBook, mechanism: Mechanism, index: int, steps: int = 1, quote: int = 1
    ) -> Trading:
        """In one call, since most of a small market's time is overhead. So are a block's steps."""
        if steps == 1:
            return self._clear(report, mechanism, partial(self.stream, index, quote=quote))
        if steps not in self._repeated:
            self._repeated = dict(list(self._repeated.items())[-2:]) | {steps: self._repeat(steps)}
        return self._repeated[steps]._clear(
            report, mechanism, lambda n: self.stream(index + n // len(self), n % len(self))
        )

    def _repeat(self, steps: int) -> "Markets":
        """These markets once for each of so many steps, as far as `_clear` needs them."""
        wide, same = copy(self), np.tile(np.arange(len(self.market_of)), steps)
        wide._partition, wide._repeated = self._partition.repeated(steps), {}
        wide.market_of, wide._hub = wide._partition.book_of, self._hub.among(same)
        wide._loss = self._loss and AmongMembers(self._loss, same)
        wide._line_cost = self._line_cost and AmongMembers(self._line_cost, same)
        wide._sharing = copy(self._sharing)  # which remembers one partition
        return wide

    def _clear(self, report: OrderBook, mechanism: Mechanism, rngs: Rngs) -> Trading:
        batch = self.batch(report)
        if not _needs_hub(batch.orders, mechanism):
            cleared = self._first_batches.clear(mechanism, batch, rngs)
            outcome, kept, charges = merged(cleared), cleared.auctioneer, cleared.line_charges
            lost = np.zeros(len(self))
            if self._loss:
                market = self.market_of[outcome.matches.seller]
                lost = sum_by(market, lost_kwh(batch.orders, outcome.matches), len(self))
            return Trading(
                outcome, partial(_of_market, cleared), kept, charges, lost, is_pooled(cleared)
            )
        stated = batch_over(self._partition, self._hub.restate(batch.orders))
        at_hub = self._first_batches.clear(mechanism, stated, rngs)
        outcome, fees, lost = self._hub.deliver(batch.orders, merged(at_hub))
        fees = self._partition.sum(fees) if outcome.line_charges else np.zeros(len(self))
        lost = self._partition.sum(lost)
        outcome_of = partial(self._delivered_in, batch, at_hub)
        return Trading(outcome, outcome_of, at_hub.auctioneer + fees, fees, lost, pooled=True)

    def clear_one(
        self, book: OrderBook, market: int, mechanism: Mechanism, rng: np.random.Generator
    ) -> MarketTrading:
        if book.network and "line_limits" not in mechanism.honours:
            book = book.replace(network=None)
        if not (hub := self.hub_for(book, market, mechanism)):
            outcome = checked_clear(mechanism, book, rng)
            lost = lost_kwh(book, outcome.matches)
            return MarketTrading(outcome, lost.sum(), isinstance(outcome, PoolOutcome))
        outcome, _, lost = hub.deliver(book, checked_clear(mechanism, hub.restate(book), rng))
        return MarketTrading(outcome, lost.sum(), pooled=True)

    def together(self, markets: Sequence[MarketTrading]) -> Trading:
        outcomes = [each.outcome for each in markets]
        return Trading(
            joined(list(zip(self.members, outcomes, strict=True)), self._partition.ids),
            partial(_of_market, outcomes),
            np.array([outcome.auctioneer for outcome in outcomes]),
            np.array([outcome.line_charges for outcome in outcomes]),
            np.array([each.lost_kwh for each in markets]),
            any(each.pooled for each in markets),
        )

    def no_trading(self) -> Trading:
        nothing = map(Outcome.no_trade, self._partition.member_ids)
        return self.together([MarketTrading(outcome, 0.0, False) for outcome in nothing])

    def _delivered_in(self, batch: OrderBatch, at_hub: BatchOutcome, market: int) -> Outcome:
        return self.hubs[market].deliver(batch[market], at_hub[market]).outcome


def in_a_row(auctions: Sequence[Trading]) -> Trading:
    """Several auctions among the same participants as one."""
    return Trading(
        added_up([each.outcome for each in auctions]),
        partial(_over_auctions, auctions),
        np.sum([each.auctioneer for each in auctions], axis=0),
        np.sum([each.line_charges for each in auctions], axis=0),
        np.sum([each.lost_kwh for each in auctions], axis=0),
        any(each.pooled for each in auctions),
    )


def _over_auctions(auctions: Sequence[Trading], market: int) -> Outcome:
    return added_up([each.outcome_of(market) for each in auctions])


def lost_kwh(book: OrderBook, matches: Matches) -> Floats:
    """On each trade's way. It is taken from the lines, so that the ledger checks the mechanism."""
    return matches.sent_kwh * book.between("loss", matches.seller, matches.buyer)


def _needs_hub(book: OrderBook, mechanism: Mechanism) -> bool:
    return not set(book.tables).issubset(mechanism.honours)


def _of_market(outcomes: Sequence[Outcome] | BatchOutcome, market: int) -> Outcome:
    """A copy of the model would share a list's own `__getitem__`, but not this."""
    return outcomes[market]
