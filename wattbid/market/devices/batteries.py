"""The homes' batteries where they do not plan: what they bid for, and what they take up."""

import numpy as np

from wattbid._arrays import NEGLIGIBLE_KWH, Floats, Ints, sum_by
from wattbid.market.carried import Carried
from wattbid.market.devices.storage import Batteries, home_batteries
from wattbid.market.step import Component, Offer, Phases, Stage, Step
from wattbid.results.flows import Flow
from wattbid.results.record import Record
from wattbid.scenario.town import Town


class HomeBatteries(Component):
    """A battery serves its own home first. Without PV there, it bids for its market's spare sun.

    A sharing key takes no bids. There it decides what to draw before the key is applied.
    """

    def __init__(self, town: Town, market_of: Ints, first_charge: float, first_step: int) -> None:
        homes = town.prosumers
        self._batteries = Carried(first := home_batteries(homes, first_charge))
        self._owner, self._market_of = first.owner, market_of[: len(homes.ids)]
        self._market = market_of[first.owner]
        self._sells = np.zeros(len(first.owner), dtype=bool)
        # Bought energy would only crowd out the free energy from a home's own roof.
        self._buys = homes.renewable.scales.sum(axis=1)[first.owner] == 0
        self._retail, self._first_step = town.retail, first_step
        self._steps_a_day = homes.profiles.steps_a_day
        self._efficiency = first.efficiency

    def phases(self) -> Phases:
        return {Stage.OFFERS: self._offer, Stage.STORAGE: self._absorb} if len(self._owner) else {}

    def takes_blocks(self) -> bool:
        return not len(self._owner)

    def contribute(self, record: Record) -> None:
        if len(self._owner):
            stored_kwh = self._batteries[record.steps_done].stored_kwh
            latest = self._first_step + max(record.steps_done - 1, 0)
            record.add_stored(self._owner, stored_kwh * self._efficiency, self._later_price(latest))

    def _later_price(self, index: int) -> Floats:
        """What a battery gives later spares its home the retail price."""
        return self._retail.expected_after(index, self._steps_a_day)[self._owner]

    def _offer(self, step: Step) -> None:
        batteries, surplus = self._batteries[step.number], step.to_trade_kwh[self._owner]
        own_flow = batteries.possible_flow(surplus)
        step.untraded_kwh = self._less(step.untraded_kwh, own_flow)
        unstored = self._less(step.to_trade_kwh, np.maximum(own_flow, 0))
        spare = sum_by(self._market_of, unstored * step.present[: len(unstored)], 0)
        if step.unshared:
            spare[step.unshared.by_key[: len(spare)]] = 0
            room = self._room(batteries, step)
            step.unshared, to_store = step.unshared.divided(self._owner, room)
            decided = np.where(to_store > 0, to_store, own_flow)
            step.untraded_kwh = self._less(step.untraded_kwh, decided - own_flow)
            step.battery_kwh = own_flow = decided
        if np.count_nonzero(spare > 0):
            to_store = self._shares_of(spare, self._room(batteries, step))
            bid = self._later_price(step.index) * self._efficiency * self._efficiency
            step.offers += (Offer(self._owner, self._sells, to_store, bid),)
            # A battery that hopes to charge holds its energy back until the market has cleared.
            own_flow = np.where(to_store > 0, 0, own_flow)
        step.to_trade_kwh = self._less(step.to_trade_kwh, own_flow)

    def _room(self, batteries: Batteries, step: Step) -> Floats:
        """For its neighbours' energy. A home cannot buy and sell in one step."""
        may_buy = step.present[self._owner] & (step.to_trade_kwh[self._owner] <= 0)
        return np.where(self._buys & may_buy, batteries.max_charge_kwh, 0.0)

    def _shares_of(self, spare_kwh: Floats, room_kwh: Floats) -> Floats:
        """Each market's net surplus, shared among its batteries by the room they have."""
        all_room = sum_by(self._market, room_kwh, len(spare_kwh))
        taken = np.minimum(np.maximum(spare_kwh, 0), all_room)
        wanted = room_kwh * (taken / np.maximum(all_room, NEGLIGIBLE_KWH))[self._market]
        return np.where(wanted >= NEGLIGIBLE_KWH, wanted, 0.0)

    def _absorb(self, step: Step) -> None:
        batteries = self._batteries[step.number]
        flow = batteries.possible_flow((step.surplus_kwh + step.overstated_kwh)[self._owner])
        if step.unshared:
            flow = np.where(step.unshared.by_key[self._market], step.battery_kwh, flow)
        if np.count_nonzero(flow):
            step.surplus_kwh = self._less(step.surplus_kwh, flow)
            batteries = charge(batteries, flow, step)
        step.batteries = self._batteries[step.number + 1] = batteries

    def _less(self, by_home: Floats, by_battery: Floats) -> Floats:
        left = by_home.copy()
        left[self._owner] -= by_battery
        return left


def charge(batteries: Batteries, flow_kwh: Floats, step: Step) -> Batteries:
    """Enter a possible flow in the ledger, and give the batteries as they are after it."""
    after = batteries.after(flow_kwh)
    change = after.stored_kwh - batteries.stored_kwh
    step.post(Flow.CHARGE, batteries.owner, charged := np.maximum(change, 0))
    step.post(Flow.DISCHARGE, batteries.owner, charged - change)
    step.post(Flow.BATTERY_LOSS, batteries.owner, batteries.loss_kwh(flow_kwh))
    return after
