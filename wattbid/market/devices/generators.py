"""The dispatchable generators, which run only for what they sell."""

import numpy as np

from wattbid.market.step import Component, Offer, Phases, Stage, Step
from wattbid.results.flows import Flow
from wattbid.scenario.town import Town


class Generators(Component):
    def __init__(self, town: Town) -> None:
        self._accounts = slice(len(town.prosumers.ids), len(town.ids))
        self._owner = np.flatnonzero(town.is_generator)
        self._sells = np.ones(len(self._owner), dtype=bool)
        self._kwh = town.generators.kw * town.prosumers.profiles.step_hours
        self._cost = town.generators.cost

    def phases(self) -> Phases:
        return {Stage.METERS: self._declare, Stage.OFFERS: self._offer, Stage.SETTLEMENT: self._run}

    def _declare(self, step: Step) -> None:
        step.generator_kwh = self._kwh

    def _offer(self, step: Step) -> None:
        step.offers += (Offer(self._owner, self._sells, step.generator_kwh, self._cost),)

    def _run(self, step: Step) -> None:
        if len(sold := step.outcome.kwh[self._accounts]):
            step.post(Flow.DISPATCH, self._accounts, sold, sold * self._cost)
