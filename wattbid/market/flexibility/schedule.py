"""A home's schedule: how its stores divide its sun and its load, and when it feeds in.

A store's own plan takes the rest of its home as given, and needs buying to cost no less than
feeding in pays. A schedule supplies both, from one programme for the whole home and a mean day.
"""

from typing import NamedTuple, Self

import numpy as np

from wattbid._arrays import NEGLIGIBLE_KWH, Bools, Floats, Ints, sum_by
from wattbid.market.flexibility.expectations import Past, Prices, usual_limits
from wattbid.market.flexibility.programme import Programme, add_stores
from wattbid.market.flexibility.stores import Stores

_NUDGE = 1e-5  # per kWh, so that ties fall as they do in the stores' own plans


class Schedule(NamedTuple):
    """For each step of some days: what a store's fellows draw, and if their home feeds in.

    In that of a whole home, `others` has a column for each store.
    """

    others: Floats
    exports: Bools

    @classmethod
    def of_home(
        cls, stores: Stores, level: Floats, steps: range, past: Past, prices: Prices
    ) -> Self:
        limits, lp = usual_limits(stores, steps, past), Programme()
        usual = (past.surplus[..., 0] + past.use.sum(axis=-1)).mean(axis=0)
        surplus = np.resize(usual, len(steps))
        retail, feed_in = (each[:, 0] for each in prices)
        later = np.linspace(0, 1, len(steps))[:, None]
        nudge = _NUDGE * np.where(stores.is_car, later, 2 - later)
        charged, discharged = add_stores(lp, stores, limits, level, nudge)
        imported = lp.columns(retail, np.maximum(limits.most_in.sum(axis=1) - surplus, 0))
        exported = lp.columns(-feed_in, np.maximum(stores.out_kwh.sum() + surplus, 0))
        meter = lp.rows(surplus, equal=True)
        lp.add(meter, imported, -1)
        lp.add(meter, exported, 1)
        lp.add(meter[:, None], charged, 1)
        lp.add(meter[:, None], discharged, -1)
        dear = feed_in > retail
        lp.either(imported[dear], exported[dear])
        flows = np.hstack([charged, discharged[:, stores.out_kwh > 0]])[dear]
        signs = np.where(np.arange(flows.shape[1]) < len(stores), 1, -1)
        _divide_steps(lp, exported[dear], surplus[dear], flows, signs)
        for battery in charged.T[~stores.from_grid]:
            lp.either(battery, imported)
            lp.add(lp.rows(np.maximum(surplus, 0)), battery, 1)
        _, kwh = lp.solve()
        draw = kwh[charged] - kwh[discharged]
        return cls(draw.sum(axis=1, keepdims=True) - draw, kwh[exported] > kwh[imported])

    def of_store(self, place: int, days: int, steps_a_day: int) -> Self:
        """Beyond its end, its last day repeats."""
        steps, end = np.arange(days * steps_a_day), len(self.others)
        rows = np.where(steps < end, steps, end - steps_a_day + steps % steps_a_day)
        return type(self)(self.others[rows, place], self.exports[rows])

    def left_of(self, unfed: Floats) -> Floats:
        """[past day, day ahead, slot], from what its home had on those days before any store drew.

        A battery that is to cover the load frees no more on a day with less load than usual.
        """
        others, unfed = self.others.reshape(-1, unfed.shape[1]), unfed[:, None]
        most = np.maximum(unfed, unfed.mean(axis=0) - others)
        left: Floats = np.minimum(unfed - others, most)
        return left


def _divide_steps(lp: Programme, exported: Ints, surplus: Floats, flows: Ints, signs: Ints) -> None:
    """Until its way is settled, a meter may export for a part of a step and import for the rest.

    Each part must balance by itself, which keeps the programme close to what a home can do.
    `flows` is [step, flow], and those with a positive sign are drawn.
    """
    part, most = lp.columns(0, np.ones(len(exported))), lp.most(flows)
    meanwhile, balance = lp.columns(0, most), lp.rows(np.zeros(len(part)), equal=True)
    lp.add(balance, exported, 1)
    lp.add(balance, part, -surplus)
    lp.add(balance[:, None], meanwhile, signs)
    within, of_all, beside = lp.rows(np.array([0 * most, 0 * most, most]))
    lp.add(within, meanwhile, 1)
    lp.add(within, part[:, None], -most)
    lp.add(of_all, meanwhile, 1)
    lp.add(of_all, flows, -1)
    lp.add(beside, flows, 1)
    lp.add(beside, meanwhile, -1)
    lp.add(beside, part[:, None], most)


def homes_to_schedule(stores: Stores, past: Past, prices: Prices) -> Ints:
    """Their positions in `stores.homes`. In any other home, the stores' own plans suffice."""
    count, (retail, feed_in) = len(stores.homes), prices

    def in_home(values: Bools) -> Floats:
        return sum_by(stores.home, values.astype(float), count)

    has_sun = in_home((past.surplus + use_of_home(stores, past) > NEGLIGIBLE_KWH).any(axis=(0, 1)))
    prices_move = in_home((retail != retail[0]).any(axis=0))
    shares = (np.bincount(stores.home) > 1) & (has_sun + prices_move > 0)
    can_export = has_sun + in_home(stores.out_kwh > 0) > 0
    return np.flatnonzero(shares | (can_export & (in_home((feed_in > retail).any(axis=0)) > 0)))


def use_of_home(stores: Stores, past: Past) -> Floats:
    """[past day, slot, store]: that of all the stores under its roof."""
    return np.add.reduceat(past.use, stores.firsts[:-1], axis=-1)[..., stores.home]


def one_way(retail: Floats, feed_in: Floats, exports: Bools) -> Prices:
    """Where feeding in pays more, a home reckons only with the price of the way it has chosen."""
    return Prices(
        np.where(exports, np.maximum(retail, feed_in), retail),
        np.where(exports, feed_in, np.minimum(retail, feed_in)),
    )
