"""A town's run, with every auction kept so that it can be held again."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from wattbid._arrays import Floats, Ints
from wattbid._progress import Listener, silent
from wattbid.errors import InputError
from wattbid.experiments.best_possible import BestPossible
from wattbid.experiments.incentives.auction import Auction
from wattbid.market.billing import charges_in
from wattbid.market.overruns import overrun_worth
from wattbid.mechanisms.base import Mechanism
from wattbid.mechanisms.books.orders import OrderBook
from wattbid.model import MarketModel, model_for, simulation_of, step_once
from wattbid.scenario.settings import Scenario

_BOOKS_PROBED = 8


@dataclass(frozen=True, eq=False, kw_only=True)
class HeldAuction(Auction):
    """`members` are its participants' positions in the town, and `traded_kwh` is for each."""

    time: datetime
    market: int
    members: Ints
    traded_kwh: Floats


class WatchedRun(NamedTuple):
    """Only auctions with both sides are kept. `utility` is [buying or selling, participant]."""

    auctions: list[HeldAuction]
    best_gains: float
    utility: Floats
    summary: dict[str, Any]

    @property
    def kept(self) -> float:
        """By the exchanges, once the lines are paid."""
        return float(self.summary["auctioneer"] - self.summary["line_charges"])

    def books_to_probe(self, rule: Mechanism) -> list[OrderBook]:
        """A few true books from all over the run, as the rule would get them."""
        some = self.auctions[:: len(self.auctions) // _BOOKS_PROBED + 1]
        return [each.replays(rule).truth for each in some]


def watch(
    scenario: Scenario,
    progress: Listener = silent,
    before_step: Callable[[MarketModel], None] | None = None,
    with_best_gains: bool = True,
) -> WatchedRun:
    model, yardstick = model_for(scenario), BestPossible()
    simulation, charges = simulation_of(model), charges_in(scenario)
    markets, auctions, best = simulation.markets, [], 0.0
    utility = np.zeros((2, len(simulation.town.ids)))
    while model.running:
        if before_step:
            before_step(model)
        step_once(model)
        step = simulation.latest
        _check_as_asked(model, scenario, may_lie=bool(scenario.strategy or before_step))
        if with_best_gains:
            best += yardstick.of_latest_step(simulation)
        utility += step.utility * np.array([~step.truth.sells, step.truth.sells])
        worth, true_books = overrun_worth(step, charges), markets.batch(step.truth)
        for market, members in enumerate(markets.members):
            report, true = step.report_to(markets, market), true_books[market]
            if 0 < report.is_sell.sum() < len(report.is_sell):
                auction = HeldAuction(
                    truth=true.replace(network=report.network),
                    report=report,
                    hub=markets.hub_for(report, market, scenario.mechanism),
                    overrun_worth=worth[members],
                    time=model.times[step.number],
                    market=market,
                    members=members,
                    traded_kwh=step.outcome.kwh[members],
                )
                auctions.append(auction)
        progress(model.steps_done, len(model.times))
    return WatchedRun(auctions, best, utility, model.results().summary)


def _check_as_asked(model: MarketModel, scenario: Scenario, may_lie: bool) -> None:
    """A subclass can change what the searches take from the scenario."""
    if type(model) is MarketModel:
        return
    name = type(model).__name__
    if model.mechanism != scenario.mechanism:
        raise InputError(f"{name} changes the mechanism, but this needs one throughout.", "model")
    if not may_lie and simulation_of(model).strategies.may_lie().any():
        raise InputError(
            f"{name} assigns strategies, but this starts from true reports. Take them out of the "
            "class. `regret` can keep those that are given as the setting strategy.",
            "model",
        )
