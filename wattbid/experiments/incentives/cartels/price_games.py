"""The game that a group's learners play in one market: each picks a limit price for a period."""

from collections.abc import Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import linprog

from wattbid._arrays import Floats, Ints
from wattbid._progress import Listener, in_stretch, silent
from wattbid.experiments.incentives.auction import Auction
from wattbid.experiments.incentives.probing import depends_on_chance
from wattbid.mechanisms.base import Mechanism

PRICES = 15
_EVEN_PRICES, _RIVALS_PRICES = 60, 60
_DRAWS = 24  # over all auctions of a period


class PriceGame(NamedTuple):
    """`profits` has an axis for the learner, and one for each learner's place in `prices`.

    The prices run from the keenest, which is the truth for all, to the greediest.
    """

    prices: Floats
    profits: Floats
    competition: float
    cartel: float


class Learners(NamedTuple):
    """Those of one market, by their `places` in its auctions. They set asks, or else bids."""

    auctions: Sequence[Auction]
    places: Ints
    sell: bool


def game_of(
    rule: Mechanism, learners: Learners, rng: np.random.Generator, progress: Listener
) -> PriceGame:
    """A period is all of those auctions. The greediest price is the best for all to quote."""
    count, sign = len(learners.places), 1 if learners.sell else -1
    some = learners.auctions[:: len(learners.auctions) // 4 + 1]
    by_chance = any(
        depends_on_chance(rule, _tied(each, learners).replays(rule).truth) for each in some
    )
    draws = -(-_DRAWS // len(learners.auctions)) if by_chance else 1
    seeds = rng.integers(2**31, size=(len(learners.auctions), draws))
    common = sign * _limits_to_scan(learners, sign)
    joint = _profits(rule, learners, np.outer(common, np.ones(count)), seeds, silent).sum(axis=1)
    prices = np.linspace(common[0], common[joint.round(9).argmax()], PRICES)
    limits = np.array(list(product(prices, repeat=count)))
    profits = _profits(rule, learners, limits, seeds, in_stretch(progress, 20, 100))
    table = profits.T.reshape(count, *[PRICES] * count)
    return PriceGame(prices, table, least_in_equilibrium(table), float(profits.sum(axis=1).max()))


def least_in_equilibrium(profits: Floats) -> float:
    """The least that all earn together in any correlated equilibrium of a single period.

    That takes in every Nash equilibrium, and exists also where none has fixed prices.
    """
    scale, temptations = abs(profits).max() or 1.0, []
    for learner, own in enumerate(profits / scale):
        by_price = np.moveaxis(own, learner, 0)
        for advised, taken in product(range(len(by_price)), repeat=2):
            gain = np.zeros(by_price.shape)
            gain[advised] = by_price[taken] - by_price[advised]
            temptations.append(np.moveaxis(gain, 0, learner).ravel())
    total = profits.sum(axis=0).ravel()
    limits: dict[str, Any] = {"A_ub": np.array(temptations), "b_ub": np.zeros(len(temptations))}
    best: Any = linprog(total / scale, A_eq=np.ones((1, len(total))), b_eq=[1], **limits)
    return float(best.fun * scale)


def _own_orders(auction: Auction, learners: Learners) -> Ints:
    truth = auction.truth
    return np.flatnonzero(np.isin(truth.owner, learners.places) & (truth.is_sell == learners.sell))


def _limits_to_scan(learners: Learners, sign: int) -> Floats:
    """Signed so that higher is greedier, and rising from the keenest of their true prices."""
    books = [each.truth for each in learners.auctions]
    own = np.concatenate(
        [each.truth.price[_own_orders(each, learners)] for each in learners.auctions]
    )
    others, least = (
        np.unique(sign * np.concatenate([book.price for book in books])),
        (sign * own).min(),
    )
    others = others[others >= least][::-1]
    even = np.linspace(least, others[0], _EVEN_PRICES)
    return np.unique(np.append(even, others[:: len(others) // _RIVALS_PRICES + 1]))


def _tied(auction: Auction, learners: Learners) -> Auction:
    """With all learners at one price, which a rule may well decide by lot."""
    price, rows = auction.truth.price.copy(), _own_orders(auction, learners)
    price[rows] = price[rows[:1]]
    tied = auction.truth.replace(price=price)
    return Auction(truth=tied, report=tied, hub=auction.hub)


def _profits(
    rule: Mechanism, learners: Learners, limits: Floats, seeds: Ints, progress: Listener
) -> Floats:
    """From limits as [try, learner], the same for profits. No order is keener than the truth."""
    total, greedier = np.zeros(limits.shape), np.maximum if learners.sell else np.minimum
    for number, (auction, own_seeds) in enumerate(zip(learners.auctions, seeds, strict=True)):
        truth, rows, replays = auction.truth, _own_orders(auction, learners), auction.replays(rule)
        learner = (truth.owner[rows, None] == learners.places).argmax(axis=1)
        price = np.tile(truth.price, (len(limits), 1))
        price[:, rows] = greedier(price[:, rows], limits[:, learner])
        kwh, price = auction.stated(np.tile(truth.kwh, (len(limits), 1)), price)
        copies, on_side = (
            np.arange(len(limits))[:, None],
            truth.sells[learners.places] == learners.sell,
        )
        for seed in own_seeds if len(rows) else ():
            utility = replays.utilities(
                kwh, price, np.full(len(limits), seed), copies, learners.places
            )
            total += np.where(on_side, utility, 0) / len(own_seeds)
        progress(number + 1, len(seeds))
    return total
