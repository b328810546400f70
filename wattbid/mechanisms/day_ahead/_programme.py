"""A linear or integer programme that HiGHS keeps, so that each solve starts from the last."""

from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csc_array

from wattbid._arrays import Bools, Floats, Ints
from wattbid.errors import InputError

_TOLERANCES = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}
_OPTIONS = {
    "output_flag": False,
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 1e-9,
    "mip_feasibility_tolerance": 1e-9,
    **_TOLERANCES,
    # It takes longer than most of these programmes do.
    "mip_heuristic_run_feasibility_jump": False,
}


class SolverError(InputError):
    pass


class Solved(NamedTuple):
    """No solution costs less than `bound`."""

    x: Floats
    cost: float
    bound: float
    proven: bool

    @property
    def gap(self) -> float:
        return (
            0.0
            if self.proven
            else abs(self.cost - self.bound) / max(abs(self.cost), abs(self.bound), 1e-9)
        )


class Programme:
    """The least cost·x with lower ≤ x ≤ upper and rows·x ≤ limits; `equal` rows hold exactly."""

    def __init__(
        self,
        cost: Floats,
        rows: Any,
        limits: Floats,
        upper: ArrayLike,
        equal: Bools | bool = False,
        lower: ArrayLike = 0,
    ) -> None:
        import highspy

        self._highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        self._statuses = highspy.HighsModelStatus
        for option, value in _OPTIONS.items():
            self._highs.setOptionValue(option, value)
        self.width = len(cost)
        self.lower, self.upper = (
            np.zeros(len(cost)) + np.asarray(x, float) for x in (lower, upper)
        )
        self.cost, self._unit = cost, _unit_of(cost)
        matrix, none = csc_array(rows), np.zeros(0, np.int32)
        self._highs.addRows(
            len(limits), np.where(equal, limits, -np.inf), limits, 0, none, none, []
        )
        self._highs.addCols(
            len(cost), cost / self._unit, self.lower, self.upper, matrix.nnz,
            matrix.indptr[:-1], matrix.indices, matrix.data,
        )  # fmt: skip

    def solve(self) -> Solved:
        """As a linear programme."""
        self._highs.setOptionValue("time_limit", np.inf)
        self._highs.run()
        if not self._is_optimal():
            self._solve_afresh()
        if not self._is_optimal():
            raise self._failure()
        cost = self._highs.getObjectiveValue() * self._unit
        return Solved(np.array(self._highs.getSolution().col_value), cost, cost, proven=True)

    def solve_whole(self, whole: Ints, seconds: float, start: Floats) -> Solved:
        """With some columns whole. The feasible `start` stands if nothing better is found."""
        relaxed = self.solve()
        if abs(relaxed.x[whole] - relaxed.x[whole].round()).max(initial=0) < 1e-9:
            return relaxed
        highs, deadline = self._highs, monotonic() + seconds
        highs.changeColsIntegrality(len(whole), whole, np.ones(len(whole), np.uint8))
        # Presolve now and then calls a programme infeasible although `start` solves it.
        for presolve in "choose", "off":
            highs.setOptionValue("presolve", presolve)
            highs.setOptionValue("time_limit", max(deadline - monotonic(), 1e-3))
            highs.setSolution(len(start), np.arange(len(start)), start)
            highs.run()
            proven = self._is_optimal()
            if ended := proven or highs.getModelStatus() == self._statuses.kTimeLimit:
                break
        found = ended and highs.getInfo().primal_solution_status == 2
        x = np.array(highs.getSolution().col_value) if found else start
        bound = max(highs.getInfo().mip_dual_bound * self._unit if ended else -np.inf, relaxed.cost)
        highs.setOptionValue("presolve", "choose")
        highs.changeColsIntegrality(len(whole), whole, np.zeros(len(whole), np.uint8))
        return Solved(x, float(self.cost @ x), bound, proven)

    def limit_cost(self, most: float) -> None:
        """From now on, allow only solutions that cost no more than this at the present costs."""
        used = np.flatnonzero(self.cost)
        self._highs.addRow(
            -np.inf, most / self._unit, len(used), used, self.cost[used] / self._unit
        )

    def row_prices(self) -> Floats:
        """What a unit more of each limit would save, in the latest linear solve."""
        return -np.array(self._highs.getSolution().row_dual) * self._unit

    def add_column(self, cost: float, entries: Floats) -> None:
        rows = np.flatnonzero(entries)
        self._highs.addCol(cost / self._unit, 0.0, np.inf, len(rows), rows, entries[rows])

    def set_costs(self, cost: Floats) -> None:
        self.cost, self._unit = cost, _unit_of(cost)
        self._highs.changeColsCost(len(cost), np.arange(len(cost)), cost / self._unit)

    @contextmanager
    def fixed(self, columns: Ints, values: Floats | float = 0.0) -> Iterator[None]:
        """These blocks may be nested."""
        lower, upper = self.lower[columns], self.upper[columns]
        self._set_bounds(columns, values, values)
        try:
            yield
        finally:
            self._set_bounds(columns, lower, upper)

    def _set_bounds(self, columns: Ints, lower: Floats | float, upper: Floats | float) -> None:
        self.lower[columns], self.upper[columns] = lower, upper
        self._highs.changeColsBounds(
            len(columns), columns, self.lower[columns], self.upper[columns]
        )

    def _solve_afresh(self) -> None:
        """With the solver's own, looser tolerances."""
        for option in _TOLERANCES:
            self._highs.setOptionValue(option, 1e-7)
        for presolve in "off", "choose":
            self._highs.setOptionValue("presolve", presolve)
            if not self._is_optimal():
                self._highs.clearSolver()
                self._highs.run()
        for option, value in _TOLERANCES.items():
            self._highs.setOptionValue(option, value)

    def _is_optimal(self) -> bool:
        return self._highs.getModelStatus() in (self._statuses.kOptimal, self._statuses.kModelEmpty)

    def _failure(self) -> InputError:
        status = self._highs.modelStatusToString(self._highs.getModelStatus())
        return SolverError(
            f"the solver failed on these numbers ({status}). Leave out costs or amounts that are "
            "a billion times the others or more."
        )


def _unit_of(cost: Floats) -> float:
    """The solver's tolerances are absolute, so it gets costs of about 1, and none huge."""
    sizes = abs(cost[cost != 0])
    return float(max(np.median(sizes), sizes.max() / 1e6)) if len(sizes) else 1.0
