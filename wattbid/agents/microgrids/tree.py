"""The controllers of a town, and their part in each step."""

from typing import TYPE_CHECKING, Any

import numpy as np

from wattbid._arrays import NEGLIGIBLE_KWH, Bools, Floats, Ints, sum_by
from wattbid.agents.batteries import Batteries
from wattbid.agents.microgrids.controller import Controller
from wattbid.agents.microgrids.day import Day
from wattbid.agents.microgrids.dispatch import Position, balance_island, island_quotas
from wattbid.agents.microgrids.export_quota import QuotaDesk, export_values
from wattbid.results.flows import Flow, Transfer
from wattbid.results.ledger import Ledger
from wattbid.scenario.hierarchy import Hierarchy

if TYPE_CHECKING:
    from wattbid.model import MarketModel


class Tree:
    """Each market is a microgrid. Its controller supplies its homes, at their own tariffs."""

    def __init__(self, model: "MarketModel", settings: Hierarchy) -> None:
        self._model, self._settings, self._town = model, settings, model._town
        town, count = model._town, settings.markets
        self.controllers = _controllers(model, settings)
        self.microgrids = self.controllers[:count]
        self._accounts = np.array([each._account for each in self.microgrids])
        self._home_market, self._generator_market = np.split(
            model.clustering.labels, [len(town.prosumers.ids)]
        )
        self._homes = [np.flatnonzero(self._home_market == n) for n in range(count)]
        self._desks = [
            QuotaDesk(settings, each.name, n, self._homes[n], town)
            for n, each in enumerate(self.microgrids)
        ]
        self._step_hours = town.prosumers.profiles.step_hours
        terms = settings._terms(np.arange(24.0), self._step_hours)
        self._end_value = terms.end_value
        each = np.ones(count)
        self._batteries = Batteries(
            terms.capacity_kwh * each, terms.step_kwh * each, terms.efficiency * each, start=0
        )
        # A microgrid's battery is connected where its most central member is.
        apart = np.linalg.norm(town.xy[:, None] - model.clustering.centres, axis=2)
        self._battery_site: Ints = apart.argmin(axis=0)
        self.day: Day | None = None
        self.days: list[dict[str, object]] = []
        self.log: list[dict[str, Any]] = []
        self.demand: list[tuple[float, float]] = []
        self.battery_injection = np.zeros(len(town.ids))

    def added_load(self, step: int) -> Floats:
        """At the start of a step. The first of a day sets off the day's planning."""
        if not self.day or step not in self.day.steps:
            day = Day(self._model, self._settings, step)
            for number, microgrid in enumerate(self.microgrids):
                microgrid._policy = day.policy(number, self._settings.controller)
            self.day, self._added_load = day, day.added_load()
            self.days.append(day.figures())
        self._step, self._slot = step, step - self.day.steps.start
        return self._added_load[:, self._slot]

    def stored_value(self) -> float:
        return float(self._batteries.stored_kwh.sum() * self._end_value)

    def serve(self, left: Floats, ledger: Ledger) -> Floats:
        """Take what local trade has left each home. Gives back what is for its own battery.

        A home that has left the community gets all back, and deals with the utility.
        """
        assert self.day
        population, count = self._model._population, len(self.microgrids)
        member = population.present[: len(left)]
        own_flow = population.batteries.possible_flow(left)
        short = np.maximum(own_flow - left, 0)
        offered, value = export_values(
            np.maximum(left, 0) * member, population.batteries, self._town
        )
        scheduled = self.day.generated.kwh[:, self._slot]
        position = Position(
            short=sum_by(self._home_market, short * member, count),
            firm=sum_by(self._home_market, offered[:, 0], count),
            spare=sum_by(self._home_market, offered.sum(axis=1), count),
            scheduled=sum_by(self._generator_market, scheduled, count),
            low=-self._batteries.max_discharge_kwh,
            high=self._batteries.max_charge_kwh,
        )
        flow, quota, root = self._decide(position)
        exported, paid = np.zeros((2, len(left)))
        for homes, desk, kwh in zip(self._homes, self._desks, quota.tolist(), strict=True):
            exported[homes], paid[homes] = desk.allot(kwh, offered, value, self._step)
        taken = sum_by(self._home_market, exported, count)
        running, served = np.ones((2, count))
        for _, inside in self._islands():
            balance = balance_island(Position(*(part[inside] for part in position)), taken[inside])
            flow[inside], running[inside], served[inside] = (
                balance.flow,
                balance.running,
                balance.served,
            )

        cut_off = np.array([each.islanded for each in root])
        looked_after = member | cut_off[self._home_market]
        supplied = short * member * served[self._home_market]
        unserved = (short - supplied) * looked_after
        curtailed = np.maximum(left - exported - np.maximum(own_flow, 0), 0) * looked_after
        self._enter_homes(ledger, supplied, exported, paid, unserved, curtailed)
        self._enter_batteries(ledger, flow)
        output = scheduled * running[self._generator_market]
        self._enter_generators(ledger, output, root)
        draw = sum_by(self._home_market, supplied, count) + flow - taken
        self._enter_draws(
            ledger, draw, float(output[~cut_off[self._generator_market]].sum()), cut_off
        )
        self._record(quota, draw)
        remainder: Floats = left - exported - curtailed + supplied + unserved
        return remainder

    def _islands(self) -> list[tuple[Controller, list[int]]]:
        """Each branch that is cut off, with the microgrids that it still reaches."""
        return [
            (top, [self.microgrids.index(each) for each in top._reach()])
            for top in self.controllers
            if top.islanded
        ]

    def _decide(self, position: Position) -> tuple[Floats, Floats, list[Controller]]:
        """Each microgrid's battery flow, its quota, and the top of the part that it belongs to."""
        flow, least = np.zeros((2, len(self.microgrids)))
        for number, each in enumerate(self.microgrids):
            assert each._policy
            net = float(position.firm[number] - position.short[number])
            flow[number] = each._policy.decide(self._slot, each.stored_kwh, net)
            least[number] = each._policy.terms.least_draw(self._slot)
        quota = (position.short + flow - least).clip(0, position.spare)
        root = [self.controllers[-1]] * len(flow)
        for top, inside in self._islands():
            quota[inside] = island_quotas(Position(*(part[inside] for part in position)))
            for number in inside:
                root[number] = top
        return flow, quota, root

    def _enter_homes(
        self,
        ledger: Ledger,
        supplied: Floats,
        exported: Floats,
        paid: Floats,
        unserved: Floats,
        curtailed: Floats,
    ) -> None:
        homes, above, town = np.arange(len(paid)), self._accounts[self._home_market], self._town
        ledger.transfer(Transfer.SUPPLY, above, homes, supplied, supplied * town.retail_price)
        ledger.transfer(Transfer.FEED_IN, homes, above, exported, exported * town.feed_in_price)
        ledger.transfer(Transfer.EXPORT_RIGHT, above, homes, 0.0, paid)
        ledger.post(Flow.UNSERVED, homes, unserved)
        ledger.post(Flow.CURTAILED, homes, curtailed * (curtailed > 1e-12))

    def _enter_batteries(self, ledger: Ledger, flow: Floats) -> None:
        self._batteries.absorb_and_post(flow, ledger, self._accounts)
        ledger.post(Flow.WEAR, self._accounts, 0.0, abs(flow) * self._settings.wear)
        self.battery_injection = sum_by(self._battery_site, -flow, len(self._town.ids))
        for each, kwh in zip(self.microgrids, self._batteries.stored_kwh.tolist(), strict=True):
            each.stored_kwh = kwh

    def _enter_generators(self, ledger: Ledger, output: Floats, root: list[Controller]) -> None:
        """In an island, its top controller takes over the substation's contracts with them."""
        assert self.day
        accounts = len(self._home_market) + np.arange(len(output))
        running = (output > NEGLIGIBLE_KWH) * self._settings.running_cost * self._step_hours
        ledger.post(Flow.DISPATCH, accounts, output, output * self._town.generators.cost + running)
        buyer = np.array([each._account for each in root])[self._generator_market]
        ledger.transfer(
            Transfer.COMMITMENT, accounts, buyer, output, output * self.day.generated.unit_price
        )

    def _enter_draws(self, ledger: Ledger, draw: Floats, generated: float, cut_off: Bools) -> None:
        """Deliver the bundles, settle mismatches level by level, and the rest with the utility."""
        assert self.day
        terms, bought, top = self.day.terms, self.day.bought, self.controllers[-1]
        committed = bought.kwh[:, self._slot] * ~cut_off
        money = committed * (self._settings.day_ahead_price + bought.unit_price)
        ledger.transfer(Transfer.BUNDLE, top._account, self._accounts, committed, money)
        for each, own, kwh in zip(self.microgrids, committed.tolist(), draw.tolist(), strict=True):
            each.committed_kwh, each.mismatch_kwh = own, kwh - own
        buy, sell = float(terms.buy_price[self._slot]), float(terms.sell_price[self._slot])
        between = (buy + sell) / 2
        for island, _ in self._islands():
            island._gather()
            island._settle(ledger, between, between, 0.0)
        if not top.islanded:
            top._settle(ledger, between, buy if top._gather() > 0 else sell, terms.penalty)
            needed = top.committed_kwh + top.mismatch_kwh - generated
            flow, price = (Flow.IMPORT, buy) if needed > 0 else (Flow.EXPORT, sell)
            ledger.post(flow, top._account, abs(needed), abs(needed) * price)

    def _record(self, quota: Floats, draw: Floats) -> None:
        population = self._model._population
        shifted = float(population.load_kwh.sum() - population.renewable_kwh.sum())
        self.demand.append((shifted - float(self._added_load[:, self._slot].sum()), shifted))
        for each, own, kwh in zip(self.microgrids, quota.tolist(), draw.tolist(), strict=True):
            each.quota_kwh = own
            figures = {
                "committed_kwh": each.committed_kwh,
                "draw_kwh": kwh,
                "stored_kwh": each.stored_kwh,
            }
            beliefs = {f"belief_{mode}": chance for mode, chance in enumerate(each.belief)}
            self.log.append({"microgrid": each.name, **figures, "quota_kwh": own, **beliefs})


def _controllers(model: "MarketModel", settings: Hierarchy) -> tuple[Controller, ...]:
    """Microgrids, feeders, substation. Neighbours from west to east share a feeder."""
    made: list[Controller] = []

    def make(name: str, level: Any, children: tuple[Controller, ...] = ()) -> Controller:
        account = len(model._town.ids) + settings.markets + len(made)
        made.append(model.controller_class(model, name, level, account, children))
        return made[-1]

    microgrids = [make(f"M{n}", "microgrid") for n in range(settings.markets)]
    groups = np.array_split(np.arange(settings.markets), min(settings.feeders, settings.markets))
    feeders = [
        make(f"F{n}", "feeder", tuple(microgrids[m] for m in group))
        for n, group in enumerate(groups)
    ]
    make("S", "substation", tuple(feeders))
    return tuple(made)
