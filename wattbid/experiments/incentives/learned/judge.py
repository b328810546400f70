"""What the players of a contest could still gain, each by keeping to one other rule alone.

It narrows down each player's best rule in a few passes, each on draws of its own. The last pass
gives the answer, so a rule gets no credit for the luck by which it was chosen.
"""

from typing import NamedTuple

import numpy as np

from wattbid._arrays import Floats, Ints
from wattbid.agents.strategies.learned_rules import Bids
from wattbid.experiments.incentives.learned.contest import Contest, Tries
from wattbid.experiments.incentives.learned.ladders import reach_of
from wattbid.experiments.incentives.learned.lesson import Lesson, bids_for
from wattbid.experiments.incentives.learned.probes import in_turn
from wattbid.experiments.incentives.sampling import Sample

_BEYOND = 0.5  # of the true prices' range
_FACTORS = 0.95, 0.75, 0.55, 0.3, 0.1, 1.1, 1.5, 6
_FINER = 24  # the best rule's nearest neighbours, which at last lie closer than any two rungs
_ROUNDING = 1e-9  # of a player's stake
_ORDERS_AT_ONCE = 1_000_000


class Scrutiny(NamedTuple):
    """How many `players` are sampled, and the `prices` that each tries first.

    `passes` has for each pass the draws on which rules are compared, and how many rules go on.
    Without `chance`, no draw is taken twice.
    """

    players: int
    prices: int
    passes: tuple[tuple[int, int], ...]
    chance: bool = True


def gain_left(
    contest: Contest, lesson: Lesson, scrutiny: Scrutiny, rng: np.random.Generator
) -> Floats:
    """In money for an auction: all of it, and the part from prices that no learner could choose."""
    able = np.flatnonzero(contest.stake > 0)
    sample = Sample.drawn(contest.stake[able], scrutiny.players, rng)
    if not len(players := able[sample.items]):
        return np.zeros(2)
    plays, hints = (bids_for(contest, lesson.usual, x) for x in (lesson.plays, lesson.favourites))
    rules = _first_rules(contest, plays, hints, scrutiny.prices).at(slice(None), players)
    step = contest.price_span / (scrutiny.prices - 1)
    for number, (draws, kept) in enumerate(scrutiny.passes, 1):
        gains = _mean_gains(contest, plays, players, rules, draws, scrutiny.chance, rng)
        rules = _best(rules, gains / contest.stake[players], kept)
        if number < len(scrutiny.passes) - 1:
            rules = _with_neighbours(rules, step / 2**number, 0.2 / 2**number)
    gain = gains.max(axis=0)
    gain = np.where(gain > _ROUNDING * contest.stake[players], gain, 0) / sample.chance
    low, high = reach_of(contest)
    return np.array([gain.sum(), gain @ ((rules.price[0] < low) | (rules.price[0] > high))])


def _first_rules(contest: Contest, plays: Bids, hints: Bids, count: int) -> Bids:
    """[rule, player]: prices across the whole range and beyond, and other quantities."""
    usual, (low, high) = contest.usual_price, reach_of(contest)
    own = np.quantile(plays.price, [0.05, 0.25, 0.5, 0.75, 0.95], axis=0)
    across = np.linspace(*contest.price_range, count)
    beyond = low - _BEYOND * contest.price_span, high + _BEYOND * contest.price_span
    likely, everyone = np.vstack([usual, own[2]]), np.ones(len(usual))
    prices = np.vstack([usual, own, np.outer(across, everyone)])
    parts = [Bids(prices, np.ones_like(prices)), hints]
    parts += [Bids(likely, np.full_like(likely, factor)) for factor in _FACTORS]
    parts += [Bids(np.outer(beyond, everyone), np.ones_like(likely))]
    return Bids(*map(np.vstack, zip(*parts, strict=True)))


def _best(rules: Bids, gains: Floats, count: int) -> Bids:
    """Many rules earn the same. Only the first of those goes on, so that others get a chance."""
    gains = gains.round(9)
    order = np.argsort(-gains, axis=0, kind="stable")
    ranked = np.take_along_axis(gains, order, axis=0)
    repeats = np.vstack([np.zeros_like(ranked[:1], bool), ranked[1:] == ranked[:-1]])
    order = np.take_along_axis(order, repeats.argsort(axis=0, kind="stable"), axis=0)[:count]
    return Bids(*(np.take_along_axis(each, order, axis=0) for each in rules))


def _with_neighbours(rules: Bids, price_step: float, factor_step: float) -> Bids:
    """Each at a lower and a higher price. The best also at nearer ones, and at other quantities."""
    (price, factor), both_ways = rules, np.array([[-1], [1]])
    nearer, resized = price[0] + both_ways * price_step / _FINER, 1 + both_ways * factor_step
    return Bids(
        np.vstack([price, price - price_step, price + price_step, nearer, price[[0, 0]]]),
        np.vstack([factor, factor, factor, factor[[0, 0]], factor[0] * resized]),
    )


def _mean_gains(
    contest: Contest,
    plays: Bids,
    players: Ints,
    rules: Bids,
    draws: int,
    chance: bool,
    rng: np.random.Generator,
) -> Floats:
    """[rule, player]. A draw is an auction, a play and a lot. Each player tries alone."""
    auctions = in_turn(len(contest.auctions), min(len(contest.auctions), draws), rng)
    each, count = round(draws / len(auctions)), len(plays.price)
    each = each if chance else min(each, count)
    drawn = in_turn(count, len(auctions) * each, rng).reshape(len(auctions), each)
    player = np.tile(players, len(rules.price))
    tries = Tries(player, Bids(rules.price.ravel(), rules.factor.ravel()), np.arange(len(player)))
    total = np.zeros(len(player))
    for auction, own in zip(auctions.tolist(), drawn, strict=True):
        orders = each * len(player) * len(contest.auctions[auction].truth.kwh)
        for part in np.array_split(own, min(-(-orders // _ORDERS_AT_ONCE), each)):
            seeds = rng.integers(2**31, size=len(part))
            total += contest.gains(auction, plays.at(part), seeds, tries).sum(axis=0)
    return total.reshape(rules.price.shape) / drawn.size
