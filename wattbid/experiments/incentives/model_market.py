"""The equilibrium of a model market, in which each trader has 1 kWh and a private price."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import partial
from itertools import batched
from math import log2
from typing import Any, NamedTuple

import numpy as np

from wattbid._arrays import Floats
from wattbid._progress import Listener, silent
from wattbid._settings import given_settings, label_of
from wattbid.errors import InputError
from wattbid.experiments.incentives.best_replies import LAST_TEMPERATURES, NO_GAIN, epsilons, learn
from wattbid.experiments.incentives.effort import Effort
from wattbid.experiments.incentives.game import BUYERS, SELLERS, Curves, Game, Traders
from wattbid.experiments.incentives.probing import check_consistent, works_in_batches
from wattbid.experiments.incentives.starts import STARTS, first_prices, ranges_of
from wattbid.experiments.workers import Crew
from wattbid.mechanisms.base import Mechanism

TOLERANCE = 1e-3
"""Of ε, as a share of the price range."""

_USUAL_TRADERS = 8
_USUAL = Effort(seed=0, effort=1)
_POINTS_SKIPPED = 8
_FEWER_FOR_OTHER_STARTS = 2  # markets in a round
_RANGED = "efficiency", "buyers_pay", "sellers_get", "epsilon"


class _Plan(NamedTuple):
    """The last three are numbers of markets, for the usual number of traders."""

    rounds: int
    probes: int
    types: int
    in_a_round: int
    to_verify: int
    to_play: int


_IN_BATCHES, _BOOK_BY_BOOK = _Plan(240, 16, 32, 128, 4096, 65_536), _Plan(60, 10, 16, 32, 512, 4096)


@dataclass(frozen=True, eq=False, kw_only=True)
class Equilibrium:
    """What `equilibrium` found in the model market. A figure that does not apply is None.

    Args:
        mechanism: The mechanism, with its settings.
        buyers, sellers, values, costs: The market, as it was asked for.
        converged: Whether `epsilon` is within `tolerance`. If not, this is no equilibrium.
        epsilon: A trader's mean gain from a best reply to these curves, on fresh draws.
        truthful_epsilon: The same if all tell the truth.
        tolerance: A thousandth of the range of prices.
        efficiency, truthful_efficiency: The gains from trade as a share of the best possible, with
            these curves and with the truth. An exchange's surplus or deficit counts.
        buyers_pay, truthful_buyers_pay: The mean price per kWh that buyers pay.
        sellers_get, truthful_sellers_get: The same for what sellers get.
        bids, asks: Pairs of a true price and its report. Between them, the curve is straight.
        epsilon_within_range: The same as `epsilon`, if no report may lie outside the true prices.
        ranges: The lowest and the highest `efficiency`, `buyers_pay`, `sellers_get` and `epsilon`
            over the starts, each of which has a seed of its own.
    """

    mechanism: Mechanism
    buyers: int
    sellers: int
    values: tuple[float, float]
    costs: tuple[float, float]
    converged: bool
    epsilon: float
    truthful_epsilon: float
    tolerance: float
    efficiency: float | None
    truthful_efficiency: float | None
    buyers_pay: float | None
    truthful_buyers_pay: float | None
    sellers_get: float | None
    truthful_sellers_get: float | None
    bids: list[list[float]]
    asks: list[list[float]]
    epsilon_within_range: float | None = None
    ranges: dict[str, list[float] | None] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        """Put it in a form for JSON.

        Returns:
            What `wattbid equilibrium --json` prints: its fields, and the mechanism's `settings`.
        """
        shown = {each.name: getattr(self, each.name) for each in fields(self)}
        return shown | {
            "mechanism": self.mechanism.name,
            "settings": given_settings(self.mechanism),
        }


def find_equilibrium(
    rule: Mechanism, market: Mapping[str, Any], advance: Listener = silent, chosen: Effort = _USUAL
) -> Equilibrium:
    """From the truth alone, and in this process."""
    return equilibria([rule], market, chosen, 1, Crew(1), advance)[0]


def equilibria(
    rules: Sequence[Mechanism],
    market: Mapping[str, Any],
    chosen: Effort,
    starts: int,
    crew: Crew,
    progress: Listener,
) -> list[Equilibrium]:
    """Each start has draws of its own. The figures are those of the start from the truth."""
    traders = Traders(**market)
    if not traders.strategic:
        raise InputError(
            "with one value and one cost, nothing is private. Widen one of the ranges."
        )
    if traders.values[1] <= traders.costs[0]:
        raise InputError("no value is above any cost, so nobody can gain from trade.", "values")
    for rule in rules:
        game = Game(rule, traders, chosen.seed)
        check_consistent(rule, game.book(game.prices(game.ranks(1), traders.truth)[0]))
    searches = [partial(_search, rule, traders, chosen, n) for rule in rules for n in range(starts)]
    if len(searches) == 1:
        found = [searches[0](progress)]
    else:
        found = crew.do([partial(each, silent) for each in searches], progress)
    return [
        Equilibrium(mechanism=rule, **dict(traders), **own[0], ranges=_ranges(own))
        for rule, own in zip(rules, batched(found, starts), strict=True)
    ]


def why_not_converged(found: Equilibrium) -> str:
    cause = (
        "More effort helps only if few draws are the cause: a market need not have an equilibrium "
        "in which all follow one curve."
    )
    if (within := found.epsilon_within_range) is not None and within < found.epsilon / 2:
        cause = (
            f"With reports held to the range of the true prices it is {within:.2g}, so traders "
            "crowd at an end of that range, and would go on outbidding each other beyond it."
        )
    return (
        f"{label_of(found.mechanism)} did not converge: a trader can still gain "
        f"{found.epsilon:.2g}, which is above {found.tolerance:.2g}. {cause}"
    )


def _search(
    rule: Mechanism, traders: Traders, chosen: Effort, start: int, advance: Listener
) -> dict[str, Any]:
    """The fields of an `Equilibrium`, but not the mechanism, as a plug-in cannot travel back."""
    game, plan = Game(rule, traders, chosen.seed + start), _plan(rule, traders, chosen.effort)
    temperatures = LAST_TEMPERATURES[:1] if start else LAST_TEMPERATURES
    markets = max(plan.in_a_round // _FEWER_FOR_OTHER_STARTS, 4) if start else plan.in_a_round
    game.ranks(1)  # the draw that the rule was checked on
    span, curves = traders.limits[1] - traders.limits[0], traders.truth
    honest_gain, within = epsilons(game, curves, plan.types, max(plan.to_verify // 4, 1))
    gain, first = honest_gain, _first_curves(traders, start)
    for attempt, temperature in enumerate(temperatures):
        if within <= (TOLERANCE if attempt else NO_GAIN) * span:
            break
        tell = partial(_tell, advance, attempt * plan.rounds, plan.rounds)
        learned = learn(game, plan.rounds, plan.probes, markets, temperature, tell, first)
        gains = epsilons(game, learned, plan.types, plan.to_verify)
        # Under a noisy rule that is truthful, learning can end farther off than it began.
        if gains[1] < within:
            curves, (gain, within) = learned, gains
    ranks, figures = game.ranks(plan.to_play), dict[str, Any]()
    for prefix, own in ("", curves), ("truthful_", traders.truth):
        for name, value in game.play(ranks, own)._asdict().items():
            figures[prefix + name] = None if np.isnan(value) else value
    for name, side in ("bids", BUYERS), ("asks", SELLERS):
        points = np.column_stack([traders.truth[side], curves[side]])
        figures[name] = points[: None if side in traders.strategic else 1].tolist()
    return figures | {
        "converged": gain <= TOLERANCE * span,
        "epsilon": gain,
        "epsilon_within_range": within,
        "truthful_epsilon": honest_gain,
        "tolerance": TOLERANCE * span,
    }


def _first_curves(traders: Traders, start: int) -> Curves:
    values, costs = traders.truth
    curves = [
        first_prices(STARTS[start], true, sells, traders.limits)
        for true, sells in ((values, False), (costs, True))
    ]
    return [curves[side] if side in traders.strategic else traders.truth[side] for side in (0, 1)]


def _ranges(searches: Sequence[Mapping[str, Any]]) -> dict[str, list[float] | None]:
    return ranges_of([{name: each[name] for name in _RANGED} for each in searches])


def curves_to_show(found: Equilibrium) -> list[Floats]:
    """Its bids and its asks as [true price, report], with the truth wherever that does as well.

    There the search ends on any report at all, and a reader would take its noise for a strategy.
    """
    traders = Traders(**{name: getattr(found, name) for name in Traders.model_fields})
    points = [np.array(found.bids), np.array(found.asks)]
    curves = [np.interp(truth, *own.T) for truth, own in zip(traders.truth, points, strict=True)]
    game, markets = Game(found.mechanism, traders, 0), _plan(found.mechanism, traders, 1).to_verify
    for side in traders.strategic:
        true, report = points[side][::_POINTS_SKIPPED].T
        prospects = game.prospects(side, np.append(report, true), curves, markets // 2)
        lying, honest = map(np.diag, np.hsplit(prospects.utility(side, true), 2))
        pays = lying - honest > found.tolerance / 10
        points[side] = np.column_stack([true, np.where(pays, report, true)])
    return points


def _tell(progress: Listener, earlier: int, rounds: int, done: int) -> None:
    progress(earlier + done, earlier + rounds)


def _plan(rule: Mechanism, traders: Traders, effort: float) -> _Plan:
    """The work stays about the same for any number of traders. Sobol's points need powers of 2."""
    plan = _IN_BATCHES if works_in_batches(rule) else _BOOK_BY_BOOK
    smaller = _USUAL_TRADERS / sum(traders.counts)
    factor = effort * (smaller if plan is _IN_BATCHES else min(smaller, 1))
    rounds, probes, types, *markets = plan
    return _Plan(rounds, probes, types, *(2 ** max(round(log2(n * factor)), 2) for n in markets))
