"""Running a user's `Device`, and entering what it does in the ledger."""

from copy import deepcopy
from typing import Any

import numpy as np

from wattbid._arrays import LARGEST_NUMBER, Floats, Ints, random_stream, sum_by
from wattbid.errors import InputError, PluginError, blamed, unknown_name
from wattbid.market.billing import charges_in
from wattbid.market.carried import Carried
from wattbid.market.learning import market_prices
from wattbid.market.simulation import Simulation
from wattbid.market.step import Component, Phases, Stage, Step
from wattbid.market.step_log import StepLog
from wattbid.results.flows import Flow
from wattbid.results.record import Record
from wattbid.scenario.charges import key_of
from wattbid.scenario.own_devices import Device, Operation, Situation

_ROUNDING = 1e-9


class OwnDevice(Component):
    """`case` is "" where there is a market, and else begins the name of its column."""

    def __init__(self, device: Device, simulation: Simulation, case: str) -> None:
        self._device, self._town = device, simulation.town
        self._owner = _owners(device, self._town.member_homes, simulation.settings.seed)
        self._ids = tuple(self._town.ids[home] for home in self._owner)
        self._markets = None if case else simulation.markets
        self._charges = charges_in(simulation.settings)
        self._times, self._first = simulation.times.to_pydatetime(), simulation.steps.start
        self._state = Carried((np.zeros(len(self._owner)), dict[str, Any]()))
        self._log = StepLog(len(simulation.steps), f"{case}{key_of(device.name)}_kwh")

    def phases(self) -> Phases:
        return {Stage.DEVICES: self._operate} if len(self._owner) else {}

    def contribute(self, record: Record) -> None:
        self._log.add_to(record)
        if len(self._owner):
            stored_kwh, _ = self._state[record.steps_done]
            latest = self._first + max(record.steps_done - 1, 0)
            price = self._town.retail.expected_after(
                latest, self._town.prosumers.profiles.steps_a_day
            )
            record.add_stored(self._owner, stored_kwh, price[self._owner])

    def _operate(self, step: Step) -> None:
        before, memory = self._state[step.number]
        with blamed("device", self._device.name):
            # A copy, so that a step which is interrupted leaves no trace.
            now = self._situation(step, before.copy(), deepcopy(memory))
            used, made, lost, after = _amounts(self._device.operate(now), before, now)
        is_member = self._town.members_in(step.index)[self._owner]
        used, made, lost, rise = np.array([used, made, lost, after - before]) * is_member
        self._state[step.end] = np.where(is_member, after, before), now.memory
        self._log.rows[step.number] = (used + lost + rise - made).sum()
        step.post(Flow.CHARGE, self._owner, np.maximum(rise, 0))
        step.post(Flow.DISCHARGE, self._owner, np.maximum(-rise, 0))
        step.post(Flow.BATTERY_LOSS, self._owner, lost)
        homes = len(step.load_kwh)
        step.renewable_kwh = step.renewable_kwh + sum_by(self._owner, made, homes)
        step.to_devices_kwh = step.to_devices_kwh + sum_by(self._owner, lost + rise, homes)
        step.set_load(step.load_kwh + sum_by(self._owner, used, homes))

    def _situation(self, step: Step, stored_kwh: Floats, memory: dict[str, Any]) -> Situation:
        local_price, spare_kwh = self._of_the_market(step)
        return Situation(
            ids=self._ids,
            time=self._times[step.number],
            hours=self._town.prosumers.profiles.step_hours,
            stored_kwh=stored_kwh,
            surplus_kwh=step.surplus_kwh[self._owner],
            retail_price=step.retail_price[self._owner] * (1 + self._charges.vat),
            feed_in_price=step.feed_in_price[self._owner],
            local_price=local_price,
            spare_kwh=spare_kwh,
            memory=memory,
        )

    def _of_the_market(self, step: Step) -> tuple[Floats, Floats]:
        """A market in which nobody trades tells nothing, so that it saves nothing either."""
        owner, homes = self._owner, len(step.surplus_kwh)
        if not (self._markets and step.previous and step.number):
            return np.full(len(owner), np.nan), np.zeros(len(owner))
        present, market_of = step.present[:homes], self._markets.market_of[:homes]
        price = np.where(present[owner], market_prices(step.previous, self._markets)[owner], np.nan)
        surplus = step.surplus_kwh * present
        surplus[owner] = np.minimum(surplus[owner], 0)
        spare = np.maximum(sum_by(market_of, surplus, 0), 0)
        takers = np.bincount(market_of[owner], present[owner], len(spare))
        each = (spare / np.maximum(takers, 1))[market_of[owner]]
        return self._charges.on(price), np.where(np.isnan(price), 0, each)


def _owners(device: Device, homes: tuple[str, ...], seed: int) -> Ints:
    if device.agents is None:
        # One queue for any share, so that raising a share only adds homes.
        queue = random_stream(seed, f"owners of {device.name}").permutation(len(homes))
        share = 1 if device.share is None else device.share
        return np.sort(queue[: round(share * len(homes))])
    for name in set(device.agents) - set(homes):
        raise InputError(unknown_name("home", name, homes), "own_devices.agents")
    return np.flatnonzero(np.isin(homes, device.agents))


def _amounts(operation: object, before: Floats, now: Situation) -> list[Floats]:
    """What is used, made, lost and then stored, for each home."""
    if not isinstance(operation, Operation):
        raise PluginError(f"operate() must return a wattbid.Operation, not {operation!r:.40}.")
    amounts = []
    for name, given in vars(operation).items():
        kwh = np.asarray(before if given is None and name == "stored_kwh" else given)
        if kwh.dtype.kind not in "fiu" or kwh.shape not in ((), before.shape):
            found = f"an array of shape {kwh.shape}" if kwh.ndim else f"{given!r:.40}"
            raise PluginError(
                f"{name} must be a number, or one for each of {len(before)} homes, not {found}."
            )
        kwh = np.broadcast_to(kwh, before.shape)
        if not (is_sound := (kwh >= -_ROUNDING) & (kwh <= LARGEST_NUMBER)).all():
            home = is_sound.argmin()
            raise PluginError(
                f"{name} is {kwh[home]:g} for {now.ids[home]} at {now.time:%Y-%m-%d %H:%M}. "
                f"Keep it from 0 to {LARGEST_NUMBER:g}."
            )
        amounts.append(np.maximum(kwh, 0.0))
    return amounts
