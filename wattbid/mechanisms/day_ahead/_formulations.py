"""Unit commitment (WDP1) as a programme: as the paper writes it, and in a tight form."""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import coo_array

from wattbid._arrays import Bools, Floats, Ints
from wattbid.mechanisms.books.commitment import CommitmentBook
from wattbid.mechanisms.day_ahead._programme import Programme

type _Term = tuple[Any, Ints]  # coefficients, and columns by unit and slot; -1 is before the start


class Costs(NamedTuple):
    """Of being on and of a kWh, by unit and slot, and of a kWh from the plant."""

    running: Floats
    energy: Floats
    plant: Floats

    @classmethod
    def of(cls, book: CommitmentBook) -> "Costs":
        return cls(book.running_cost, book.energy_cost, book.plant_price)

    def total(self, on: Bools | Floats, output: Floats, plant: Floats) -> float:
        return float((self.running * on).sum() + (self.energy * output).sum() + self.plant @ plant)


class Formulation:
    """Columns are x, y and z, and in the tight form also starts and stops.

    Both forms allow the same whole schedules. Energy is in units of the largest p_max.
    """

    def __init__(self, book: CommitmentBook, tight: bool) -> None:
        self._book, self._kwh = book, float(book.p_max.max(initial=0)) or 1.0
        units, slots = book.energy_cost.shape
        blocks = np.arange((4 if tight else 2) * units * slots).reshape(
            4 if tight else 2, units, slots
        )
        self.on, self._output, self._plant = blocks[0], blocks[1], blocks.size + np.arange(slots)
        self.by_unit = [blocks[:, unit].ravel() for unit in range(units)]
        self.plant_only = np.append(np.zeros(blocks.size), book.demand / self._kwh)
        self._entries: list[tuple[Floats, Ints, Ints]] = []
        self._limits: list[Floats] = []
        self._equal: list[Bools] = []

        self._add(
            [(-1, self._plant), *((-1, row) for row in self._output)], -book.demand / self._kwh
        )
        self._add([(self._limit(book.p_min), self.on), (-1, self._output)])
        if tight:
            self._add_tight(blocks[2], blocks[3])
        else:
            self._add_as_printed()
        values, rows, columns = map(np.concatenate, zip(*self._entries, strict=True))
        limits = np.concatenate(self._limits)
        matrix = coo_array((values, (rows, columns)), (len(limits), len(self.plant_only)))
        upper = np.append(np.ones(blocks.size), book.demand / self._kwh)
        cost = self.objective(Costs.of(book))
        self.programme = Programme(cost, matrix, limits, upper, np.concatenate(self._equal))

    def objective(self, costs: Costs) -> Floats:
        cost = np.zeros(len(self.plant_only))
        cost[self.on], cost[self._output] = costs.running, costs.energy * self._kwh
        cost[self._plant] = costs.plant * self._kwh
        return cost

    def fractional(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        x = np.where(x > 1e-8, x, 0)
        return x[self.on], x[self._output] * self._kwh, x[self._plant] * self._kwh

    def schedule(self, x: Floats) -> tuple[Bools, Floats]:
        """A whole solution, rid of the solver's rounding."""
        on, output, _ = self.fractional(x)
        low, high = self._book.p_min[:, None], self._book.p_max[:, None]
        tidy = output.round(11 - int(np.log10(self._kwh)))
        return on > 0.5, tidy.clip(low, high) * (on > 0.5)

    def with_plant(self, x: Floats) -> Floats:
        """The same schedule, with the plant supplying what it leaves open."""
        mended = x.copy()
        mended[self._plant] = (self.plant_only[self._plant] - x[self._output].sum(axis=0)).clip(0)
        return mended

    def dispatch(self, on: Bools) -> Floats:
        """The cheapest outputs for a commitment, at the programme's present costs."""
        with self.programme.fixed(self.on.ravel(), on.ravel().astype(float)):
            return self.schedule(self.programme.solve().x)[1]

    def _add_as_printed(self) -> None:
        """Equations 1b to 1g. The minimum times also bind a start in the first slot."""
        book, x, y = self._book, self.on, self._output
        ramp, up, down = (
            self._limit(r, cap=False) for r in (book.ramp, book.startup_ramp, book.shutdown_ramp)
        )
        self._add([(1, y), (-self._limit(book.p_max), x)])
        self._add([(1, y), (-1, _shifted(y, 1)), (up - ramp, _shifted(x, 1))], up)
        self._add([(1, _shifted(y, 1)), (-1, y), (down - ramp, x)], down)
        slots = x.shape[1]
        for sign, times in (1, book.min_up), (-1, book.min_down):
            least = times.clip(1, slots)[:, None]
            # After the last slot a unit keeps its state.
            ahead = [
                (-sign * (lead < least), x[:, np.minimum(np.arange(slots) + lead, slots - 1)])
                for lead in range(least.max(initial=0))
            ]
            switch = [(sign * least, x), (-sign * least, _shifted(x, 1))]
            self._add(switch + ahead, least * (sign < 0))

    def _add_tight(self, start: Ints, stop: Ints) -> None:
        book, x, y = self._book, self.on, self._output
        low, high, ramp, up, down = map(
            self._limit, (book.p_min, book.p_max, book.ramp, book.startup_ramp, book.shutdown_ramp)
        )
        was_on, before = _shifted(x, 1), _shifted(y, 1)
        stay_on, stay_off = (t.clip(1, x.shape[1])[:, None] for t in (book.min_up, book.min_down))
        lags, off_lags = range(stay_on.max(initial=1)), range(stay_off.max(initial=1))
        self._add([(1, x), (-1, was_on), (-1, start), (1, stop)], equal=True)
        self._add([(-1, x), *((lag < stay_on, _shifted(start, lag)) for lag in lags)])
        self._add([(1, x), *((lag < stay_off, _shifted(stop, lag)) for lag in off_lags)], 1)
        # Just after a start, and just before a stop, a unit cannot be far from its ramp limit.
        for limit, switch, sign, first in (up, start, 1, 0), (down, stop, -1, 1):
            near = [
                (
                    np.maximum(high - limit - lag * ramp, 0) * (lag < stay_on),
                    _shifted(switch, sign * (lag + first)),
                )
                for lag in lags
            ]
            self._add([(1, y), (-high, x), *near])
        self._add([(1, y), (-1, before), (low + ramp - up, start), (-low - ramp, x), (low, was_on)])
        self._add(
            [(1, before), (-1, y), (low + ramp - down, stop), (-low - ramp, was_on), (low, x)]
        )

    def _limit(self, kwh: Floats, cap: bool = True) -> Floats:
        return (np.minimum(kwh, self._book.p_max) if cap else kwh)[:, None] / self._kwh

    def _add(self, terms: list[_Term], limit: Any = 0, equal: bool = False) -> None:
        shape, first = terms[0][1].shape, sum(map(len, self._limits))
        rows = first + np.arange(terms[0][1].size).reshape(shape)
        for coefficients, columns in terms:
            values = np.zeros(shape) + coefficients
            used = (values != 0) & (columns >= 0)
            self._entries.append((values[used], rows[used], columns[used]))
        self._limits.append((np.zeros(shape) + limit).ravel())
        self._equal.append(np.full(rows.size, equal))


def _shifted(columns: Ints, lag: int) -> Ints:
    """The columns of so many slots earlier."""
    slot = np.arange(columns.shape[1]) - lag
    inside = (slot >= 0) & (slot < len(slot))
    return np.where(inside, columns[:, slot.clip(0, len(slot) - 1)], -1)
