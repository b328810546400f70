"""The stores of the town that has a market, and their entries in its ledger."""

from functools import partial

import numpy as np

from wattbid._arrays import sum_by
from wattbid.market.carried import Carried
from wattbid.market.flexibility.demand import Choice
from wattbid.market.flexibility.local_prices import LocalPrices
from wattbid.market.flexibility.plan import Planner
from wattbid.market.flexibility.planned_stores import PlannedStores
from wattbid.market.flexibility.stores import BATTERY, HEAT_PUMP, Stores
from wattbid.market.step import Step
from wattbid.market.step_log import StepLog
from wattbid.results.flows import Flow
from wattbid.results.record import Record
from wattbid.scenario.town import Town


class TradingStores(PlannedStores):
    """They also plan with the local prices, and anew when one of their homes leaves or joins."""

    def __init__(
        self, town: Town, stores: Stores, first_charge: float, steps: range, prices: LocalPrices
    ) -> None:
        super().__init__(town, stores, first_charge, steps, prices.charges.vat)
        self._prices, self._is_battery = prices, stores.kind == BATTERY
        self._loses_as = stores.home + len(stores.homes) * (stores.kind == HEAT_PUMP)
        self._in_the_baseline = Carried[Choice | None](None)
        self._log = StepLog(len(steps), "shifted_kwh", "moved_kwh")

    def contribute(self, record: Record) -> None:
        """What they hold beyond the baseline's stores counts at the local price, if that is lower.

        They could have bought it for that in a later step, so the retail price would flatter them.
        """
        done, alone = record.steps_done, self._in_the_baseline[record.steps_done]
        level, retail = self.state[done].level, self.retail_after(done)
        in_both = np.zeros(len(level)) if done else level
        if alone:
            in_both[np.isin(self.stores.owner, alone.demand.stores.owner)] = alone.level
        local = self._prices.mean_cost(self.steps.start + done) / (1 + self.vat)
        self.add_worth(record, in_both, retail)
        self.add_worth(record, level - in_both, np.fmin(retail, local))
        self._log.add_to(record)

    def planner(self, step: Step) -> Planner:
        trade = partial(self._prices.trade_in, step.present)
        return Planner(self.town, self.stores, self.vat, trade)

    def news(self, step: Step) -> object:
        return super().news(step), step.present[self.stores.homes].tobytes()

    def finish(self, step: Step) -> None:
        assert step.stores
        moved = self.keep(step) - step.stores.demand.use
        self._in_the_baseline[step.end] = step.baseline_stores
        stores, homes, level = self.stores, self.stores.homes, self.state[step.end].level
        change = level - self.state[step.number].level
        by_home = sum_by(stores.home, change, len(homes))
        step.post(Flow.CHARGE, homes, charged := np.maximum(by_home, 0))
        step.post(Flow.DISCHARGE, homes, charged - by_home)
        lost = sum_by(self._loses_as, moved - change, 2 * len(homes))
        step.post(Flow.BATTERY_LOSS, homes, lost[: len(homes)])
        step.post(Flow.HEAT_LOSS, homes, lost[len(homes) :])
        self._log.rows[step.number] = -np.add.reduce(np.minimum(moved, 0)), np.add.reduce(moved)
        if len(stored := level[self._is_battery]):
            step.batteries = step.batteries.holding(stored)
