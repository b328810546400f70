"""Equations 4 and 5 by column generation: a lottery within ρ of a fractional schedule."""

from collections.abc import Iterable
from time import monotonic
from typing import Any, NamedTuple

import numpy as np

from wattbid._arrays import Floats
from wattbid._progress import report_progress
from wattbid.mechanisms.books.commitment import CommitmentBook
from wattbid.mechanisms.day_ahead._formulations import Costs, Formulation
from wattbid.mechanisms.day_ahead._programme import Programme
from wattbid.mechanisms.day_ahead._subgradient import Schedule, Subgradient

_COST_WEIGHT = 1e-3  # among lotteries of about the same ρ, the cheaper
_STRAY_WEIGHT = 1e3  # for a share of anything that the fractional schedule does without
_ITERATIONS = 20
_SMALL = 60  # units times slots, up to which the search after Algorithm 2 is exact
_PATIENCE = 3
_LARGEST_ENTRY = 1e12  # the solver drops a column with a far larger one


class Decomposition(NamedTuple):
    """`scale` is ρ. It says nothing of components in which the fractional schedule has 0.

    `stray` is the largest mean of any such component. `least` tells whether it is proven that
    no further schedule would improve the lottery.
    """

    lottery: list[tuple[float, Schedule]]
    scale: float
    stray: float
    least: bool


def decompose(
    book: CommitmentBook, fractional: Schedule, rounds: int, deadline: float
) -> Decomposition:
    """The paper takes ρ as given. Here it is the variable that the master programme minimises."""
    master, oracle = _Master(book, fractional), Subgradient(book)
    levels = np.unique(
        np.quantile(np.append(fractional.on[fractional.on > 0], 1), np.linspace(0, 1, 8))
    )
    for schedule in oracle.dispatched(
        [oracle.nearest(fractional.on, x) for x in levels], master.base
    ):
        master.add(schedule)
    tight, misses, least = Formulation(book, tight=True), 0, False
    weights = master.solve()
    for done in range(rounds):
        report_progress(done, rounds)
        if least or misses == _PATIENCE or monotonic() > deadline:
            break
        steps, _ = oracle.steps(weights, _ITERATIONS * (1 + misses), master.ceiling)
        found = oracle.redispatched(steps[:2], weights)
        found += oracle.dispatched(master.commitments(done, 2), weights)
        # Algorithm 2 is an approximation, and can miss a schedule that exists.
        if not any(map(master.improves, found)):
            tight.programme.set_costs(tight.objective(weights))
            if book.energy_cost.size <= _SMALL:
                seconds = deadline - monotonic()
                best = tight.programme.solve_whole(tight.whole, seconds, tight.fallback())
            else:
                best = tight.programme.solve()
            shares = tight.fractional(best.x)[0]
            found = oracle.dispatched([oracle.nearest(shares, x) for x in (1e-6, 0.5)], weights)
            least = not master.beats_lottery(best.bound)
        found = list(filter(master.improves, found))
        misses = 0 if found else misses + 1
        for schedule in found:
            master.add(schedule)
        weights = master.solve()
    report_progress(rounds, rounds)
    return master.result(least)


class _Master:
    """A row for each component that the fractional schedule uses, and one for Σλ = 1."""

    def __init__(self, book: CommitmentBook, fractional: Schedule) -> None:
        self._book, self._star = book, _flat(fractional)
        self._used, costs = self._star > 0, Costs.of(book)
        kwh = max(book.p_max.max(), 1e-9)
        ones = np.ones_like(fractional.on)
        of_starts = np.where(costs.start > 0, 1, np.inf)
        size = _flat([ones, kwh * ones, of_starts, np.full_like(fractional.plant, kwh)])
        cost = _COST_WEIGHT * _flat(costs) / (abs(_flat(costs)) @ self._star or 1.0)
        self._base = self._weights = cost + _STRAY_WEIGHT * ~self._used / size
        self.base, self.ceiling, self._going_rate = self._as_costs(self._base), 0.0, 0.0
        is_sum = np.arange(self._used.sum() + 1) == self._used.sum()
        rho = np.where(is_sum, 0.0, -1.0)[:, None]
        self._programme = Programme(np.ones(1), rho, 1.0 * is_sum, np.inf, equal=is_sum)
        self._schedules: list[Schedule] = []
        self._chances = np.zeros(0)

    def add(self, schedule: Schedule) -> None:
        parts = _flat(schedule)
        times_the_fractional = (parts[self._used] / self._star[self._used]).clip(max=_LARGEST_ENTRY)
        self._programme.add_column(float(self._base @ parts), np.append(times_the_fractional, 1))
        self._schedules.append(schedule)

    def solve(self) -> Costs:
        """The costs (α, β, η) under which a schedule must be cheap to improve the lottery."""
        self._chances = self._programme.solve().x[1:]
        *prices, of_sum = self._programme.row_prices()
        self._weights, self._going_rate = self._base.copy(), -of_sum
        self._weights[self._used] += np.maximum(prices, 0) / self._star[self._used]
        running, energy, start, plant = self._as_costs(np.where(self._used, self._weights, 0))
        per_kwh = energy + (running + start) / np.maximum(self._book.p_max, 1e-9)[:, None]
        self.ceiling = 2 * max(per_kwh.max(), plant.max())
        return self._as_costs(self._weights)

    def improves(self, schedule: Schedule) -> bool:
        return self.beats_lottery(float(self._weights @ _flat(schedule)))

    def beats_lottery(self, weighted_cost: float) -> bool:
        return bool(weighted_cost < self._going_rate - 1e-6 * (1 + abs(self._going_rate)))

    def commitments(self, turn: int, count: int) -> list[Any]:
        """A few of those in the lottery, in rotation. Other outputs may suit them better now."""
        drawn = np.flatnonzero(self._chances > 0)
        return [
            self._schedules[n].on
            for n in np.unique(drawn[(turn * count + np.arange(count)) % len(drawn)])
        ]

    def result(self, least: bool) -> Decomposition:
        chances = np.where(self._chances > 1e-10, self._chances, 0)
        pairs = zip((chances / chances.sum()).tolist(), self._schedules, strict=True)
        lottery = [(chance, schedule) for chance, schedule in pairs if chance]
        mean = np.sum([chance * _flat(schedule) for chance, schedule in lottery], axis=0)
        scale = (mean[self._used] / self._star[self._used]).max(initial=1)
        return Decomposition(lottery, float(scale), float(mean[~self._used].max(initial=0)), least)

    def _as_costs(self, flat: Floats) -> Costs:
        shape = self._book.energy_cost.shape
        running, energy, start = flat[: -shape[1]].reshape(3, *shape)
        return Costs(running, energy, start, flat[-shape[1] :])


def _flat(parts: Iterable[Any]) -> Floats:
    return np.concatenate([np.ravel(part) for part in parts], dtype=float)
