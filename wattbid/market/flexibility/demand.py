"""What the stores would draw in one step at each price, and what they then do draw."""

from typing import NamedTuple, Self

import numpy as np

from wattbid._arrays import NEGLIGIBLE_KWH, Floats, Ints, sum_by
from wattbid.market.flexibility.bands import Thresholds
from wattbid.market.flexibility.plan import Plan
from wattbid.market.flexibility.schedule import one_way
from wattbid.market.flexibility.stores import Stores


class Demand(NamedTuple):
    """Each store's least draw, and parts that it may draw on top. A home's best parts come first.

    For a battery the least draw is negative, and a part can be a discharge that it leaves undone.
    """

    stores: Stores
    plan: Plan
    # For each store:
    use: Floats
    unfed: Floats
    """Its level if it draws nothing."""
    least: Floats
    # For each of the stores' homes:
    freed: Floats
    """How much less its stores draw at the least than they would unplanned."""
    # For each part:
    store: Ints
    home: Ints
    kwh: Floats
    prices: Thresholds

    @classmethod
    def of(cls, stores: Stores, plan: Plan, step: int, level: Floats) -> Self:
        slot, limits, efficiency = step - plan.steps.start, plan.limits, stores.efficiency
        unfed = level * stores.keep - (use := limits.use[slot])
        low = np.maximum(limits.floor[slot], unfed - stores.out_kwh / efficiency)
        high = np.minimum(limits.ceiling[slot], unfed + limits.most_in[slot] * efficiency)
        least = stores.drawn_for(low - unfed)
        # Above the middle one it charges, and below it discharges.
        reach = np.array([high, np.maximum(unfed, low), low])[:, None]
        levels = np.minimum(np.maximum(plan.levels[slot], reach[1:]), reach[:-1])
        sizes, bands = (levels[:, :-1] - levels[:, 1:]).ravel(), plan.bands
        parts = (sizes >= NEGLIGIBLE_KWH).nonzero()[0]
        rise, store = plan.rise[slot], bands.store[parts]
        parts = parts[np.lexsort((-bands.prices[0][parts] * rise[store], stores.home[store]))]
        store, kwh = bands.store[parts], sizes[parts] / bands.gain[parts]
        home, prices = stores.home[store], bands.prices.take(parts, axis=1) * rise[store]
        freed = sum_by(stores.home, use - least, len(stores.homes))
        return cls(stores, plan, use, unfed, least, freed, store, home, kwh, Thresholds(*prices))

    def by_home(self, values: Floats) -> Floats:
        """For each of the stores' homes, from a value for each part."""
        return sum_by(self.home, values, len(self.freed))


def kwh_before(home: Ints, kwh: Floats) -> Floats:
    """Six times as fast as `sum_before_in_group`. What it rounds off is left to the grid."""
    running: Floats = np.add.accumulate(kwh) - kwh
    return running - running[home.searchsorted(home)]


class Choice(NamedTuple):
    """For each part: the kWh that are drawn even from the grid, those that may come on top of them
    from its home's surplus, and all that it is filled with.
    """

    demand: Demand
    firm: Floats
    optional: Floats
    fill: Floats

    @classmethod
    def at(cls, demand: Demand, step: int, retail: Floats, feed_in: Floats) -> Self:
        """The prices are for each of the town's homes. Only what is firm is filled yet."""
        stores, store, prices, plan = demand.stores, demand.store, demand.prices, demand.plan
        owner = stores.owner[store]
        retail, feed_in = retail[owner], feed_in[owner]
        if plan.exports is not None:
            retail, feed_in = one_way(retail, feed_in, plan.exports[step - plan.steps.start, store])
        firm = np.minimum(demand.kwh, stores.unhurried_kwh[store] * (prices.no_hurry > retail))
        np.copyto(firm, demand.kwh, where=prices.at_once > retail)
        return cls(demand, firm, (demand.kwh - firm) * (prices.ask > feed_in), firm)

    def given(self, surplus_kwh: Floats) -> tuple[Self, Floats]:
        """If the homes have this much left with their stores unplanned. Also what then remains."""
        demand, homes = self.demand, self.demand.stores.homes
        spare = surplus_kwh[homes] + demand.freed - demand.by_home(self.firm)
        more = spare[demand.home] - kwh_before(demand.home, self.optional)
        more = np.minimum(np.maximum(more, 0), self.optional)
        left = surplus_kwh.copy()
        left[homes] = spare - demand.by_home(more)
        return type(self)(demand, self.firm, self.optional, self.firm + more), left

    def taking(self, spilled_kwh: Floats) -> tuple[Self, Floats]:
        """Any part is worth energy that would be thrown away. Also what each home's stores take."""
        demand, homes = self.demand, self.demand.stores.homes
        room = demand.kwh - self.fill
        more = spilled_kwh[homes][demand.home] - kwh_before(demand.home, room)
        more, taken = more.clip(0, room), np.zeros(len(spilled_kwh))
        taken[homes] = demand.by_home(more)
        return self._replace(fill=self.fill + more), taken

    @property
    def draw_kwh(self) -> Floats:
        """For each store."""
        demand = self.demand
        return demand.least + sum_by(demand.store, self.fill, len(demand.least))

    @property
    def level(self) -> Floats:
        """For each store, after that draw."""
        return self.demand.unfed + self.demand.stores.stored_by(self.draw_kwh)
