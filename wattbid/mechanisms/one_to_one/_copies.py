"""`vcg` and `vcg-per-bid` for many copies of a book, side by side.

Only the solver is called for each copy. The payments are the chains of `Assignment`, found for all
copies at once.
"""

import numpy as np
from scipy.optimize import linear_sum_assignment

from wattbid._arrays import Floats, Ints
from wattbid.mechanisms.books.copies import Allotted, Copies, pair_table
from wattbid.mechanisms.common.drawn_copies import Draws
from wattbid.mechanisms.one_to_one.vcg import Vcg
from wattbid.mechanisms.one_to_one.vcg_per_bid import VcgPerBid

_MOST_PARTICIPANTS = 400  # beyond this, a single book is work enough to hide the overhead
_ROUNDING = 1e-13


def allot_matches(rule: Vcg, copies: Copies) -> Allotted | None:
    book, count = copies.book, len(copies.lot)
    if len(book.ids) > _MOST_PARTICIPANTS:
        return None
    draws, orders = Draws.of(copies), copies.orders()
    sellers, buyers = draws.on_side(book.sells), draws.on_side(~book.sells)

    def between(name: str) -> Floats:
        by_lot = pair_table(book, name)[sellers[:, :, None], buyers[:, None]]
        return by_lot if len(by_lot) == 1 else by_lot[draws.lot_of]

    first = len(book.ids) * np.arange(count)[:, None]
    seller, buyer = first + sellers[draws.lot_of], first + buyers[draws.lot_of]
    demand, grid_bill = orders.total_kwh[buyer], orders.worth(orders.total_kwh)[buyer]
    sent = demand[:, None] / (1 - between("loss"))
    charge = between("line_cost") * sent
    costs = orders.worth(sent.reshape(seller.size, -1), seller.ravel()).reshape(sent.shape) + charge
    limit = np.minimum(orders.total_kwh[seller][:, :, None], between("line_capacity"))
    costs[sent > limit * (1 + 1e-12)] = np.inf

    best = _Assignments(np.minimum(costs, grid_bill[:, None], out=costs), grid_bill)
    margin = best.rise_without_bid() if isinstance(rule, VcgPerBid) else best.rise_without_seller()
    copy, paid = best.real.nonzero()[0], (best.cost + margin)[best.real]
    row, column = best.rows[best.real], best.columns[best.real]
    allotted, pair, lot = Allotted.filled(copies, 0), (copy, row, column), draws.lot_of[copy]
    allotted.enter(copy, sellers[lot, row], sent[pair], paid - charge[pair])
    allotted.enter(copy, buyers[lot, column], demand[copy, column], -paid)
    return allotted


class _Assignments:
    """Arrays are [copy, pair]. A pair that is not `real` stands for the grid and an idle seller."""

    def __init__(self, costs: Floats, grid_cost: Floats) -> None:
        self._costs, self._grid_cost = costs, grid_cost
        self._copy = copy = np.arange(len(costs))[:, None]
        self.rows, self.columns = _cheapest_pairs(costs, grid_cost)
        self.cost: Floats = costs[copy, self.rows, self.columns]
        self.real = self.cost < grid_cost[copy, self.columns]
        offers = costs[copy, :, self.columns]  # [copy, pair, seller]
        idle = np.ones(costs.shape[:2], dtype=bool)
        idle[copy, self.rows] = ~self.real
        self._fallback = np.where(idle[:, None], offers, grid_cost[copy, self.columns, None]).min(2)
        # [copy, k, j]: how the bid of pair k's seller changes if it serves pair j's buyer.
        self._switch = (
            offers[copy, :, self.rows] - np.where(self.real, self.cost, -np.inf)[..., None]
        )

    def rise_without_seller(self) -> Floats:
        replacement, open_ = self._fallback.copy(), np.arange(len(self.cost))
        slack = _ROUNDING * abs(self._fallback)
        for _ in range(self.cost.shape[1]):
            before = replacement[open_]
            chained = (self._switch[open_] + before[:, :, None]).min(axis=1)
            replacement[open_] = np.minimum(before, chained)
            open_ = open_[(chained < before - slack[open_]).any(axis=1)]
            if not len(open_):
                break
        return np.maximum(replacement - self.cost, 0.0)

    def rise_without_bid(self) -> Floats:
        """The cheapest cycle through each pair, by the method of Floyd and Warshall."""
        rise, copy, pairs = self.rise_without_seller(), self._copy, self.cost.shape[1]
        replacement = self.cost + rise
        unserved = np.ones(self._grid_cost.shape, dtype=bool)
        unserved[copy, self.columns] = ~self.real
        extra = (self._costs[copy, self.rows] - self._grid_cost[:, None]) * unserved[:, None]
        edges = np.zeros((len(copy), pairs + 1, pairs + 1))
        edges[:, :pairs, :pairs] = self._switch + replacement[:, :, None] - replacement[:, None]
        edges[:, pairs, :pairs] = self._fallback - replacement
        edges[:, :pairs, pairs] = np.where(self.real, extra.min(axis=2) + rise, np.inf)
        # With the copies last, each step below runs along them.
        distance = np.maximum(edges.transpose(1, 2, 0), 0.0, order="C")
        nodes = np.arange(pairs + 1)
        distance[nodes, nodes] = np.inf
        for via in nodes.tolist():
            np.minimum(distance, distance[:, via, None] + distance[via], out=distance)
        cycles: Floats = distance[nodes[:pairs], nodes[:pairs]].T
        return cycles


def _cheapest_pairs(costs: Floats, grid_cost: Floats) -> tuple[Ints, Ints]:
    """The solver gets what `Assignment` would give it, so that it breaks ties in the same way."""
    if costs.shape[1] >= costs.shape[2]:
        rows, columns = np.array([linear_sum_assignment(each) for each in costs]).swapaxes(0, 1)
        return rows, columns
    columns = np.array([linear_sum_assignment(each)[1] for each in costs - grid_cost[:, None]])
    return np.broadcast_to(np.arange(costs.shape[1]), columns.shape), columns
