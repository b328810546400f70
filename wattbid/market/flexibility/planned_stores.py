"""The stores' part in a step: they plan, and then draw what is best after the trading."""

from typing import NamedTuple

from wattbid._arrays import Floats
from wattbid.market.carried import Carried
from wattbid.market.flexibility.demand import Choice, Demand
from wattbid.market.flexibility.plan import Plan, Planner
from wattbid.market.flexibility.stores import BATTERY, Stores
from wattbid.market.step import Component, Phases, Stage, Step
from wattbid.results.record import Record
from wattbid.scenario.town import Town


class _State(NamedTuple):
    """`news` is what was known when the plan was made."""

    level: Floats
    plan: Plan | None
    news: object


def with_a_choice(town: Town, stores: Stores, first_charge: float) -> Stores:
    """With no market, a home has nothing to plan without sun, moving prices or a first charge."""
    homes, retail = town.prosumers, town.retail.fixed
    is_plain = (retail > 0) & (town.feed_in.fixed <= retail)  # A moving price is NaN here.
    is_plain &= (homes.renewable.scales.sum(axis=1) == 0) & (homes.battery_kwh * first_charge == 0)
    return stores.among(~is_plain[stores.owner])


class PlannedStores(Component):
    """These plan against the tariff alone: after each day, and whenever prices are published.

    `first_charge` is a share of each battery's capacity. The other stores start as if unplanned.
    """

    def __init__(
        self, town: Town, stores: Stores, first_charge: float, steps: range, vat: float
    ) -> None:
        self.town, self.stores, self.steps, self.vat = town, stores, steps, vat
        first = stores.capacity_kwh * first_charge * (stores.kind == BATTERY)
        self.state = Carried(_State(first, None, None))
        tariffs = town.retail.published, town.feed_in.published
        self._published = [each for each in tariffs if each is not None]

    def phases(self) -> Phases:
        return {Stage.DEVICES: self._plan, Stage.STORES: self._choose, Stage.GRID: self.finish}

    def contribute(self, record: Record) -> None:
        level = self.state[record.steps_done].level
        self.add_worth(record, level, self.retail_after(record.steps_done))

    def planner(self, step: Step) -> Planner:
        return Planner(self.town, self.stores, self.vat, None)

    def news(self, step: Step) -> object:
        """Whatever calls for a new plan when it changes."""
        has_seen_a_day = step.index >= self.town.prosumers.profiles.steps_a_day
        return has_seen_a_day, [known[step.index] for known in self._published]

    def retail_after(self, steps_done: int) -> Floats:
        """For each store, a careful guess at its home's later price."""
        latest = self.steps.start + max(steps_done - 1, 0)
        per_day = self.town.prosumers.profiles.steps_a_day
        return self.town.retail.expected_after(latest, per_day)[self.stores.owner]

    def add_worth(self, record: Record, level: Floats, price: Floats) -> None:
        """A kWh that a store is ahead need not be bought later."""
        record.add_stored(self.stores.owner, level * self.stores.efficiency, price)

    def finish(self, step: Step) -> None:
        self.keep(step)

    def keep(self, step: Step) -> Floats:
        """Carry the levels on to the next step, and give each store's draw."""
        assert step.stores
        demand, draw = step.stores.demand, step.stores.draw_kwh
        level = demand.unfed + self.stores.stored_by(draw)
        self.state[step.end] = _State(level, demand.plan, self.news(step))
        return draw

    def _plan(self, step: Step) -> None:
        level, plan, news = self.state[step.number]
        if not plan or step.index not in plan.steps or news != self.news(step):
            alone = step.baseline_stores.demand.plan if step.baseline_stores else None
            plan = self.planner(step).plan(step.index, level, alone)
        demand = Demand.of(self.stores, plan, step.index, level)
        retail = step.retail_price * (1 + self.vat) if self.vat else step.retail_price
        step.stores = Choice.at(demand, step.index, retail, step.feed_in_price)

    def _choose(self, step: Step) -> None:
        assert step.stores
        step.stores, left = step.stores.given(step.surplus_kwh + step.overstated_kwh)
        step.surplus_kwh = left - step.overstated_kwh
