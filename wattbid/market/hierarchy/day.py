"""A day's plans: forecasts, shifted load, both auctions, and each controller's policy."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from wattbid._arrays import Bools, Floats, Ints
from wattbid.agents.control.policies import Policy, PolicyName, make_policy
from wattbid.agents.control.shifting import peak_to_average
from wattbid.market.hierarchy.day_ahead import LEAST_OUTPUT, Contracts, DayAhead
from wattbid.market.hierarchy.forecast import Forecast
from wattbid.market.hierarchy.terms import hours_of, terms_at
from wattbid.mechanisms.books.orders import OrderBook
from wattbid.scenario.hierarchy import Hierarchy
from wattbid.scenario.town import Town


class Day:
    """Made at midnight, for the local day that contains the profiles' row `step`.

    `report` turns the generators' true offers into the ones that they make.
    """

    def __init__(
        self,
        settings: Hierarchy,
        town: Town,
        market_of: Ints,
        report: Callable[[OrderBook], OrderBook],
        present: Bools,
        step: int,
        yesterday: "Day | None" = None,
    ) -> None:
        profiles = town.prosumers.profiles
        self._settings, self._homes = settings, town.prosumers
        self.date = profiles.local_times(range(step, step + 1))[0].date()
        self.steps = profiles.steps_of(self.date, 1)
        times = profiles.local_times(self.steps)
        self.terms = terms_at(settings, hours_of(times), profiles.step_hours)
        homes = len(town.prosumers.ids)
        in_market = market_of[:homes] == np.arange(settings.markets)[:, None]
        self._members: Bools = in_market & present[:homes]
        movable = 0 if settings.flexible else settings.flexible_share
        self.forecast = Forecast.of(
            town.prosumers, self._members, self.steps, settings.past_days, movable
        )
        self._per_hour = round(1 / profiles.step_hours)
        auctions = DayAhead(settings, self.steps, self.forecast, self.terms, self._per_hour)
        self.bought = auctions.sell_bundles([f"M{n}" for n in range(settings.markets)])
        rows = np.flatnonzero(present[homes:])
        generators = town.generators
        offers = OrderBook(
            town.ids, homes + rows, rows >= 0, generators.kw[rows], generators.cost[rows]
        )
        reported = report(offers)
        self.generated: Contracts = auctions.commit_units(
            generators.ids, reported, yesterday.generated.auction if yesterday else None
        )
        # For each generator, as it was offered: its cost, and its least output in a step.
        self.offered_cost, self.least_kwh = np.zeros((2, len(generators.ids)))
        self.offered_cost[rows] = reported.price
        self.least_kwh[rows] = LEAST_OUTPUT * reported.kwh * profiles.step_hours

    def policy(self, microgrid: int, name: PolicyName) -> Policy:
        terms = self.terms.after_fee(self._settings.local_fee)
        terms = replace(terms, committed_kwh=self.bought.kwh[microgrid])
        return make_policy(name, terms, self.forecast.past_net[microgrid], self._settings.modes)

    def added_load(self) -> Floats:
        """[home, slot]. The plan gives shares; each home applies them to the load it really has."""
        load = (
            self._homes.load.scales @ self._homes.load.factors[self.steps.start : self.steps.stop].T
        )
        added = np.zeros_like(load)
        for shift, members in zip(self.forecast.shifts, self._members, strict=True):
            added[members] = shift.apply(load[members]) - load[members]
        return added

    def figures(self) -> dict[str, object]:
        """A row of `Results.days`."""
        curves = {
            "forecast": self.forecast.unshifted_kwh,
            "shifted": self.forecast.shifted_kwh,
            "committed": self.bought.kwh.sum(axis=0),
        }
        return {
            "date": self.date,
            "bought_kwh": float(self.bought.kwh.sum()),
            "generated_kwh": float(self.generated.kwh.sum()),
            **{
                f"peak_to_average_{name}": peak_to_average(
                    kwh.reshape(-1, self._per_hour).sum(axis=1)
                )
                for name, kwh in curves.items()
            },
        }
