"""A round's auction, and what the truth would have earned each seat in it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from pydantic import BaseModel

from wattbid._arrays import NEGLIGIBLE_KWH, Bools, Floats, Ints
from wattbid.grid.network import Network, NetworkState
from wattbid.mechanisms import MECHANISMS
from wattbid.mechanisms.books.batch import OrderBatch
from wattbid.mechanisms.books.orders import OrderBook, signed
from wattbid.mechanisms.clearing import checked_clear, checked_clear_batch
from wattbid.mechanisms.common.optimum import best_gains

_ZONES = "town", "fields"
_NUDGE = 1e-3  # less than two bids can differ by


class Order(NamedTuple):
    """A seat has `kwh`, and puts in `stated_kwh` or else all. Without a `bid` it stays out."""

    side: str
    value: float
    bid: float | None
    kwh: float = 1
    stated_kwh: float | None = None
    zone: str = "town"

    @property
    def reported_kwh(self) -> float:
        return 0 if self.bid is None else self.kwh if self.stated_kwh is None else self.stated_kwh


class Result(BaseModel):
    """`money` is received if positive. `sold_to` has a seller's kWh by the buyer's seat."""

    kwh: float
    money: float
    profit: float
    truthful_profit: float
    sold_to: dict[int, float]


class Auction:
    """A round's true and reported books, which can be cleared again with other reports."""

    def __init__(
        self, orders: Sequence[Order], mechanism: str, seed: int, line_kwh: float | None = None
    ) -> None:
        self.rule, self._seed = MECHANISMS.create(mechanism), seed
        rows = ((f"{n:03}", o.side, o.kwh, o.value) for n, o in enumerate(orders))
        network = None if line_kwh is None else _two_zones(orders, line_kwh)
        self.truth = OrderBook.from_orders(rows).replace(network=network)
        self.report = self.truth.replace(
            kwh=[o.reported_kwh for o in orders], price=[o.bid or 0 for o in orders]
        )

    def clear_each(self, kwh: Floats, price: Floats) -> tuple[Floats, Floats]:
        """Each seat's energy and money, for reports with a row for each try. All draw alike."""
        kwh, price = np.broadcast_arrays(kwh, price)
        if self.truth.network:
            books = (self.truth.replace(kwh=k, price=p) for k, p in zip(kwh, price, strict=True))
            batch = OrderBatch.from_books(books)
        else:
            batch = OrderBatch.from_arrays(self.truth.is_sell, kwh, price, self.truth.ids)
        outcome = checked_clear_batch(self.rule, batch, lambda _: self._rng())
        return outcome.kwh.reshape(kwh.shape), outcome.money.reshape(kwh.shape)

    def had_each_told_the_truth(self, seats: Ints) -> tuple[Floats, Floats]:
        """Each one's energy and money, with the others' reports as they were."""
        truth, report, own = self.truth, self.report, self.truth.owner == seats[:, None]
        kwh, money = self.clear_each(
            np.where(own, truth.kwh, report.kwh), np.where(own, truth.price, report.price)
        )
        return kwh[own], money[own]

    def moved_by(self, groups: Bools) -> Bools:
        """[group, seat]: whether the seat's price follows a nudge to the bids of that group."""
        nudges = _NUDGE * np.vstack([np.zeros(groups.shape[1]), groups, -1.0 * groups])
        kwh, money = self.clear_each(self.report.kwh, self.report.price + nudges)
        price: Floats = money / np.where(kwh > NEGLIGIBLE_KWH, kwh, np.nan)
        shift = abs(price[1:] - price[0]).reshape(2, *groups.shape)
        # A jump only means that the nudge has broken a tie.
        moves: Bools = ((shift > 1e-5 * _NUDGE) & (shift < 3 * _NUDGE)).any(axis=0)
        return moves

    def results(self) -> list[Result]:
        truth, report = self.truth, self.report
        outcome = checked_clear(self.rule, report, self._rng())
        profit, matches = truth.utilities(outcome), outcome.matches
        truthful = profit.copy()
        if len(liars := np.flatnonzero((report.kwh != truth.kwh) | (report.price != truth.price))):
            kwh, money = self.had_each_told_the_truth(liars)
            truthful[liars] = money - kwh * signed(truth, truth.price)[liars]
        sold = [dict[int, float]() for _ in truth.ids]
        for seller, buyer, size in zip(matches.seller, matches.buyer, matches.kwh, strict=True):
            sold[seller][int(buyer)] = sold[seller].get(buyer, 0) + float(size)
        columns = outcome.kwh, outcome.money, profit, truthful, sold
        rows = zip(*columns, strict=True)
        return [Result(**dict(zip(Result.model_fields, row, strict=True))) for row in rows]

    def best_gains(self) -> float:
        return best_gains(self.truth)

    def _rng(self) -> np.random.Generator:
        return np.random.default_rng(self._seed)


def _two_zones(orders: Sequence[Order], line_kwh: float) -> NetworkState:
    ends, free = (np.array([0]), np.array([1])), np.zeros(1)
    line = Network(_ZONES, *ends, np.ones(1), np.array([float(line_kwh)]), free)
    buses = np.array([_ZONES.index(order.zone) for order in orders])
    return NetworkState(line, buses, free, np.zeros(len(orders)))
