"""Bid curves that are nearly best replies to themselves, and how nearly.

The method is dual averaging, which Bichler, Fichtl and Oberlechner brought to auctions. Each side
keeps a mean of what every report has brought so far, and replies to that.
"""

from collections.abc import Callable

import numpy as np

from wattbid._arrays import Floats
from wattbid.experiments.incentives.game import RANKS, SELLERS, Curves, Game, Prospects

NO_GAIN = 1e-9
"""Rounding, as a share of the price range."""

LAST_TEMPERATURES = 2e-4, 4e-5
"""To try in turn. A warm reply, a mean over nearly best reports, resists noise but blurs a jump."""

_REPORTS = 513
# Like those, the next five are shares of the price range.
_FIRST_TEMPERATURE = 3e-3
_PULL_TO_TRUTH = 3e-3  # so that a trader to whom it is all the same tells the truth
_NEAR = 0.1  # within this, the pull fades
_HAIR = 1e-6
_BEYOND = np.array([1e-3, 0.05, 0.5])  # where ε is also tried, outside the limits
_OPTIMISM = 3  # how many more times the latest round counts, which damps cycles


def learn(
    game: Game,
    rounds: int,
    probes: int,
    markets: int,
    last_temperature: float,
    advance: Callable[[int], object],
    curves: Curves,
) -> Curves:
    """Where there are several equilibria, the first `curves` can decide which it finds."""
    traders = game.traders
    (low, high), sides = traders.limits, traders.strategic
    reports, means = np.linspace(low, high, _REPORTS), np.zeros((2, 2, _REPORTS))
    weights, history, tempted = 0, [], set[int]()
    for number in range(1, rounds + 1):
        cooled = _FIRST_TEMPERATURE * (last_temperature / _FIRST_TEMPERATURE) ** (number / rounds)
        weights, replies = weights + number**2, list(curves)
        for side in sides:
            tried = _reports_to_try(game, side, curves, probes)
            prospects = game.prospects(side, tried, curves, markets)
            seen = np.array([np.interp(reports, tried, each) for each in prospects])
            means[side] += (seen - means[side]) * (step := number**2 / weights)
            # A side that no lie has ever helped keeps to the truth exactly.
            if _gains(prospects.utility(side, tried)).max() > NO_GAIN * (high - low):
                tempted.add(side)
            if side in tempted:
                expected = Prospects(*means[side] + (seen - means[side]) * min(_OPTIMISM * step, 1))
                replies[side] = _reply(expected, side, traders.truth[side], reports, cooled)
        history.append(curves := replies)
        advance(number)
    return [_settled(each, low, high) for each in np.array(history[rounds // 2 :]).swapaxes(0, 1)]


def epsilon(game: Game, curves: Curves, types: int, markets: int) -> float:
    """A trader's mean gain from a best reply. As the best of noisy means, it errs high."""
    return epsilons(game, curves, types, markets)[0]


def epsilons(game: Game, curves: Curves, types: int, markets: int) -> tuple[float, float]:
    """With any report, and with those within the limits of the curves."""
    traders, ranks, gains = game.traders, (np.arange(types) + 0.5) / types, []
    low, high = traders.limits
    for side in traders.strategic:
        true, own = (np.interp(ranks, RANKS, each[side]) for each in (traders.truth, curves))
        # Where many report alike, it may pay to outbid them by a hair.
        keener = (own + (high - low) * 1e-3 * (-1 if side == SELLERS else 1)).clip(low, high)
        reports = np.concatenate([own, keener, np.linspace(low, high, 3 * types // 2 + 1)])
        beyond = np.append(low - (high - low) * _BEYOND, high + (high - low) * _BEYOND)
        prospects = game.prospects(side, np.append(reports, beyond), curves, markets)
        utility = prospects.utility(side, true)
        gains.append([_gains(each).mean() for each in (utility, utility[:, : len(reports)])])
    counts = [traders.counts[side] for side in traders.strategic]
    anywhere, within = np.average(gains, axis=0, weights=counts).tolist()
    return anywhere, within


def _gains(utility: Floats) -> Floats:
    """From a table [true price, report] that has each one's own report on its diagonal."""
    gains: Floats = utility.max(axis=1) - utility.diagonal()
    return gains


def _reports_to_try(game: Game, side: int, curves: Curves, count: int) -> Floats:
    """Most lie where its own side reports. Each round shifts them, so that no gap stays."""
    low, high = game.traders.limits
    own = np.interp((np.arange(count) + game.rng.random()) / count, RANKS, curves[side])
    anywhere = (np.arange(count // 2) + game.rng.random()) / (count // 2)
    shares = np.append(anywhere, [0, _HAIR, 1 - _HAIR, 1])
    ends = [curve[end] for curve in curves for end in (0, -1)]
    return np.unique(np.concatenate([own, ends, np.interp(shares, [0, 1], [low, high])]))


def _reply(
    expected: Prospects, side: int, true: Floats, reports: Floats, temperature: float
) -> Floats:
    span = reports[-1] - reports[0]
    away = abs(reports - true[:, None]) / span
    appeal = expected.utility(side, true) / span - _PULL_TO_TRUTH * away**2 / (away + _NEAR)
    chance = np.exp((appeal - appeal.max(axis=1, keepdims=True)) / temperature)
    chance /= chance.sum(axis=1, keepdims=True)
    # Those who crowd at a limit must tie exactly, or each would undercut the others.
    return np.select([chance[:, 0] > 0.5, chance[:, -1] > 0.5], reports[[0, -1]], chance @ reports)


def _settled(replies: Floats, low: float, high: float) -> Floats:
    """The mean of the later rounds' curves, or a limit where most of them stood at that."""
    inside, middle = (low < replies) & (replies < high), np.median(replies, axis=0)
    mean = (replies * inside).sum(axis=0) / np.maximum(inside.sum(axis=0), 1)
    return np.where((low < middle) & (middle < high) & inside.any(axis=0), mean, middle)
