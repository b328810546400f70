"""Each of some participants' best lie in one order book, by price and by quantity."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from wattbid._arrays import Bools, Floats
from wattbid.experiments.incentives.liars import Liars

_BEYOND = 0.25  # of the range of the book's prices, on either side
_HAIR = 1e-7

type _Change = Callable[[Floats], Floats]
"""From a table [liar, try] of numbers to reports, as [liar, try, kWh or price, order]."""


class Care(NamedTuple):
    """`prices` and `factors` on quantity are tried first, and then the best one's gaps are halved.

    With `joint_factors`, prices are searched again at each of those, and order by order. With
    `exhaustive`, all rivals' prices are tried too, and each price with its largest safe quantity.
    """

    prices: int
    factors: tuple[float, ...]
    halvings: int
    kwh_halvings: int
    joint_factors: tuple[float, ...] = ()
    exhaustive: bool = False


_MANY_FACTORS = 0.05, 0.15, 0.25, 0.35, 0.45, 0.55, 0.65, 0.75, 0.85, 0.95, 1.2, 2, 4, 10, 30, 100
THOROUGH = Care(17, _MANY_FACTORS, 16, 12, _MANY_FACTORS, exhaustive=True)
FINE = Care(21, _MANY_FACTORS, 6, 4, (0.3, 100))
QUICK = Care(9, (0.3, 0.6, 0.85, 1.5, 4), 6, 1)
# Under chance, a lie that is fitted closely to a few draws fails on others.
ROUGH = Care(8, (0.6, 3), 1, 0)


class Lies(NamedTuple):
    """Reports as [liar, kWh or price, order]."""

    best: Floats
    by_price: Floats
    by_quantity: Floats


class _Best(NamedTuple):
    reports: Floats
    utility: Floats


class LieSearch:
    """A lie is judged by its mean over `seeds`."""

    def __init__(self, liars: Liars, care: Care, seeds: Sequence[int]) -> None:
        self._liars, self._care, self._seeds = liars, care, seeds
        prices = np.append(
            liars.book.price[liars.book.kwh > 0], liars.standing[1, liars.standing[0] > 0]
        )
        prices = np.unique(prices)
        span = np.ptp(prices) or abs(prices[0]) or 1.0
        self._prices = np.linspace(
            prices[0] - _BEYOND * span, prices[-1] + _BEYOND * span, care.prices
        )
        if care.exhaustive:
            beside = np.add.outer(prices, [-_HAIR * span, 0, _HAIR * span])
            self._prices = np.append(self._prices, beside)

    def run(self) -> Lies:
        care, own = self._care, self._liars.own
        honest = self._judged(self._liars.truth)
        by_price, by_quantity = self._reprice(honest, own), self._resize(honest)
        for rows in self._single_orders() if care.joint_factors else ():
            by_price = self._reprice(by_price, rows)
        best = self._better(self._resize(by_price), by_quantity)
        # Some lies pay only together, such as a small order at a keen price.
        for factor in care.joint_factors:
            resized = self._with_factor(honest.reports, np.full((len(own), 1), factor))
            best = self._better(best, self._reprice(self._judged(resized[:, 0]), own))
        if care.exhaustive:
            best = self._better(best, self._to_the_brim())
        if care.joint_factors:
            best = self._resize(best)
        if care.exhaustive:
            best = self._reprice(best, own)
        return Lies(best.reports, by_price.reports, by_quantity.reports)

    def _judged(self, reports: Floats) -> _Best:
        return _Best(reports, self._mean(reports[:, None])[:, 0])

    def _single_orders(self) -> list[Bools]:
        """Each liar's first order, then each one's second, and so on, if any has several."""
        own = self._liars.own
        rank = own.cumsum(axis=1) * own
        return [rank == n for n in range(1, rank.max() + 1)] * int(rank.max() > 1)

    def _reprice(self, start: _Best, rows: Bools) -> _Best:
        """A try is a signed price, so that higher is greedier. No order stays keener than that."""
        sign = self._liars.sign[:, None, None]
        signed = sign * start.reports[:, None, 1]
        keenest = np.where(rows[:, None], signed, signed.max()).min(axis=2)

        def change(tries: Floats) -> Floats:
            limit, changed = (
                tries[:, :, None],
                start.reports[:, None].repeat(tries.shape[1], axis=1),
            )
            moved = rows[:, None] & ((signed < limit) | (limit < keenest[:, :, None]))
            changed[:, :, 1] = sign * np.where(moved, limit, signed)
            return changed

        tries = np.hstack([sign[:, 0] * self._prices, keenest])
        return self._along(start, change, tries, self._care.halvings)

    def _resize(self, start: _Best) -> _Best:
        """Less is greedier, so the tries are negated."""
        halvings = self._care.kwh_halvings
        factors = np.tile([*self._care.factors, *[1] * bool(halvings)], (len(start.utility), 1))
        change = partial(self._with_factor, start.reports)
        return self._along(start, lambda tries: change(-tries), -factors, halvings)

    def _to_the_brim(self) -> _Best:
        """At each price, overstate until the liar is allotted just what it can deliver or use."""
        liars = self._liars
        own, liar = liars.own[:, None], np.arange(len(liars.own))
        reports = liars.truth[:, None].repeat(len(self._prices), axis=1)
        reports[:, :, 1] = np.where(own, self._prices[:, None], reports[:, :, 1])

        def times(factors: Floats) -> Floats:
            reports[:, :, 0] = self._kwh_times(factors)
            return self._mean(reports)

        safe = np.ones(reports.shape[:2])
        unsafe = safe * max(self._care.factors)
        for _ in range(self._care.kwh_halvings):
            kept = np.isfinite(times(between := np.sqrt(safe * unsafe)))
            safe, unsafe = np.where(kept, between, safe), np.where(kept, unsafe, between)
        best = (utility := times(safe)).argmax(axis=1)
        return _Best(reports[liar, best], utility[liar, best])

    def _with_factor(self, reports: Floats, factors: Floats) -> Floats:
        changed = reports[:, None].repeat(factors.shape[1], axis=1)
        changed[:, :, 0] = self._kwh_times(factors)
        return changed

    def _kwh_times(self, factors: Floats) -> Floats:
        """[liar, try, order], with each liar's true quantities scaled."""
        liars = self._liars
        return liars.truth[:, None, 0] * np.where(liars.own[:, None], factors[:, :, None], 1)

    def _along(self, start: _Best, change: _Change, tries: Floats, halvings: int) -> _Best:
        """Of equally good tries it follows the greediest: a gain lies just short of a loss."""
        utility, liar = self._mean(change(tries)), np.arange(len(tries))
        for round_ in range(halvings + 1):
            order = tries.argsort(axis=1)
            tries, utility = (np.take_along_axis(each, order, axis=1) for each in (tries, utility))
            good = utility >= (utility.max(axis=1) - self._liars.tolerance)[:, None]
            best = good.shape[1] - 1 - good[:, ::-1].argmax(axis=1)
            if round_ < halvings:
                beside = tries[liar[:, None], (best[:, None] + [-1, 1]).clip(0, good.shape[1] - 1)]
                between = (beside + tries[liar, best, None]) / 2
                tries = np.hstack([tries, between])
                utility = np.hstack([utility, self._mean(change(between))])
        found = _Best(change(tries[liar, best, None])[:, 0], utility[liar, best])
        return self._better(start, found)

    def _better(self, one: _Best, other: _Best) -> _Best:
        wins = other.utility > one.utility + self._liars.tolerance
        reports = np.where(wins[:, None, None], other.reports, one.reports)
        return _Best(reports, np.where(wins, other.utility, one.utility))

    def _mean(self, reports: Floats) -> Floats:
        means: Floats = self._liars.utilities(reports, self._seeds).mean(axis=2)
        return means
