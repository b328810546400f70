"""What each bidder saves the market, from solving again without it."""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from time import monotonic
from typing import Annotated, Any, NamedTuple, Protocol

import numpy as np
from pydantic import Field

from wattbid._arrays import Floats, Ints
from wattbid._progress import report_progress
from wattbid.errors import InputWarning
from wattbid.mechanisms.day_ahead._programme import Programme, Solved, SolverError

TimeLimit = Annotated[float, Field(gt=0, le=1e9, description="Seconds for the whole auction")]
DEFAULT_SECONDS = 120.0
# As shares of the money in a solution: what the solver can tell apart, and what is mere rounding.
_PRECISION, _ROUNDING = 1e-6, 1e-12
_SEEDS_TRIED = 2
_SMALL = 200  # whole columns, up to which a solve is as quick as improving its seeds
_SHARE_FOR_BOUNDS = 0.1  # of the time, if the allocation is not proven


class Problem(Protocol):
    """Who wins, as an integer programme. `by_bidder` lists each bidder's columns."""

    programme: Programme
    by_bidder: list[Ints]
    whole: Ints

    def fallback(self) -> Floats:
        """Any feasible solution."""

    def mended(self, x: Floats) -> Floats:
        """Make a solution feasible again, once a bidder is taken out of it."""

    def rounded(self, x: Floats) -> Floats:
        """The whole columns of a solution that is near a fractional one, and likely feasible."""

    def true_cost(self, x: Floats) -> float:
        """From the book itself, and infinite if the solution breaks one of its constraints."""


class Clarke(NamedTuple):
    """`saved` is each bidder's utility under VCG, and `gap` the largest of any solve.

    `money` has the least and the most that each could receive if every solve were proven.
    """

    x: Floats
    saved: Floats
    money: Floats
    gap: float
    out_of_time: bool

    def details(self, name: str, ids: Sequence[str], sign: int) -> dict[str, Any]:
        """`sign` is 1 if the bidders are paid, and -1 if they pay."""
        bounds = np.sort(sign * self.money, axis=1).clip(0 if sign < 0 else -np.inf) + 0.0
        if self.gap:
            widest = int(np.diff(bounds).argmax())
            total, own = ("{:,.6g} to {:,.6g}".format(*x) for x in (bounds.sum(0), bounds[widest]))
            cause = "reached its time_limit" if self.out_of_time else "met numbers too far apart"
            warnings.warn(
                f"{name} {cause} with a gap of {100 * self.gap:.3g}%, so lying may pay. The "
                f"payments can be much further off: the exact ones total {total}, and that of "
                f"{ids[widest]!r} is {own}. The details have all payment_bounds.",
                InputWarning,
                stacklevel=2,
            )
        listed = dict(zip(ids, bounds.tolist(), strict=True))
        return {"optimal": not self.gap, "gap": self.gap, "payment_bounds": listed}


def fractional_clarke(programme: Programme, columns: Sequence[Ints]) -> tuple[Solved, Floats]:
    """The relaxation's optimum, and what each bidder saves. `columns` lists each one's own."""
    best, saved = programme.solve(), np.zeros(len(columns))
    for bidder in _winners(best, columns):
        least = _least_saving(programme, columns[bidder])
        with programme.fixed(columns[bidder]):
            saved[bidder] = max(programme.solve().cost - best.cost, least)
    return best, saved


def exact_clarke(problem: Problem, seconds: float) -> Clarke:
    """The first solve may take half the time, and the others share what it leaves."""
    deadline, search = monotonic() + seconds, _Search(problem)
    report_progress(0, 1 + len(problem.by_bidder))
    search.solve_all(seconds / 2)
    end = deadline - (0 if search.best.proven else _SHARE_FOR_BOUNDS * seconds)
    # Time that the easy solves did not need goes to those that ran out.
    for turn in range(3):
        open_ = [n for n in search.winners() if n not in search.without]
        if turn and monotonic() < end:
            open_ += [n for n in search.winners() if n not in open_ and search.without[n].gap]
        for done, bidder in enumerate(open_):
            if not turn:
                report_progress(1 + done, 2 + len(open_))
            search.solve_without(bidder, (end - monotonic()) / (len(open_) - done))
        if turn < 2:
            search.take_any_better()
    report_progress(1, 1)
    return search.result(deadline)


class _Search:
    """All the solves of one auction. Each starts from the best that any other has found."""

    best: Solved

    def __init__(self, problem: Problem) -> None:
        self._problem, self._programme = problem, problem.programme
        self._columns = problem.by_bidder
        self._least = np.array([_least_saving(self._programme, own) for own in self._columns])
        self.without: dict[int, Solved] = {}
        self._out_of_time = False

    def winners(self) -> list[int]:
        return _winners(self.best, self._columns)

    def solve_all(self, seconds: float) -> None:
        self.best = self._solve([self._problem.fallback()], -np.inf, seconds)

    def solve_without(self, bidder: int, seconds: float) -> None:
        bound = self.best.bound + self._least[bidder]
        if earlier := self.without.get(bidder):
            bound = max(bound, earlier.bound)
        with self._programme.fixed(self._columns[bidder]):
            self.without[bidder] = self._solve(self._seeds(bidder), bound, seconds)

    def take_any_better(self) -> None:
        """A search without one bidder may beat an allocation that was not proven."""
        for bidder, found in self.without.items():
            if not (self.best.proven or self._least[bidder]) and found.cost < self.best.cost:
                self.best = self._judged(found.x, self.best.bound, _ROUNDING)

    def result(self, deadline: float) -> Clarke:
        best, winners = self.best, self.winners()
        solves = [self.without[n] if n in winners else best for n in range(len(self._columns))]
        cost, bound = np.array([(each.cost, each.bound) for each in solves]).reshape(-1, 2).T
        saved = np.maximum(cost - best.cost, self._least)
        least, most = np.maximum(bound - best.cost, self._least), cost - best.bound
        money = np.column_stack([least, np.maximum(most, saved)]) + self._own_costs(deadline)
        gap = max(each.gap for each in (best, *solves))
        return Clarke(best.x, saved, money, gap, self._out_of_time)

    def _solve(self, seeds: list[Floats], bound: float, seconds: float) -> Solved:
        """`seeds` are feasible, the cheapest first."""
        deadline, whole = monotonic() + seconds, self._problem.whole
        if (known := self._judged(seeds[0], bound, _ROUNDING)).proven:
            return known
        tried = seeds[: _SEEDS_TRIED * (len(whole) > _SMALL)]
        seeds = [seeds[0], *(self._polished(x, x[whole]) for x in tried)]
        if seconds > 0:
            relaxed = self._programme.solve()
            seeds.append(self._polished(seeds[0], self._problem.rounded(relaxed.x)))
        start = min(seeds, key=lambda x: float(self._programme.cost @ x))
        if seconds <= 0:
            self._out_of_time = True
            return self._judged(start, bound, _ROUNDING)
        found = self._programme.solve_whole(whole, deadline - monotonic(), start)
        self._out_of_time |= not found.proven
        bound = max(bound, found.cost if found.proven else found.bound)
        precision = _PRECISION if found.proven else _ROUNDING
        if (checked := self._judged(found.x, bound, precision)).proven:
            return checked
        # Within its tolerances a solver may run a unit a billionth on, and so for nothing.
        polished = self._polished(found.x, found.x[whole])
        others = (self._judged(x, bound, precision) for x in (polished, start))
        return min(checked, *others, key=lambda each: each.cost)

    def _judged(self, x: Floats, bound: float, precision: float) -> Solved:
        """Optimal only if the book's own constraints hold, and its own cost meets the bound."""
        cost = self._problem.true_cost(x)
        proven = abs(cost - bound) <= precision * (abs(self._programme.cost) @ abs(x))
        return Solved(x, cost, cost if proven else bound, bool(proven))

    def _seeds(self, bidder: int) -> list[Floats]:
        def without(x: Floats) -> Floats:
            x = x.copy()
            x[self._columns[bidder]] = 0
            return self._problem.mended(x)

        # A solution that lacks a bidder who has to take part is of no use here.
        others = [s for n, s in self.without.items() if n == bidder or not self._least[n]]
        seeds = [without(each.x) for each in (self.best, *others)]
        distinct = {x.tobytes(): x for x in seeds}
        return sorted(distinct.values(), key=lambda x: float(self._programme.cost @ x))

    def _polished(self, otherwise: Floats, whole: Floats) -> Floats:
        """The best solution with these whole columns, if there is one."""
        with suppress(SolverError), self._programme.fixed(self._problem.whole, whole.round()):
            return self._programme.solve().x
        return otherwise

    def _own_costs(self, deadline: float) -> Floats:
        """The least and the most of each bidder's own cost in a best allocation.

        If that is unknown, all that is no worse than ours is searched, as a linear programme.
        """
        programme, cost, x = self._programme, self._programme.cost, self.best.x
        ours = np.array([cost[own] @ x[own] for own in self._columns])[:, None]
        if self.best.proven:
            return ours
        ends = np.array([np.sort([0 * cost[own], cost[own]], 0).sum(1) for own in self._columns])
        programme.limit_cost(self.best.cost + _PRECISION * float(abs(cost) @ x))
        for end, sign in (0, 1), (1, -1):
            for bidder, own in enumerate(self._columns):
                if monotonic() < deadline and len(own):
                    only = np.zeros(len(cost))
                    only[own] = sign * cost[own]
                    programme.set_costs(only)
                    with suppress(SolverError):
                        ends[bidder, end] = sign * programme.solve().cost
        return np.column_stack([np.minimum(ends[:, :1], ours), np.maximum(ends[:, 1:], ours)])


def _least_saving(programme: Programme, own: Ints) -> float:
    """A bidder that is free to stay out can only help. A unit that must run on may do harm."""
    return -np.inf if programme.lower[own].any() else 0.0


def _winners(best: Solved, columns: Sequence[Ints]) -> list[int]:
    return [bidder for bidder, own in enumerate(columns) if (best.x[own] > 1e-9).any()]
