"""Linear programmes, on the HiGHS that SciPy ships."""

from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csc_array

from wattbid._arrays import Floats
from wattbid.errors import InputError


class Solution(NamedTuple):
    """The prices are the duals: how the cost changes with each right-hand side."""

    x: Floats
    cost: float
    limit_prices: Floats
    balance_price: float


def minimise(
    cost: Floats,
    uses: Floats | csc_array,
    limits: Floats,
    upper: Floats,
    balance: Floats | None = None,
) -> Solution:
    """The least cost·x with 0 ≤ x ≤ upper, uses·x ≤ limits and, if given, balance·x = 0."""
    problem: dict[str, Any] = {"A_ub": uses, "b_ub": limits}
    if balance is not None:
        problem |= {"A_eq": balance[None], "b_eq": [0]}
    problem["bounds"] = np.column_stack([np.zeros(len(upper)), upper])
    # The ledger allows less error than HiGHS does by default, and presolve only costs time here.
    problem["options"] = {"primal_feasibility_tolerance": 1e-10, "presolve": False}
    best: Any = linprog(cost, method="highs-ds", **problem)
    if not best.success:
        raise InputError(f"the solver failed on these numbers; rescale them. {best.message}")
    return Solution(best.x, best.fun, best.ineqlin.marginals, best.eqlin.marginals.sum())
