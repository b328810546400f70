"""Runs of which only the last days count, and towns in which some devices do not plan."""

from dataclasses import replace
from datetime import timedelta
from functools import partial
from typing import NamedTuple

import numpy as np

from wattbid._arrays import Floats, Ints
from wattbid.experiments.flexibility.foresight import Levels
from wattbid.market.flexibility.expectations import PAST_DAYS
from wattbid.market.flexibility.stores import Stores
from wattbid.market.flexibility.trading_stores import TradingStores
from wattbid.model import MarketModel, components_of, record_of
from wattbid.scenario.loading import load_scenario
from wattbid.scenario.settings import Scenario, town_of, with_town_changed
from wattbid.scenario.town import Town


class Window(NamedTuple):
    """`cost` is each account's bill less `stored`, which is the rise in its stores' worth."""

    model: MarketModel
    steps: range
    cost: Floats
    stored: Floats
    levels: Levels


def run_in(scenario: Scenario) -> Window:
    """It starts a week early if the data allows, so that the stores have seen their own market."""
    profiles = town_of(scenario).prosumers.profiles
    steps = profiles.steps_of(scenario.start, scenario.days)
    early = min(PAST_DAYS, steps.start // profiles.steps_a_day)
    when = {"start": scenario.start - timedelta(early), "days": scenario.days + early}
    model = MarketModel(load_scenario(scenario, **when), detail=False)
    stores = [each for each in components_of(model) if isinstance(each, TradingStores)]

    def level() -> Floats:
        return stores[0].state[model.steps_done].level if stores else np.zeros(0)

    for _ in range(len(model.times) - len(steps)):
        model.step()
    before, first = record_of(model), level()
    model.run_model()
    own = record_of(model).since(before)
    cost = own.ledger.bills() - own.stored_value
    return Window(model, steps, cost, own.stored_value, Levels(first, level()))


def with_idle(scenario: Scenario, homes: Ints) -> Scenario:
    """In these homes, a battery that would plan never charges, and other devices run unplanned."""
    return with_town_changed(scenario, partial(_idle, homes, "batteries" in scenario.flexible))


def owners_in(scenario: Scenario) -> Ints:
    return Stores.of(town_of(scenario).prosumers, scenario.flexible).homes


def _idle(idle: Ints, batteries_too: bool, town: Town) -> Town:
    homes = town.prosumers
    battery_kwh = np.where(
        np.isin(np.arange(len(homes.ids)), idle) & batteries_too, 0, homes.battery_kwh
    )
    devices = homes.devices.among(~np.isin(homes.devices.owner, idle))
    return replace(town, prosumers=replace(homes, battery_kwh=battery_kwh, devices=devices))
