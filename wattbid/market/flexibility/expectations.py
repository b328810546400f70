"""What a store expects to be able to buy and sell, from the days before and published prices."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wattbid._arrays import Floats, Ints
from wattbid.market.flexibility.stores import Stores
from wattbid.scenario.town import Series, Town

PAST_DAYS, DAYS_AHEAD = 7, 2

type Rows = slice | Ints


class LocalTrade(NamedTuple):
    """[past day, slot, store]: what a local kWh cost and earned, and how many it could have had."""

    cost: Floats
    revenue: Floats
    kwh: Floats


class Source(NamedTuple):
    """Energy that some stores can have: so many kWh of their level, at a price for each.

    It may be drawn, or be a discharge that is left undone. Both arrays broadcast to
    [past day, day ahead, slot, store], and the past days' kWh add up to their mean.
    """

    rows: Rows
    kwh: Floats
    price: Floats


def past_steps(step: int, steps_a_day: int) -> Ints:
    """[past day, slot] for the slots from `step` on. With no whole day behind, it is that step."""
    days = min(PAST_DAYS, step // steps_a_day)
    if not days:
        return np.full((1, steps_a_day), step)
    return step - steps_a_day * np.arange(1, days + 1)[:, None] + np.arange(steps_a_day)


def sources(
    town: Town, stores: Stores, step: int, vat: float, local: LocalTrade | None
) -> Iterator[Source]:
    """Each of the past days counts alike. A home's other devices are taken to run unplanned."""
    homes, per_day = town.prosumers, town.prosumers.profiles.steps_a_day
    past, ahead = past_steps(step, per_day), range(step, step + DAYS_AHEAD * per_day)
    retail, feed_in = (
        tariff.foreseen(ahead, stores.owner, per_day).reshape(1, DAYS_AHEAD, per_day, -1)
        for tariff in (town.retail, town.feed_in)
    )
    retail = retail * (1 + vat)
    buying, selling = [retail], [feed_in]
    if local:
        buying.append(np.minimum(retail, local.cost[:, None]))
        selling.append(np.maximum(feed_in, local.revenue[:, None]))

    def of_owners(series: Series) -> Floats:
        kwh = series.scales[stores.owner] @ series.factors[past.ravel()].T
        return np.ascontiguousarray(kwh.T).reshape(*past.shape, -1)

    surplus = of_owners(homes.renewable) - of_owners(homes.load) + (use := stores.use_in(past))
    if local:  # Unplanned, it would have bid for its whole use, so it counts on that much.
        local = local._replace(kwh=np.maximum(local.kwh, use))
    own_sun, own_load = surplus.clip(0, stores.in_kwh), (-surplus).clip(0, stores.out_kwh)
    # Whose they are, the kWh at the meter, the utility's and the local price, and what each stores.
    every, batteries = slice(None), np.flatnonzero(stores.out_kwh)
    for rows, at_meter, prices, gain in (
        (every, own_sun, selling, stores.efficiency),
        (every, stores.in_kwh - own_sun, buying, stores.efficiency),
        (batteries, own_load, buying, 1 / stores.efficiency),
        (batteries, stores.out_kwh - own_load, selling, 1 / stores.efficiency),
    ):
        kwh, weight = at_meter[..., rows], gain[rows] / len(past)
        with_utility = kwh.sum(axis=0)
        if local:
            traded = np.minimum(kwh, local.kwh[..., rows])
            with_utility -= traded.sum(axis=0)
            yield Source(rows, (traded * weight)[:, None], prices[1][..., rows] / gain[rows])
        yield Source(rows, with_utility * weight, prices[0][..., rows] / gain[rows])
