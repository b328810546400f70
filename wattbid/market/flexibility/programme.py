"""Linear programmes of stores."""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import coo_array

from wattbid._arrays import Floats, Ints
from wattbid.errors import InputError
from wattbid.market.flexibility.stores import Limits, Stores

_NONE_KWH = 1e-6  # what the solver leaves of a 0
_FEW_COLUMNS = 10_000  # up to which preparing a programme costs more time than it saves
# With many pairs, the steps are short and each choice matters little, so fewer are followed up.
_TRIES, _MOST_FOLLOWED = 200, 4


class _Try(NamedTuple):
    """With some columns `closed`. `unsettled` is the first pair that still has both above 0."""

    cost: float
    values: Floats
    closed: tuple[int, ...]
    unsettled: list[int]


class Programme:
    """Columns and rows are made in arrays of any shape, and known by their numbers."""

    def __init__(self) -> None:
        self._columns, self._rows = [np.zeros((3, 0))], [np.zeros((2, 0))]
        self._cells, self._pairs = [np.zeros((3, 0))], [np.zeros((2, 0))]

    def columns(self, cost: Any, most: Any, least: Any = 0) -> Ints:
        return _appended(self._columns, cost, least, most)

    def rows(self, most: Floats, equal: bool = False) -> Ints:
        return _appended(self._rows, most if equal else -np.inf, most)

    def add(self, rows: Ints, columns: Ints, factors: Any) -> None:
        _appended(self._cells, factors, rows, columns)

    def most(self, columns: Ints) -> Floats:
        most: Floats = np.hstack(self._columns)[2][columns]
        return most

    def either(self, one: Ints, other: Ints) -> None:
        """Of each such pair of columns, at most one may be above 0. Both must have a bound."""
        possible = np.minimum(self.most(one), self.most(other)) > _NONE_KWH
        one, other = one[possible], other[possible]
        shared = self.rows(np.ones(len(one)))
        self.add(shared, one, 1 / self.most(one))
        self.add(shared, other, 1 / self.most(other))
        _appended(self._pairs, one, other)

    def solve(self) -> tuple[float, Floats]:
        """The least cost, and the columns' values.

        The pairs of `either` are settled one by one, and only the few cheapest choices so far are
        followed up. That can miss the best, but a search for it could take any time.
        """
        highs, pairs = self._solver(), np.hstack(self._pairs).astype(np.intp).T
        paired = np.unique(pairs)
        most, followed = self.most(paired), np.clip(_TRIES // max(len(pairs), 1), 1, _MOST_FOLLOWED)

        def tried(closed: tuple[int, ...]) -> _Try:
            highs.changeColsBounds(len(most), paired, 0 * most, most * ~np.isin(paired, closed))
            highs.run()
            solved = highs.getModelStatus().name in ("kOptimal", "kModelEmpty")
            values = np.array(highs.getSolution().col_value)
            unsettled = pairs[values[pairs].min(axis=1) > _NONE_KWH][:1].ravel().tolist()
            return _Try(highs.getObjectiveValue() if solved else np.inf, values, closed, unsettled)

        tries = [tried(())]
        while tries[0].unsettled and tries[0].cost < np.inf:
            further = [tried((*each.closed, column)) for each in tries for column in each.unsettled]
            further += [each for each in tries if not each.unsettled]
            tries = sorted(further, key=lambda each: each.cost)[:followed]
        if tries[0].cost == np.inf:
            raise InputError("the solver found no plan for the devices. Check prices and sizes.")
        return tries[0].cost, tries[0].values

    def _solver(self) -> Any:
        import highspy

        columns, rows = np.hstack(self._columns), np.hstack(self._rows)
        factors, *places = np.hstack(self._cells)
        row, column = np.array(places, dtype=np.intp)
        matrix = coo_array((factors, (row, column)), (rows.shape[1], columns.shape[1])).tocsr()
        highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        highs.silent()
        highs.setOptionValue("simplex_dual_edge_weight_strategy", 1)  # Devex, the quickest here
        if columns.shape[1] <= _FEW_COLUMNS:
            highs.setOptionValue("presolve", "off")
            highs.setOptionValue("simplex_scale_strategy", 0)
        none = np.zeros(0)
        highs.addCols(columns.shape[1], *columns, 0, none, none, none)
        highs.addRows(rows.shape[1], *rows, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
        return highs


def add_stores(
    lp: Programme, stores: Stores, limits: Limits, first: Floats, cost: Any = 0
) -> tuple[Ints, Ints]:
    """The columns [step, store] of what they draw, at this cost, and of what they give."""
    level = lp.columns(0, limits.ceiling, limits.floor)
    charged = lp.columns(cost, limits.most_in)
    discharged = lp.columns(0, np.broadcast_to(stores.out_kwh, level.shape))
    change = -limits.use
    change[0] += stores.keep * first
    balance = lp.rows(change, equal=True)
    lp.add(balance, level, 1)
    lp.add(balance[1:], level[:-1], -stores.keep)
    lp.add(balance, charged, -stores.efficiency)
    lp.add(balance, discharged, 1 / stores.efficiency)
    both_ways = stores.out_kwh > 0
    power = lp.rows(limits.most_in[:, both_ways])
    lp.add(power, charged[:, both_ways], 1)
    lp.add(power, discharged[:, both_ways], 1)
    return charged, discharged


def _appended(table: list[Floats], *fields: Any) -> Ints:
    first, arrays = sum(part.shape[1] for part in table), np.broadcast_arrays(*fields)
    table.append(np.array([array.ravel() for array in arrays], dtype=float))
    return np.arange(first, first + arrays[0].size).reshape(arrays[0].shape)
