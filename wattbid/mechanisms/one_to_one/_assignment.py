"""The cheapest one-to-one assignment, and what it would cost to do without parts of it.

Nothing is solved twice. Taking a winner away sets off a chain: its buyer turns to another winner,
whose buyer turns to a third, until one of them takes an idle seller or the grid. The cheapest
chain is a shortest path in the residual graph, whose nodes are the matches.
"""

from functools import cached_property

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import csgraph_from_dense, floyd_warshall

from wattbid._arrays import Bools, Floats, Ints

_ROUNDING = 1e-14
_FEWEST_FOR_A_WARM_START = 200


class Assignment:
    """Serves each buyer (a column) by one seller (a row) or the grid, at the least total cost."""

    def __init__(self, costs: Floats, grid_cost: Floats) -> None:
        self._grid_cost = grid_cost
        # A pair that does not beat the grid stands for the grid, so no dummy sellers are needed.
        self._costs = np.minimum(costs, grid_cost)
        if len(costs) >= len(grid_cost):
            sellers, buyers = _cheapest_pairs(self._costs, grid_cost)
        else:
            # Some buyers get no row at all, so compare each pair with leaving its buyer out.
            buyers, sellers = _cheapest_pairs((self._costs - grid_cost).T, np.zeros(len(costs)))
            sellers, buyers = np.arange(len(costs)), buyers[sellers.argsort()]
        real = self._costs[sellers, buyers] < grid_cost[buyers]
        self.sellers, self.buyers = sellers[real], buyers[real]
        self.cost: Floats = self._costs[self.sellers, self.buyers]

    @property
    def total_cost(self) -> float:
        """The winning bids, and the grid bills of the buyers that are left."""
        return float(self.cost.sum() + self._grid_cost[self._unserved].sum())

    def rise_without_seller(self) -> Floats:
        """For each match, how much the total cost rises if its seller leaves.

        One label-correcting pass from the idle sellers and the grid. Matches are scanned by
        rising label, which settles long chains in a few sweeps.
        """
        replacement = self._fallback.copy()
        scanned, size = np.full(len(replacement), np.inf), abs(self.cost)
        # A sweep for each match is always enough; the bound stops rounding from circling a tie.
        for _ in range(len(replacement)):
            rise = replacement - self.cost
            changed = (scanned - replacement > _ROUNDING * (rise + size)).nonzero()[0]
            if not len(changed):
                break
            for match in changed[rise[changed].argsort()].tolist():
                scanned[match] = label = replacement[match]
                np.minimum(replacement, self._switch[match] + label, out=replacement)
        return np.maximum(replacement - self.cost, 0.0)

    def rise_without_bid(self) -> Floats:
        """For each match, how much the total cost rises if only its winning bid is struck.

        The seller stays and may serve someone else, so the chain closes into the cheapest cycle
        through the match. One more node stands for everything outside the matches.
        """
        count = len(self.cost)
        if not count:
            return np.zeros(0)
        # Measured against the chains above, no edge is negative.
        rise = self.rise_without_seller()
        replacement = self.cost + rise
        extra = self._costs[np.ix_(self.sellers, self._unserved)] - self._grid_cost[self._unserved]
        edges = np.zeros((count + 1, count + 1))
        edges[:count, :count] = self._switch + replacement[:, None] - replacement
        edges[count, :count] = self._fallback - replacement
        edges[:count, count] = extra.min(axis=1, initial=0.0) + rise
        np.maximum(edges, 0.0, out=edges)
        np.fill_diagonal(edges, np.inf)
        distance = floyd_warshall(csgraph_from_dense(edges, null_value=np.inf))
        cycles: Floats = (edges + distance.T).min(axis=1)
        return cycles[:count]

    @cached_property
    def _unserved(self) -> Bools:
        return ~np.bincount(self.buyers, minlength=len(self._grid_cost)).astype(bool)

    @cached_property
    def _switch(self) -> Floats:
        """[k, j]: how the bid of match k's seller changes if it serves match j's buyer."""
        return self._costs[self.sellers].take(self.buyers, axis=1) - self.cost[:, None]

    @cached_property
    def _fallback(self) -> Floats:
        """For each match, its buyer's cheapest offer from an idle seller or the grid."""
        idle = np.bincount(self.sellers, minlength=len(self._costs)) == 0
        best: Floats = np.minimum(self._costs[idle].min(axis=0, initial=np.inf), self._grid_cost)
        return best[self.buyers]


def _cheapest_pairs(costs: Floats, ceiling: Floats) -> tuple[Ints, Ints]:
    """A row for each column, by rising row. No cost is above its column's ceiling."""
    rows, columns = costs.shape
    # Where columns mostly want different rows, or rows abound, the solver is quick anyway.
    if (
        columns < _FEWEST_FOR_A_WARM_START
        or rows > 2 * columns
        or len(np.unique(costs.argmin(axis=0))) > columns / 2
    ):
        return linear_sum_assignment(costs)
    # A square problem uses every row, so a surcharge on each leaves its optimum as it is.
    # The nearer they are to the market's prices, the shorter are the solver's paths.
    square = np.empty((rows, rows))
    square[columns:] = surcharge = _guessed_margins(costs, ceiling)
    np.add(costs.T, surcharge, out=square[:columns])
    chosen = linear_sum_assignment(square)[1][:columns]
    return np.sort(chosen), chosen.argsort()


def _guessed_margins(costs: Floats, ceiling: Floats) -> Floats:
    """The most that each row could earn at the prices of a market of half the size."""
    sample, price = costs[::2, ::2], ceiling[::2].copy()
    half = Assignment(sample, price)
    price[half.buyers] = half.cost + half.rise_without_seller()
    # A huge surcharge would round away the differences between ordinary costs.
    largest = 100 * np.median(abs(half.cost)) if len(half.cost) else 0.0
    margins: Floats = (price - costs[:, ::2]).max(axis=1).clip(0, largest)
    return margins
