"""Making each day's plans as it begins, and applying them to its steps."""

from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from wattbid._arrays import Floats, Ints
from wattbid.agents.control.policies import Policy
from wattbid.agents.participants import Generator, Participant, forms_own_orders
from wattbid.errors import InputError, blamed
from wattbid.market.hierarchy.day import Day
from wattbid.market.observer import Observer
from wattbid.market.report_rows import check_plain
from wattbid.market.reports import StrategyGroups
from wattbid.market.step import Component, Phases, Stage, Step
from wattbid.market.step_log import StepLog
from wattbid.mechanisms.books.orders import OrderBook
from wattbid.results.record import Record
from wattbid.scenario.hierarchy import Hierarchy
from wattbid.scenario.town import Town


class Plans(NamedTuple):
    """`policies` are the microgrids' at midnight, and `added_load` is [home, slot]."""

    day: Day
    policies: tuple[Policy, ...]
    added_load: Floats


class Planning(Component):
    """`plans` are those of the step in progress, from the stage DEVICES on."""

    def __init__(
        self,
        settings: Hierarchy,
        town: Town,
        market_of: Ints,
        strategies: StrategyGroups,
        participants: Iterable[Participant],
        observer: Observer,
        steps: int,
    ) -> None:
        for each in participants:
            if isinstance(each, Generator) and forms_own_orders(each):
                raise InputError(
                    f"{type(each).__name__}.form_orders cannot count in a hierarchy, where "
                    "generators sell only a day ahead. Set generator_cost and generator_kw, or "
                    "give them a strategy."
                )
        self._settings, self._town, self._market_of = settings, town, market_of
        self._strategies, self._observer = strategies, observer
        self.plans: Plans | None = None
        self._days: dict[int, dict[str, object]] = {}
        self._log = StepLog(steps, "unshifted_net_load_kwh", "net_load_kwh")

    def phases(self) -> Phases:
        return {Stage.DEVICES: self._apply}

    def opens_early(self) -> bool:
        return True

    def contribute(self, record: Record) -> None:
        self._log.add_to(record)
        record.tables["days"] = [row for n, row in self._days.items() if n < record.steps_done]

    def _apply(self, step: Step) -> None:
        if not self.plans or step.index not in self.plans.day.steps:
            self.plans = self._plan(step)
        day = self.plans.day
        added = self.plans.added_load[:, step.index - self.plans.day.steps.start]
        step.set_load(step.load_kwh + added)
        # The generators have sold their output the day before.
        step.generator_kwh = np.zeros_like(step.generator_kwh)
        step.request_rule = self._settings.requests
        held = {"bundles": day.bought.auction, "commitment": day.generated.auction}
        step.day_ahead = {name: auction for name, auction in held.items() if auction}
        draw = float(step.load_kwh.sum() - step.renewable_kwh.sum())
        self._log.rows[step.number] = draw - added.sum(), draw

    def _plan(self, step: Step) -> Plans:
        settings, town = self._settings, self._town
        report = partial(self._offers_as_reported, step)
        yesterday = self.plans.day if self.plans else None
        day = Day(settings, town, self._market_of, report, step.present, step.index, yesterday)
        policies = tuple(day.policy(n, settings.controller) for n in range(settings.markets))
        self._days[step.number] = day.figures()
        return Plans(day, policies, day.added_load())

    def _offers_as_reported(self, step: Step, offers: OrderBook) -> OrderBook:
        observe = partial(self._observer.of, step)
        _, reported, asked = self._strategies.report(offers, ("day", step.number), observe)
        for group, own, told in asked:
            with blamed("strategy", self._strategies.groups[group][0].name):
                check_plain(own, told, "a generator's offer for the day ahead")
        return reported
