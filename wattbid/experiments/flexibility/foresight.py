"""The least that a town's energy could cost, if its stores knew all that is to come."""

from typing import NamedTuple

import numpy as np

from wattbid._arrays import Floats, Ints, changes, sum_by
from wattbid.market.flexibility.programme import Programme, add_stores
from wattbid.market.flexibility.stores import Stores
from wattbid.scenario.town import Town


class Pool(NamedTuple):
    """A market's members, with the share that arrives on each one's way to its hub, and the fee."""

    members: Ints
    rate: Floats
    fee: Floats


class Levels(NamedTuple):
    """For each store: where it starts, and the least that it must end at."""

    first: Floats
    last: Floats


def least_cost(
    town: Town, stores: Stores, levels: Levels, steps: range, pool: Pool, local_charge: float | None
) -> float:
    """Of the pool's members: their bills with the utility, fuel and line charges.

    A buyer also pays `local_charge` on each local kWh. If that is None, nobody trades.

    A meter cannot import and export at once, which no linear programme can say exactly. This one
    allows a little more than a home can do, so no plan can cost less.
    """
    trades = local_charge is not None
    is_home = pool.members < len(town.prosumers.ids)
    homes, rows = pool.members[is_home], slice(steps.start, steps.stop)
    renewable, load = (
        (series.scales[homes] @ series.factors[rows].T).T
        for series in (town.prosumers.renewable, town.prosumers.load)
    )
    surplus = renewable - load
    retail, feed_in = (
        np.broadcast_to(tariff.at(rows)[..., homes], surplus.shape)
        for tariff in (town.retail, town.feed_in)
    )
    rate, fee = pool.rate[is_home], pool.fee[is_home]
    to_buy = fee / rate + (local_charge or 0)
    own = np.isin(stores.owner, homes)
    stores, levels = stores.among(own), Levels(*(each[own] for each in levels))
    plans, lp = np.isin(homes, stores.homes), Programme()
    market = lp.rows(np.zeros((len(steps), 1)), equal=True)

    spare, short = np.maximum(surplus, 0)[:, ~plans], np.maximum(-surplus, 0)[:, ~plans]
    untraded = (short * retail[:, ~plans] - spare * feed_in[:, ~plans]).sum()
    lp.add(market, lp.columns((feed_in + fee)[:, ~plans], spare * trades), rate[~plans])
    lp.add(market, lp.columns((to_buy - retail)[:, ~plans], short * trades), -1 / rate[~plans])
    generators = pool.members[~is_home] - len(town.prosumers.ids)
    most = (
        np.tile(town.generators.kw[generators], (len(steps), 1))
        * town.prosumers.profiles.step_hours
    )
    cost = town.generators.cost[generators] + pool.fee[~is_home]
    lp.add(market, lp.columns(cost, most * trades), pool.rate[~is_home])

    if len(stores):
        limits, home = stores.limits(steps), stores.home
        left = surplus[:, plans] + np.add.reduceat(
            limits.use, np.flatnonzero(changes(home)), axis=1
        )
        unbounded = np.full(left.shape, np.inf)
        imported = lp.columns(retail[:, plans], unbounded)
        exported = lp.columns(-feed_in[:, plans], unbounded)
        bought = lp.columns(to_buy[plans], unbounded if trades else 0 * left)
        sold = lp.columns(fee[plans], unbounded if trades else 0 * left)
        lp.add(market, sold, rate[plans])
        lp.add(market, bought, -1 / rate[plans])
        limits.floor[-1] = np.clip(levels.last - 1e-9, limits.floor[-1], limits.ceiling[-1])
        charged, discharged = add_stores(lp, stores, limits, levels.first)
        meter = lp.rows(left, equal=True)
        for columns, sign in (imported, -1), (bought, -1), (exported, 1), (sold, 1):
            lp.add(meter, columns, sign)
        lp.add(meter[:, home], charged, 1)
        lp.add(meter[:, home], discharged, -1)
        # Only a surplus or a discharge can leave a home, and less of it while that draws power.
        leaving, spare = lp.rows(np.maximum(left, 0)), np.maximum(left, 0)
        power = np.maximum(sum_by(home, stores.in_kwh, 0), np.maximum(spare, 1e-9))
        beyond_load = 1 + np.minimum(left, 0)[:, home] / np.maximum(stores.out_kwh, 1e-9)
        lp.add(leaving, exported, 1)
        lp.add(leaving, sold, 1)
        lp.add(leaving[:, home], charged, (spare / power)[:, home])
        lp.add(leaving[:, home], discharged, -np.maximum(beyond_load, 0))
        barred = ~stores.from_grid
        stored = lp.rows(spare[:, home[barred]])
        lp.add(stored, charged[:, barred], 1)
        lp.add(stored, bought[:, home[barred]], -1)
    return float(untraded + lp.solve()[0])
