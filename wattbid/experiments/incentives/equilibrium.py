"""What a market is worth once everyone bids strategically."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import partial
from math import log2
from typing import Any, NamedTuple

import numpy as np

from wattbid._arrays import Floats
from wattbid._progress import Listener, silent
from wattbid._settings import given_settings, label_of
from wattbid.errors import InputError, InputWarning
from wattbid.experiments.incentives.best_replies import LAST_TEMPERATURES, NO_GAIN, epsilon, learn
from wattbid.experiments.incentives.effort import Effort
from wattbid.experiments.incentives.game import BUYERS, SELLERS, Game, Traders
from wattbid.experiments.incentives.probing import check_consistent, works_in_batches
from wattbid.mechanisms import MECHANISMS
from wattbid.mechanisms.base import Mechanism

TOLERANCE = 1e-3
"""Of ε, as a share of the price range."""

_USUAL_TRADERS = 8
_USUAL = Effort(seed=0, effort=1)
_POINTS_SKIPPED = 8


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
    """What `equilibrium` found. A figure that does not apply is None.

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

    def to_dict(self) -> dict[str, Any]:
        """Put it in a form for JSON.

        Returns:
            What `wattbid equilibrium --json` prints: its fields, and the mechanism's `settings`.
        """
        shown = {field.name: getattr(self, field.name) for field in fields(self)}
        return shown | {
            "mechanism": self.mechanism.name,
            "settings": given_settings(self.mechanism),
        }


def equilibrium(
    mechanism: Mechanism | str | Mapping[str, Any] = "uniform",
    /,
    *,
    buyers: int = 4,
    sellers: int = 4,
    values: Sequence[float] | str = (8, 32),
    costs: Sequence[float] | str = (8, 32),
    effort: float = 1,
    seed: int = 0,
    progress: Callable[[int, int], object] | None = None,
    **settings: Any,
) -> Equilibrium:
    """Find bid curves from which no trader gains by departing: a symmetric Bayes-Nash equilibrium.

    Each trader has 1 kWh, knows only its own true price, and may report any price from the lowest
    true one to the highest. A side whose range is a single number tells the truth.

    Args:
        mechanism: Its name, an instance, or a dict of `name` and settings.
        buyers, sellers: How many there are.
        values, costs: The lowest and the highest. True prices are uniform between them.
        effort: A factor on the number of draws.
        seed: Decides the draws.
        progress: Called with the rounds done and the rounds in all.
        **settings: The mechanism's settings.

    Returns:
        An `Equilibrium`. Look at its `converged` before you use it.
    """
    market = {"buyers": buyers, "sellers": sellers, "values": values, "costs": costs}
    chosen, rule = Effort(seed=seed, effort=effort), MECHANISMS.create(mechanism, **settings)
    found = find_equilibrium(rule, market, progress or silent, chosen)
    if not found.converged:
        _warn(rule, found.epsilon, found.tolerance)
    return found


def find_equilibrium(
    rule: Mechanism, market: Mapping[str, Any], advance: Listener = silent, chosen: Effort = _USUAL
) -> Equilibrium:
    """The same without a warning, for pages that say themselves whether it converged."""
    traders = Traders(**market)
    if not traders.strategic:
        raise InputError(
            "with one value and one cost, nothing is private. Widen one of the ranges."
        )
    if traders.values[1] <= traders.costs[0]:
        raise InputError("no value is above any cost, so nobody can gain from trade.", "values")
    game = Game(rule, traders, chosen.seed)
    check_consistent(rule, game.batch(game.prices(game.ranks(1), traders.truth))[0])
    plan = _plan(rule, traders, chosen.effort)
    span, curves = traders.limits[1] - traders.limits[0], traders.truth
    gain = honest_gain = epsilon(game, curves, plan.types, max(plan.to_verify // 4, 1))
    for attempt, temperature in enumerate(LAST_TEMPERATURES):
        if gain <= (TOLERANCE if attempt else NO_GAIN) * span:
            break
        tell = partial(_tell, advance, attempt * plan.rounds, plan.rounds)
        learned = learn(game, plan.rounds, plan.probes, plan.in_a_round, temperature, tell)
        # Under a noisy rule that is truthful, learning can end farther off than it began.
        if (learned_gain := epsilon(game, learned, plan.types, plan.to_verify)) < gain:
            curves, gain = learned, learned_gain
    ranks, figures = game.ranks(plan.to_play), dict[str, Any]()
    for prefix, own in ("", curves), ("truthful_", traders.truth):
        for name, value in game.play(ranks, own)._asdict().items():
            figures[prefix + name] = None if np.isnan(value) else value
    for name, side in ("bids", BUYERS), ("asks", SELLERS):
        points = np.column_stack([traders.truth[side], curves[side]])
        figures[name] = points[: None if side in traders.strategic else 1].tolist()
    return Equilibrium(
        mechanism=rule,
        **dict(traders),
        converged=gain <= TOLERANCE * span,
        epsilon=gain,
        truthful_epsilon=honest_gain,
        tolerance=TOLERANCE * span,
        **figures,
    )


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


def _warn(rule: Mechanism, gain: float, tolerance: float) -> None:
    warnings.warn(
        f"{label_of(rule)} did not converge: a trader can still gain {gain:.2g}, which is above "
        f"{tolerance:.2g}. More effort helps only if few draws are the cause: a market need not "
        "have an equilibrium in which all follow one curve.",
        InputWarning,
        stacklevel=3,
    )


def equilibria(
    rules: Sequence[Mechanism], market: Mapping[str, Any], progress: Listener
) -> list[Equilibrium]:
    """Several mechanisms share out the machine's cores."""
    if len(rules) == 1:
        return [equilibrium(rules[0], **market, progress=progress)]
    from wattbid.experiments.workers import in_parallel

    found = in_parallel([partial(_fields, rule, market) for rule in rules], rules, progress)
    for rule, own in zip(rules, found, strict=True):
        if not own["converged"]:
            _warn(rule, own["epsilon"], own["tolerance"])
    return [Equilibrium(mechanism=rule, **own) for rule, own in zip(rules, found, strict=True)]


def _fields(rule: Mechanism, market: Mapping[str, Any]) -> dict[str, Any]:
    """Without the mechanism, since a plug-in's class cannot travel back."""
    return {
        key: value for key, value in vars(equilibrium(rule, **market)).items() if key != "mechanism"
    }


def _plan(rule: Mechanism, traders: Traders, effort: float) -> _Plan:
    """The work stays about the same for any number of traders. Sobol's points need powers of 2."""
    plan = _IN_BATCHES if works_in_batches(rule) else _BOOK_BY_BOOK
    smaller = _USUAL_TRADERS / sum(traders.counts)
    factor = effort * (smaller if plan is _IN_BATCHES else min(smaller, 1))
    rounds, probes, types, *markets = plan
    return _Plan(rounds, probes, types, *(2 ** max(round(log2(n * factor)), 2) for n in markets))
