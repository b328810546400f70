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
from wattbid.market.hierarchy.local_supply import LocalSupply, worth_of_output
from wattbid.market.hierarchy.planning import Planning
from wattbid.market.hierarchy.terms import terms_at
from wattbid.market.ledger import transfer_rows
from wattbid.market.step import Component, Phases, Stage, Step
from wattbid.market.step_log import StepLog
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
    prepaid_kwh: Floats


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
        steps: int,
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
        self._end_value = terms.after_fee(settings.local_fee).end_value
        specs = terms.capacity_kwh, terms.step_kwh, terms.efficiency, 0.0
        batteries = Batteries(self._accounts, *np.outer(specs, np.ones(settings.markets)))
        nothing = np.zeros((2, len(Transfer))), np.zeros(settings.markets)
        self._state = Carried(_State(batteries, (), *nothing))
        self._fuel = StepLog(steps, "fuel_savings")
        # A microgrid's battery is connected where its most central member is.
        apart = np.linalg.norm(town.xy[:, None] - clustering.centres, axis=2)
        self._battery_site = apart.argmin(axis=0)
        self._log: list[dict[str, Any]] = []

    def phases(self) -> Phases:
        return {Stage.DEVICES: self._tell_islands, Stage.CONTROLLERS: self._serve}

    def contribute(self, record: Record) -> None:
        state, homes = self._state[record.steps_done], slice(len(self._of_home))
        kwh, money = state.transferred.tolist()
        stored, efficiency = state.batteries.stored_kwh, state.batteries.efficiency
        record.add_stored(self._accounts, stored * efficiency, self._end_value / efficiency)
        record.stored_value[self._accounts] += state.prepaid_kwh * self._settings.local_fee
        # Going without is no saving.
        unserved_kwh = record.ledger.by_account(homes).kwh[Flow.UNSERVED]
        retail = self._town.retail.fixed * (1 + self._settings.vat)
        record.unserved_value[homes] += unserved_kwh * retail
        self._fuel.add_to(record)
        record.figures = {
            "day_ahead_kwh": kwh[Transfer.BUNDLE],
            "sibling_kwh": kwh[Transfer.SIBLING] / 2,
            "deviation_charges": money[Transfer.DEVIATION],
            "export_revenue": money[Transfer.EXPORT_RIGHT],
        } | record.figures
        record.tables["microgrids"] = self._log[: record.steps_done * len(self._microgrids)]

    def _islands(self) -> dict[Controller, list[int]]:
        """The microgrids in each, by its top controller."""
        return {
            top: [self._microgrids.index(each) for each in reach(top)]
            for top in self._controllers
            if top.islanded
        }

    def _tell_islands(self, step: Step) -> None:
        if inside := [number for each in self._islands().values() for number in each]:
            step.cut_off = np.isin(self._of_home, inside)

    def _serve(self, step: Step) -> None:
        if any(map(is_removed, self._controllers)):
            raise InputError("a hierarchy cannot go on without its controllers. Build a new model.")
        plans, before = self._planning.plans, self._state[step.number]
        assert plans
        day, slot = plans.day, step.index - plans.day.steps.start
        # Deciding changes a policy's belief.
        policies = [copy(policy) for policy in (before.policies if slot else plans.policies)]
        islands = self._islands()
        flows = self._dispatch.flows(
            step, day, slot, before.batteries, policies, list(islands.values())
        )
        self._enter_homes(step, flows)
        batteries = self._enter_batteries(step, before.batteries, flows.into_battery)
        self._enter_generators(step, day, slot, flows, islands)
        self._enter_draws(step, day, slot, flows, list(islands))
        self._enter_fees(step, local := LocalSupply.of(flows, before.prepaid_kwh, batteries))
        transferred = before.transferred + self._transferred(step)
        self._state[step.number + 1] = _State(batteries, policies, transferred, local.prepaid_kwh)
        self._show(step, flows, batteries, policies)

    def _enter_homes(self, step: Step, flows: Flows) -> None:
        homes = np.arange(len(self._of_home))
        above = self._accounts[self._of_home]
        supplied, exported, curtailed = flows.supplied, flows.exported, step.spill(flows.curtailed)
        step.transfer(Transfer.SUPPLY, above, homes, supplied, supplied * step.retail_price)
        step.transfer(Transfer.FEED_IN, homes, above, exported, exported * step.feed_in_price)
        step.transfer(Transfer.EXPORT_RIGHT, above, homes, 0.0, flows.paid_to_export)
        step.post(Flow.UNSERVED, homes, flows.unserved)
        step.unserved_kwh = flows.unserved
        step.post(Flow.CURTAILED, homes, curtailed * (curtailed > 1e-12))
        step.surplus_kwh = step.surplus_kwh - exported - curtailed + supplied + flows.unserved
        step.overstated_kwh = 0.0  # the controller has made it good

    def _enter_batteries(self, step: Step, batteries: Batteries, flow: Floats) -> Batteries:
        step.post(Flow.WEAR, self._accounts, None, abs(flow) * self._settings.wear)
        step.other_injection_kwh = sum_by(self._battery_site, -flow, len(self._town.ids))
        return charge(batteries, batteries.possible_flow(flow), step)

    def _enter_generators(
        self, step: Step, day: Day, slot: int, flows: Flows, islands: dict[Controller, list[int]]
    ) -> None:
        """In an island, its top controller takes over the substation's contracts with them."""
        output = flows.output
        accounts = len(self._of_home) + np.arange(len(output))
        running = (output > NEGLIGIBLE_KWH) * self._settings.running_cost * self._step_hours
        fuel = output * self._town.generators.cost + running
        step.post(Flow.DISPATCH, accounts, output, fuel)
        worth = worth_of_output(flows, day.terms, slot, self._settings.local_fee)
        self._fuel.rows[step.number] = worth - fuel.sum()
        buyer = np.full(len(self._microgrids), self._account_of[self._controllers[-1].name])
        for top, inside in islands.items():
            buyer[inside] = self._account_of[top.name]
        # One that is turned down keeps its margin, and hands back the fuel that it spares.
        price = day.generated.unit_price
        money = output * price + flows.turned_down * (price - day.offered_cost)
        step.transfer(Transfer.COMMITMENT, accounts, buyer[self._of_generator], output, money)

    def _enter_fees(self, step: Step, local: LocalSupply) -> None:
        if fee := self._settings.local_fee:
            payers = np.append(self._accounts, self._account_of[self._controllers[-1].name])
            kwh = np.append(local.by_microgrid, local.by_substation)
            step.post(Flow.LOCAL_FEE, payers, None, fee * kwh)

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
            needed = top.committed_kwh + top.mismatch_kwh - flows.connected_output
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
