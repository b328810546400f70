"""The controllers' part in each step: they serve their homes, and settle with each other."""

from collections.abc import Sequence
from copy import copy
from typing import Any, NamedTuple

import numpy as np

from wattbid._arrays import NEGLIGIBLE_KWH, Floats, sum_by
from wattbid.agents.base import is_removed
from wattbid.agents.control.policies import Policy
from wattbid.agents.controller import Controller
from wattbid.errors import InputError
from wattbid.grid.clustering import Clustering
from wattbid.market.carried import Carried
from wattbid.market.devices.batteries import charge
from wattbid.market.devices.storage import Batteries
from wattbid.market.hierarchy.balancing import Balancing, gather, reach
from wattbid.market.hierarchy.day import Day
from wattbid.market.hierarchy.dispatch import Dispatch, Flows
from wattbid.market.hierarchy.planning import Planning
from wattbid.market.hierarchy.terms import terms_at
from wattbid.market.ledger import transfer_rows
from wattbid.market.step import Component, Phases, Stage, Step
from wattbid.results.accounts import Accounts
from wattbid.results.flows import Flow, Transfer
from wattbid.results.record import Record
from wattbid.scenario.hierarchy import Hierarchy
from wattbid.scenario.town import Town


class _State(NamedTuple):
    """`transferred` has the kWh and the money so far, for each kind of transfer."""

    batteries: Batteries
    policies: Sequence[Policy]
    transferred: Floats


class Controllers(Component):
    """Each market is a microgrid. Its controller supplies its homes, at their own tariffs."""

    def __init__(
        self,
        settings: Hierarchy,
        town: Town,
        clustering: Clustering,
        accounts: Accounts,
        controllers: Sequence[Controller],
        planning: Planning,
    ) -> None:
        self._settings, self._town, self._planning = settings, town, planning
        self._controllers, self._microgrids = controllers, controllers[: settings.markets]
        first = accounts.controllers.start
        self._account_of = {each.name: first + n for n, each in enumerate(controllers)}
        self._accounts = first + np.arange(settings.markets)
        self._of_home, self._of_generator = np.split(clustering.labels, [len(town.prosumers.ids)])
        names = [each.name for each in self._microgrids]
        self._dispatch = Dispatch(settings, town, clustering.labels, names)
        self._step_hours = town.prosumers.profiles.step_hours
        terms = terms_at(settings, np.arange(24.0), self._step_hours)
        self._end_value = terms.end_value
        specs = terms.capacity_kwh, terms.step_kwh, terms.efficiency, 0.0
        batteries = Batteries(self._accounts, *np.outer(specs, np.ones(settings.markets)))
        self._state = Carried(_State(batteries, (), np.zeros((2, len(Transfer)))))
        # A microgrid's battery is connected where its most central member is.
        apart = np.linalg.norm(town.xy[:, None] - clustering.centres, axis=2)
        self._battery_site = apart.argmin(axis=0)
        self._log: list[dict[str, Any]] = []

    def phases(self) -> Phases:
        return {Stage.CONTROLLERS: self._serve}

    def contribute(self, record: Record) -> None:
        state, ledger = self._state[record.steps_done], record.ledger
        kwh, money = state.transferred.tolist()
        stored_value = state.batteries.stored_kwh.sum() * self._end_value
        savings = float(stored_value - ledger.bills(ledger.accounts.controllers).sum())
        record.other_savings += savings
        record.figures = {
            "controllers_savings": savings,
            "day_ahead_kwh": kwh[Transfer.BUNDLE],
            "sibling_kwh": kwh[Transfer.SIBLING] / 2,
            "deviation_charges": money[Transfer.DEVIATION],
            "export_revenue": money[Transfer.EXPORT_RIGHT],
        } | record.figures
        record.tables["microgrids"] = self._log[: record.steps_done * len(self._microgrids)]

    def _serve(self, step: Step) -> None:
        if any(map(is_removed, self._controllers)):
            raise InputError("a hierarchy cannot go on without its controllers. Build a new model.")
        plans, before = self._planning.plans, self._state[step.number]
        assert plans
        day, slot = plans.day, step.index - plans.day.steps.start
        # Deciding changes a policy's belief.
        policies = [copy(policy) for policy in (before.policies if slot else plans.policies)]
        islands = {
            top: [self._microgrids.index(each) for each in reach(top)]
            for top in self._controllers
            if top.islanded
        }
        scheduled = day.generated.kwh[:, slot] * ~step.removed[len(self._of_home) :]
        flows = self._dispatch.flows(
            step, slot, scheduled, before.batteries, policies, list(islands.values())
        )
        self._enter_homes(step, flows)
        batteries = self._enter_batteries(step, before.batteries, flows.into_battery)
        self._enter_generators(step, day, flows.output, islands)
        self._enter_draws(step, day, slot, flows, list(islands))
        transferred = before.transferred + self._transferred(step)
        self._state[step.number + 1] = _State(batteries, policies, transferred)
        self._show(step, flows, batteries, policies)

    def _enter_homes(self, step: Step, flows: Flows) -> None:
        homes = np.arange(len(self._of_home))
        above = self._accounts[self._of_home]
        town = self._town
        supplied, exported, curtailed = flows.supplied, flows.exported, flows.curtailed
        step.transfer(Transfer.SUPPLY, above, homes, supplied, supplied * town.retail_price)
        step.transfer(Transfer.FEED_IN, homes, above, exported, exported * town.feed_in_price)
        step.transfer(Transfer.EXPORT_RIGHT, above, homes, 0.0, flows.paid_to_export)
        step.post(Flow.UNSERVED, homes, flows.unserved)
        step.post(Flow.CURTAILED, homes, curtailed * (curtailed > 1e-12))
        step.surplus_kwh = step.surplus_kwh - exported - curtailed + supplied + flows.unserved

    def _enter_batteries(self, step: Step, batteries: Batteries, flow: Floats) -> Batteries:
        step.post(Flow.WEAR, self._accounts, None, abs(flow) * self._settings.wear)
        step.other_injection_kwh = sum_by(self._battery_site, -flow, len(self._town.ids))
        return charge(batteries, batteries.possible_flow(flow), step)

    def _enter_generators(
        self, step: Step, day: Day, output: Floats, islands: dict[Controller, list[int]]
    ) -> None:
        """In an island, its top controller takes over the substation's contracts with them."""
        accounts = len(self._of_home) + np.arange(len(output))
        running = (output > NEGLIGIBLE_KWH) * self._settings.running_cost * self._step_hours
        step.post(Flow.DISPATCH, accounts, output, output * self._town.generators.cost + running)
        buyer = np.full(len(self._microgrids), self._account_of[self._controllers[-1].name])
        for top, inside in islands.items():
            buyer[inside] = self._account_of[top.name]
        money = output * day.generated.unit_price
        step.transfer(Transfer.COMMITMENT, accounts, buyer[self._of_generator], output, money)

    def _enter_draws(
        self, step: Step, day: Day, slot: int, flows: Flows, islands: list[Controller]
    ) -> None:
        """Deliver the bundles, settle mismatches level by level, and the rest with the utility."""
        top, terms = self._controllers[-1], day.terms
        substation, committed = self._account_of[top.name], day.bought.kwh[:, slot] * ~flows.cut_off
        money = committed * (self._settings.day_ahead_price + day.bought.unit_price)
        step.transfer(Transfer.BUNDLE, substation, self._accounts, committed, money)
        for each, own, kwh in zip(
            self._microgrids, committed.tolist(), flows.draw.tolist(), strict=True
        ):
            each.committed_kwh, each.mismatch_kwh = own, kwh - own
        buy, sell = float(terms.buy_price[slot]), float(terms.sell_price[slot])
        balancing = Balancing(step, self._account_of, between := (buy + sell) / 2)
        for island in islands:
            gather(island)
            balancing.settle(island, between, 0.0)
        if not top.islanded:
            balancing.settle(top, buy if gather(top) > 0 else sell, terms.penalty)
            generated = float(flows.output[~flows.cut_off[self._of_generator]].sum())
            needed = top.committed_kwh + top.mismatch_kwh - generated
            imported, exported = np.maximum([[needed], [-needed]], 0.0)
            step.post(Flow.IMPORT, np.array([substation]), imported, imported * buy)
            step.post(Flow.EXPORT, np.array([substation]), exported, exported * sell)

    def _transferred(self, step: Step) -> Floats:
        rows = transfer_rows(step.transfers)
        # A feeder passes on what its microgrids settle, which must not count twice.
        rows = rows[:, rows[1:3].min(axis=0) <= self._accounts[-1]]
        return np.array([sum_by(rows[0].astype(np.intp), each, len(Transfer)) for each in rows[3:]])

    def _show(
        self, step: Step, flows: Flows, batteries: Batteries, policies: Sequence[Policy]
    ) -> None:
        """On the microgrids' agents, and in the log."""
        rows = []
        for n, each in enumerate(self._microgrids):
            each.stored_kwh, each.quota_kwh = float(batteries.stored_kwh[n]), float(flows.quota[n])
            each.belief = policies[n].belief
            rows.append(
                {
                    "step": step.number,
                    "microgrid": each.name,
                    "committed_kwh": each.committed_kwh,
                    "draw_kwh": float(flows.draw[n]),
                    "stored_kwh": each.stored_kwh,
                    "quota_kwh": each.quota_kwh,
                    **{f"belief_{mode}": chance for mode, chance in enumerate(each.belief)},
                }
            )
        self._log[step.number * len(rows) :] = rows
