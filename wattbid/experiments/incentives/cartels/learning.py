"""Whether a group's members, learning independently, come to a cartel's profit by themselves."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from wattbid._arrays import Floats, random_stream
from wattbid._progress import Listener, in_part, in_stretch
from wattbid.errors import InputError
from wattbid.experiments.incentives.cartels.findings import rounded
from wattbid.experiments.incentives.cartels.price_games import Learners, PriceGame, game_of
from wattbid.experiments.incentives.cartels.q_learning import DISCOUNT, learn
from wattbid.experiments.incentives.cartels.settled_play import SettledPlay, Undercut
from wattbid.experiments.incentives.effort import Effort
from wattbid.experiments.intervals import half_width
from wattbid.mechanisms.base import Mechanism

RUNS = 50
_MOST_IN_A_MARKET, _MOST_LEARNERS = 3, 8
_MOST_ORDERS = 200, 20_000  # in an auction, and in all auctions of a period
_FEWEST_RUNS = 5  # for a mean answer to an undercut
_LEAST_STAKE = 0.01  # of the cartel's profit
_KINDS = {"patient": DISCOUNT, "myopic": 0.0}


class _Run(NamedTuple):
    profit: float
    periods: int
    settled: bool
    undercuts: list[Undercut]


def check_learners(markets: Sequence[Learners]) -> None:
    """A learner remembers every member's last price, so its table grows 15-fold with each."""
    sizes = [len(each.places) for each in markets]
    if max(sizes, default=0) < 2:
        raise InputError("learners need a rival: name at least two that meet in a market.", "group")
    if max(sizes) > _MOST_IN_A_MARKET or sum(sizes) > _MOST_LEARNERS:
        raise InputError(
            f"at most {_MOST_IN_A_MARKET} members in a market can learn, and {_MOST_LEARNERS} in "
            f"all, but this group has {max(sizes)} in one, and {sum(sizes)} in all. Name fewer.",
            "group",
        )
    orders = [len(auction.truth.kwh) for each in markets for auction in each.auctions]
    if max(orders) > _MOST_ORDERS[0] or sum(orders) > _MOST_ORDERS[1]:
        raise InputError(
            f"learners take books of up to {_MOST_ORDERS[0]} orders, and {_MOST_ORDERS[1]:,} in a "
            f"town's whole run, but here a book has {max(orders):,}, and all have {sum(orders):,}. "
            "Choose a smaller book or town, or fewer days."
        )


def learned_by(
    markets: Sequence[Learners], rule: Mechanism, chosen: Effort, progress: Listener
) -> dict[str, Any]:
    """The learners' fields of a `Collusion`. Markets are separate games, whose profits add up."""
    rng, tabling = random_stream(chosen.seed, "learners"), in_stretch(progress, 0, 10)
    games = [
        game_of(rule, each, rng, in_part(tabling, n, len(markets)))
        for n, each in enumerate(markets)
    ]
    learning: dict[str, Any] = {
        "side": "sell" if markets[0].sell else "buy",
        "competition": rounded(sum(game.competition for game in games)),
        "cartel": rounded(sum(game.cartel for game in games)),
        "prices": [game.prices.tolist() for game in games],
    }
    # Where competition already yields the cartel's profit, there is nothing to learn.
    games = [g for g in games if g.cartel - g.competition > _LEAST_STAKE * abs(g.cartel) + 1e-9]
    if not games:
        return {"learning": learning}
    low, high = sum(game.competition for game in games), sum(game.cartel for game in games)
    fields: dict[str, Any] = {}
    runs = play(games, RUNS, chosen.effort, rng, in_stretch(progress, 10, 100))
    for kind, key in ("patient", "index"), ("myopic", "myopic_index"):
        profits = np.array([[run.profit for run in own] for own in runs[kind]]).sum(axis=0)
        index = (profits - low) / (high - low)
        half = half_width(index.std(ddof=1) / RUNS**0.5, RUNS)
        fields[key] = rounded(index.mean())
        fields[f"{key}_interval"] = [rounded(index.mean() - half), rounded(index.mean() + half)]
        learning[kind] = _summed_up(index, [run for own in runs[kind] for run in own])
    return fields | {"learning": learning}


def play(
    games: Sequence[PriceGame],
    runs: int,
    effort: float,
    rng: np.random.Generator,
    progress: Listener,
) -> dict[str, list[list[_Run]]]:
    """For each kind of learner, [game, run]. Games of one size are played side by side."""
    found: dict[str, list[list[_Run]]] = {kind: [[] for _ in games] for kind in _KINDS}
    sizes = sorted({len(game.profits) for game in games})
    for part, size in enumerate(sizes):
        same = [number for number, game in enumerate(games) if len(game.profits) == size]
        lanes = [(kind, number) for kind in _KINDS for number in same for _ in range(runs)]
        profits = np.array([games[number].profits for _, number in lanes])
        discounts = np.array([_KINDS[kind] for kind, _ in lanes])
        learned = learn(profits, discounts, effort, rng, in_part(progress, part, len(sizes)))
        for (kind, number), policy, state, periods, settled in zip(lanes, *learned, strict=True):
            end = SettledPlay(games[number].profits, policy, int(state))
            undercuts = list(end.undercuts(games[number].prices))
            found[kind][number].append(_Run(end.profit(), int(periods), bool(settled), undercuts))
    return found


def _summed_up(index: Floats, runs: Sequence[_Run]) -> dict[str, Any]:
    """Each run counts once, however many undercuts it allows."""
    forced = [run.undercuts for run in runs if run.undercuts]
    answer: dict[str, Any] = {"share_of_runs": len(forced) / len(runs)}
    for place, name in enumerate(Undercut._fields):
        means = [np.mean([each[place] for each in own], axis=0) for own in forced]
        answer[name] = (
            np.mean(means, axis=0).round(10).tolist() if len(forced) >= _FEWEST_RUNS else None
        )
    return {
        "indices": [rounded(each) for each in index],
        "periods": round(float(np.median([run.periods for run in runs]))),
        "settled": float(np.mean([run.settled for run in runs])),
        "undercut": answer,
    }
