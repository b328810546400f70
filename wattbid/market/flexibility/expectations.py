"""What a store expects to be able to buy and sell, from the days before and published prices."""

from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np

from wattbid._arrays import Floats, Ints
from wattbid.market.devices.storage import home_batteries
from wattbid.market.flexibility.stores import Limits, Stores
from wattbid.scenario.town import Series, Town

PAST_DAYS = 7
_DAYS_AHEAD, _MOST_DAYS_AHEAD = 2, 28

type Rows = slice | Ints


class LocalTrade(NamedTuple):
    """[past day, slot, store]: what a local kWh cost and earned, and how many it could trade."""

    cost: Floats
    revenue: Floats
    to_buy_kwh: Floats
    to_sell_kwh: Floats


class Source(NamedTuple):
    """Energy that some stores can have: so many kWh of their level, at a price for each.

    It may be drawn, or be a discharge that is left undone. Both arrays broadcast to
    [past day, day ahead, slot, store], and the past days' kWh add up to their mean.
    """

    rows: Rows
    kwh: Floats
    price: Floats


class Past(NamedTuple):
    """[past day, slot, store]: its use, and what its home had left with all devices unplanned."""

    steps: Ints
    use: Floats
    surplus: Floats

    @classmethod
    def before(cls, step: int, town: Town, stores: Stores) -> Self:
        """The slots begin with that of `step`. With no whole day behind, that step fills them."""
        homes, per_day = town.prosumers, town.prosumers.profiles.steps_a_day
        days = np.arange(1, min(PAST_DAYS, step // per_day) + 1)[:, None]
        steps = step - per_day * days + np.arange(per_day)
        if not len(days):
            steps = np.full((1, per_day), step)

        def of_homes(series: Series) -> Floats:
            kwh = series.scales[stores.homes] @ series.factors[steps.ravel()].T
            return np.ascontiguousarray(kwh.T).reshape(*steps.shape, -1)

        surplus = of_homes(homes.renewable) - of_homes(homes.load)
        if not stores.out_kwh.any():
            _leave_to_simple_batteries(surplus, town, stores.homes)
        return cls(steps, stores.use_in(steps), surplus[..., stores.home])

    def among(self, rows: Rows) -> Self:
        return self._replace(use=self.use[..., rows], surplus=self.surplus[..., rows])


def _leave_to_simple_batteries(surplus: Floats, town: Town, homes: Ints) -> None:
    """The sun that a battery without a plan would store is not free for the home's other stores."""
    places = np.flatnonzero(town.prosumers.battery_kwh[homes])
    if not (surplus[..., places] > 0).any():
        return
    batteries = home_batteries(town.prosumers, 0)
    batteries = batteries.among(batteries.owner.searchsorted(homes[places]))
    by_slot = surplus[..., places].swapaxes(0, 1)
    for kwh in by_slot:  # to find the charge that each day begins with
        batteries = batteries.after(batteries.possible_flow(kwh))
    for slot, kwh in enumerate(by_slot):
        flow = batteries.possible_flow(kwh)
        surplus[:, slot, places] -= np.maximum(flow, 0)
        batteries = batteries.after(flow)


class Prices(NamedTuple):
    """[step, store]: its home's tariffs, with VAT."""

    retail: Floats
    feed_in: Floats

    @classmethod
    def foreseen(cls, town: Town, homes: Ints, steps: range, vat: float) -> Self:
        per_day = town.prosumers.profiles.steps_a_day
        retail = town.retail.foreseen(steps, homes, per_day) * (1 + vat)
        return cls(retail, town.feed_in.foreseen(steps, homes, per_day))


def days_ahead(stores: Stores, step: int, begun_by: int, steps_a_day: int) -> Ints:
    """For each store. A car plans to the end of any stay that has begun before that step."""
    days = np.ceil((stores.departure_after(begun_by) - step) / steps_a_day)
    return days.clip(_DAYS_AHEAD, _MOST_DAYS_AHEAD).astype(np.intp)


def usual_limits(stores: Stores, steps: range, past: Past) -> Limits:
    """As far as they are known: a car's present stay, and otherwise the past days' mean."""
    days = len(steps) // past.steps.shape[1]
    usual = [np.tile(each.mean(axis=0), (days, 1)) for each in stores.limits(past.steps)]
    is_known = np.array(steps)[:, None] < stores.departure_after(steps.start + 1)
    if steps.start in past.steps:  # One step says nothing of a car's later stays.
        usual = [each * ~stores.is_car for each in usual]
    pairs = zip(stores.limits(steps), usual, strict=True)
    return Limits(*(np.where(is_known, known, guess) for known, guess in pairs))


def sources(
    stores: Stores, most_in: Floats, prices: Prices, surplus: Floats, local: LocalTrade | None
) -> Iterator[Source]:
    """`surplus` is [past day, day ahead, slot, store]: what its home has if it draws nothing."""
    days, _, per_day, count = surplus.shape
    retail, feed_in = (each.reshape(1, -1, per_day, count) for each in prices)
    buying, selling = [retail], [feed_in]
    if local:
        buying += np.minimum(retail, local.cost[:, None]), local.to_buy_kwh[:, None]
        selling += np.maximum(feed_in, local.revenue[:, None]), local.to_sell_kwh[:, None]
    most_in = most_in.reshape(-1, per_day, count)
    own_sun, own_load = surplus.clip(0, most_in), (-surplus).clip(0, stores.out_kwh)
    # Whose they are, the kWh at the meter, their terms, what each stores, and if the utility may.
    every, batteries = slice(None), np.flatnonzero(stores.out_kwh)
    always = np.ones(count, bool)
    for rows, at_meter, (tariff, *market), gain, allowed in (
        (np.flatnonzero(own_sun.any(axis=(0, 1, 2))), own_sun, selling, stores.efficiency, always),
        (every, most_in - own_sun, buying, stores.efficiency, stores.from_grid),
        (batteries, own_load, buying, 1 / stores.efficiency, always),
        (batteries, stores.out_kwh - own_load, selling, 1 / stores.efficiency, always),
    ):
        kwh, weight = at_meter[..., rows], gain[rows] / days
        with_utility = kwh.sum(axis=0, keepdims=True)
        if market:
            price, most = (each[..., rows] for each in market)
            traded = np.minimum(kwh, most)
            with_utility -= traded.sum(axis=0)
            yield Source(rows, traded * weight, price / gain[rows])
        yield Source(rows, with_utility * weight * allowed[rows], tariff[..., rows] / gain[rows])
