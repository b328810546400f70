"""The equilibrium of a town: each market and quarter of the day is a contest of its own."""

from collections.abc import Hashable
from dataclasses import replace
from datetime import timedelta
from functools import partial
from typing import Any, NamedTuple, cast

import numpy as np

from wattbid._progress import Listener, in_stretch
from wattbid.agents.strategies.learned_rules import LearnedRules
from wattbid.errors import InputError
from wattbid.experiments.incentives.auction import Auction
from wattbid.experiments.incentives.effort import Effort
from wattbid.experiments.incentives.learned.findings import (
    LearnedEquilibrium,
    beside_the_truth,
    figures_of,
)
from wattbid.experiments.incentives.learned.search import Lessons, Played, Search
from wattbid.experiments.incentives.limits import check_town
from wattbid.experiments.incentives.watched_run import watch
from wattbid.experiments.workers import Crew
from wattbid.mechanisms.on_request.reward_game import RewardGame
from wattbid.scenario.loading import load_scenario
from wattbid.scenario.settings import Scenario, cautions_on, title_of, town_of

_HOURS = 6  # in which an agent keeps to one rule
_FEWEST_UNSEEN_DAYS = 3


class _Key(NamedTuple):
    market: int
    from_hour: int


def equilibrium_in(
    scenario: Scenario,
    effort: float,
    starts: int,
    crew: Crew,
    progress: Listener,
    try_other_days: bool = True,
) -> LearnedEquilibrium:
    """Under the scenario's mechanism and seed. Its strategies are left out."""
    check_town(scenario)
    scenario, chosen = (
        load_scenario(scenario, strategy=()),
        Effort(seed=scenario.seed, effort=effort),
    )
    search = Search(scenario.mechanism, partial(_play, scenario), chosen, crew)
    first, fields = search.run(starts, in_stretch(progress, 0, 94))
    other_days = _other_days(scenario) if try_other_days else None
    unseen = _unseen(other_days, first.lessons, search) if other_days else None
    progress(100, 100)
    about = {"title": title_of(scenario), **_days_of(scenario), "currency": scenario.currency}
    return LearnedEquilibrium(
        **fields,
        scenario=_bidding_by(scenario, first.lessons),
        unseen=unseen,
        about=about | {"local_fee": scenario.local_fee},
    )


def cautions_for(scenario: Scenario) -> list[str]:
    cautions = cautions_on(scenario)
    if scenario.strategy:
        cautions.append("everyone learns how to bid, so the scenario's strategies are left out.")
    if isinstance(rule := scenario.mechanism, RewardGame) and rule.timing == "event":
        cautions.append(
            "reward-game is learned and judged as a periodic auction, but run with requests."
        )
    return cautions


def _bidding_by(scenario: Scenario, lessons: Lessons) -> Scenario:
    hours = {key: cast(_Key, key).from_hour for key in lessons}
    rules = [
        rule for key, hour in hours.items() for rule in lessons[key].rules(hour, hour + _HOURS)
    ]
    return load_scenario(scenario, strategy=LearnedRules(rules=tuple(rules))) if rules else scenario


def _play(scenario: Scenario, lessons: Lessons) -> Played:
    run = watch(_bidding_by(scenario, lessons))
    auctions: dict[Hashable, list[Auction]] = {}
    for each in run.auctions:
        key = _Key(each.market, each.time.hour // _HOURS * _HOURS)
        auctions.setdefault(key, []).append(_without_reselling(each))
    prices = run.summary["local_price"], run.summary["seller_price"]
    figures = figures_of(run.best_gains, [*run.utility.sum(axis=1), run.kept], prices)
    return Played(auctions, run.best_gains, figures)


def _without_reselling(auction: Auction) -> Auction:
    """Buying from the grid to resell to a neighbour on a dearer contract pays under any rule.

    That is no gain from local trade. So a kWh beyond one's true orders is taken to cost at least
    the highest true bid, or to bring at most the lowest true ask.
    """
    truth, worth = auction.truth, auction.overrun_worth
    assert worth is not None
    highest_bid, lowest_ask = truth.price[~truth.is_sell].max(), truth.price[truth.is_sell].min()
    most = np.where(truth.sells, -highest_bid, lowest_ask)
    return replace(auction, overrun_worth=np.minimum(worth, most))


def _other_days(scenario: Scenario) -> Scenario | None:
    """Those just after its own, or else just before: as many as its own, and a few if it can."""
    profiles, start = town_of(scenario).prosumers.profiles, scenario.start
    for days in range(max(scenario.days, _FEWEST_UNSEEN_DAYS), 0, -1):
        for first in start + timedelta(scenario.days), start - timedelta(days):
            try:
                profiles.steps_of(first, days)
                return load_scenario(scenario, start=first, days=days)
            except InputError:
                continue
    return None


def _unseen(scenario: Scenario, lessons: Lessons, search: Search) -> dict[str, Any]:
    learned, honest = search.do([partial(_play, scenario, each) for each in (lessons, {})])
    [judged] = search.judge([(lessons, learned)], None)
    return _days_of(scenario) | beside_the_truth(judged.figures, honest.figures)


def _days_of(scenario: Scenario) -> dict[str, Any]:
    return {"start": scenario.start.isoformat(), "days": scenario.days}
