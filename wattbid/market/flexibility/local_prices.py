"""What each exchange publishes after a step, which the stores plan with."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wattbid._arrays import NEGLIGIBLE_KWH, Bools, Floats, Ints, per_kwh, sum_by
from wattbid.market.flexibility.expectations import LocalTrade, Rows
from wattbid.market.flexibility.stores import Stores
from wattbid.market.step import Component, Phases, Stage, Step, phases_in

# A store reckons with this many times its share of the kWh, as not all want them at once.
_REACH = 2
# The recent price follows the last one with this lag, in steps. With none, the stores would all
# change sides together, and swing the price back in every step.
_LAG = 4
_MONEY, _KWH, _LARGEST, _LOWEST, _RECENT = range(5)
_BUYERS, _SELLERS = range(2)


class Charges(NamedTuple):
    """What a buyer pays besides a price. `vat` is on retail and fees, `local_vat` on that price."""

    fee: float = 0
    vat: float = 0
    local_vat: float = 0
    premium: float = 0

    def on(self, price: Floats) -> Floats:
        """What a local kWh costs in all."""
        return price * (1 + self.local_vat) + (self.fee * (1 + self.vat) - self.premium)


class Latest(NamedTuple):
    """For each market, of its sellers in the step before. Without trade in that, `price` is NaN.

    It is a mean over the recent steps.
    """

    price: Floats
    largest_kwh: Floats
    lowest_ask: Floats


class LocalPrices(Component):
    """For each step, market and side: the money, the kWh, the largest order and the lowest price.

    Before the run there was no market to learn from. So the components in `rehearsal` clear the
    day before it once, with honest bids and no stores, and that day stands for all earlier ones.
    """

    def __init__(
        self,
        stores: Stores,
        market_of: Ints,
        charges: Charges,
        steps: range,
        steps_a_day: int,
        rehearsal: Sequence[Component],
    ) -> None:
        self._market_of, self._markets, self.charges = market_of, int(market_of.max()) + 1, charges
        self._owner, self._of_store = stores.owner, market_of[stores.owner]
        self.of_home = market_of[stores.homes]
        power = sum_by(self._of_store, stores.in_kwh, 0)[self._of_store]
        self._share = _REACH * stores.in_kwh / np.maximum(power, NEGLIGIBLE_KWH)
        self._first, self._per_day = steps.start - steps_a_day, steps_a_day
        self._published = np.zeros((steps_a_day + len(steps), 5, 2, self._markets))
        self._published[:, _LOWEST], self._published[:, _RECENT] = np.inf, np.nan
        self._rehearsal = phases_in([each for each in Stage if each <= Stage.CLEARING], rehearsal)

    def phases(self) -> Phases:
        return {Stage.METERS: self._rehearse, Stage.LEDGER: self._publish}

    def trade_in(self, present: Bools, past: Ints, rows: Rows) -> LocalTrade:
        """A home that is not present expects no trade."""
        since = past - self._first
        known = self._published[np.where(since < 0, since % self._per_day, since)]
        money, kwh, *_ = known.transpose(2, 3, 0, 1, 4)
        price = per_kwh(money, kwh)
        market, absent = self._of_store[rows], ~present[self._owner[rows]]
        cost = np.nan_to_num(self.charges.on(-price[_BUYERS]), nan=np.inf)[..., market]
        revenue = np.nan_to_num(price[_SELLERS], nan=-np.inf)[..., market]
        cost[..., absent], revenue[..., absent] = np.inf, -np.inf
        return LocalTrade(cost, revenue, *kwh[..., market] * self._share[rows])

    def mean_cost(self, end: int) -> Floats:
        """For each store, of a local kWh in the day before the step `end`. NaN without trade."""
        day = self._published[end - self._first - self._per_day : end - self._first, :, _BUYERS]
        money, kwh, *_ = day.sum(axis=0)
        return self.charges.on(per_kwh(-money, kwh))[self._of_store]

    def latest(self, step: Step) -> Latest:
        known = self._published[step.index - self._first - 1, :, _SELLERS]
        return Latest(known[_RECENT], known[_LARGEST], known[_LOWEST])

    def _rehearse(self, step: Step) -> None:
        if step.number or self._first < 0:
            return
        assert step.previous
        past = step.previous.copy()
        past.index -= self._per_day
        for _ in range(self._per_day):
            past = past.following()
            for phase in self._rehearsal:
                phase(past)
            self._publish(past)

    def _publish(self, step: Step) -> None:
        outcome, sides = step.outcome, 2 * self._markets
        side = self._market_of + self._markets * step.report.sells
        row = self._published[step.index - self._first].reshape(-1, sides)
        row[_MONEY] = sum_by(side, outcome.money, sides)
        row[_KWH] = sum_by(side, outcome.kwh, sides)
        if step.unshared:  # which is all that a key leaves for the stores
            by_key, _, price, kwh, _ = step.unshared
            kwh = np.maximum([kwh, -kwh], 0) / _REACH
            np.copyto(row[_KWH].reshape(2, -1), kwh, where=by_key)
            np.copyto(row[_MONEY].reshape(2, -1), kwh * [-price, price], where=by_key)
        last = per_kwh(row[_MONEY], row[_KWH])
        before = self._published[step.index - self._first - 1, _RECENT].ravel()
        row[_RECENT] = np.where(np.isnan(before), last, before + (last - before) / _LAG)
        row[_LARGEST], row[_LOWEST] = 0, np.inf
        np.maximum.at(row[_LARGEST], side, step.report.total_kwh)
        np.minimum.at(row[_LOWEST], side[step.report.owner], step.report.price)
