"""A cartel in a town."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from wattbid._arrays import Bools, Floats
from wattbid._progress import Listener, in_part, in_stretch
from wattbid.experiments.incentives.cartels.findings import holds, rounded
from wattbid.experiments.incentives.cartels.groups import Group
from wattbid.experiments.incentives.cartels.learning import check_learners, learned_by
from wattbid.experiments.incentives.cartels.pivotal import are_pivotal, has_pivotal_seller
from wattbid.experiments.incentives.cartels.price_games import Learners
from wattbid.experiments.incentives.cartels.town_runs import TownCartels
from wattbid.experiments.incentives.effort import Effort
from wattbid.experiments.incentives.watched_run import HeldAuction, WatchedRun
from wattbid.mechanisms.on_request.reward_game import RewardGame
from wattbid.scenario.settings import Scenario, cautions_on, title_of


def collusion_in(
    scenario: Scenario, given: str | Sequence[str], learn: bool, effort: float, progress: Listener
) -> dict[str, Any]:
    """The fields of a `Collusion`."""
    cartels = TownCartels(scenario, effort)
    group = cartels.group_named(given)
    about = {
        "title": title_of(scenario),
        "start": scenario.start.isoformat(),
        "days": scenario.days,
    }
    fields = {"about": about | {"currency": scenario.currency, "local_fee": scenario.local_fee}}
    if not learn:
        return fields | _cartel(cartels, group, progress)
    check_learners(markets := _learners(cartels, group))
    fields |= _cartel(cartels, group, in_stretch(progress, 0, 20))
    chosen = Effort(seed=scenario.seed, effort=effort)
    return fields | learned_by(markets, scenario.mechanism, chosen, in_stretch(progress, 20, 100))


def cautions_for(scenario: Scenario) -> list[str]:
    cautions = cautions_on(scenario)
    if scenario.strategy:
        cautions.append(
            "a cartel is measured with all others truthful, so the scenario's strategies are left "
            "out."
        )
    if isinstance(rule := scenario.mechanism, RewardGame) and rule.timing == "event":
        cautions.append("reward-game is searched as a periodic auction, but run with requests.")
    return cautions


def _cartel(cartels: TownCartels, group: Group, progress: Listener) -> dict[str, Any]:
    town, honest = cartels.town, cartels.honest
    *smaller, group = group.growing(cartels.kwh_of(group.only_selling))
    searching, by_size = in_stretch(progress, 0, 75), []
    for number, each in enumerate(smaller):
        found = cartels.informed(each, in_part(searching, number, len(smaller) + 1))
        gain = max(found.utility - cartels.truthful(each).utility, 0)
        by_size.append({"size": len(each.members), "gain": rounded(gain)})
    best, markup = cartels.best(group, in_part(searching, len(smaller), len(smaller) + 1))
    truthful, part = cartels.truthful(group).utility, cartels.part_of(group)
    gain, change = rounded(best.utility - truthful), best.run.utility - honest.utility
    lost = cartels.losses(best, group)

    def by_id(amounts: Floats) -> dict[str, float]:
        return {town.ids[each]: rounded(amounts[each]) for each in group.members}

    defection = by_id(cartels.lone_gains(best.run, group, in_stretch(progress, 75, 88)))
    return {
        "group": list(defection),
        "truthful": rounded(truthful),
        "cartel": rounded(best.utility),
        "others_loss": rounded(sum(lost)),
        "losses": dict(zip(("buyers", "sellers", "exchange"), map(rounded, lost), strict=True)),
        "gains": by_id(np.bincount(town.member, (change * part).sum(axis=0))),
        "defection": defection,
        "alone": by_id(cartels.lone_gains(honest, group, in_stretch(progress, 88, 100))),
        "holds": holds(gain, defection),
        "unbounded": best.unbounded,
        "by_size": [*by_size, {"size": len(group.members), "gain": gain}],
        "best_gains": honest.best_gains,
        "markup": markup,
    } | _pivotal(honest, part[1])


def _learners(cartels: TownCartels, group: Group) -> list[Learners]:
    """They set their asks, or their bids if none of them ever sells."""
    sell = bool(cartels.kwh_of(selling=True)[group.members].any())
    inside, by_market = cartels.part_of(group)[1], dict[int, list[HeldAuction]]()
    for each in cartels.honest.auctions:
        by_market.setdefault(each.market, []).append(each)
    markets = []
    for held in by_market.values():
        kwh = sum(each.truth.total_kwh * (each.truth.sells == sell) for each in held)
        if len(places := np.flatnonzero(inside[held[0].members] & (kwh > 0))):
            markets.append(
                Learners([replace(each, overrun_worth=None) for each in held], places, sell)
            )
    return markets


def _pivotal(honest: WatchedRun, inside: Bools) -> dict[str, float]:
    steps, markets = honest.summary["steps"], honest.summary["markets"]
    times = [each.time.timestamp() for each in honest.auctions if has_pivotal_seller(each.truth)]
    together = sum(are_pivotal(each.truth, inside[each.members]) for each in honest.auctions)
    return {
        "pivotal": len(times) / (steps * markets),
        "pivotal_steps": len(set(times)) / steps,
        "group_pivotal": together / (steps * markets),
    }
