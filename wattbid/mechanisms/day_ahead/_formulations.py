"""Unit commitment (WDP1) as a programme: as the paper writes it, and in a tight form."""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import coo_array

from wattbid._arrays import Bools, Floats, Ints
from wattbid.mechanisms.books.commitment import (
    CommitmentBook,
    broken_rules,
    can_start,
    slots_bound,
    total_cost,
)
from wattbid.mechanisms.day_ahead._programme import Programme
from wattbid.mechanisms.day_ahead._reach import useful_output

type _Term = tuple[Any, Ints]  # coefficients, and columns by unit and slot; -1 is none


class Costs(NamedTuple):
    """Of being on, of a kWh and of a start, by unit and slot, and of a kWh from the plant."""

    running: Floats
    energy: Floats
    start: Floats
    plant: Floats

    @classmethod
    def of(cls, book: CommitmentBook) -> "Costs":
        start = np.zeros_like(book.running_cost) + book.start_cost[:, None]
        return cls(book.running_cost, book.energy_cost, start, book.plant_price)

    def total(self, amounts: tuple[Any, ...]) -> float:
        """`amounts` are in the same order."""
        return float(sum((cost * amount).sum() for cost, amount in zip(self, amounts, strict=True)))


class Formulation:
    """Columns are x, y and z, and in the tight form also starts and stops.

    Both forms have the same cheapest whole schedules. Rows are written in kWh. The solver gets each
    column as a share of its largest value, and each row as a share of its largest term.
    """

    def __init__(self, book: CommitmentBook, tight: bool) -> None:
        self._book, shape = book, book.energy_cost.shape
        self._high = useful_output(book) if tight else np.zeros(shape) + book.p_max[:, None]
        self._sizes: list[Floats] = []
        self._entries: list[tuple[Floats, Ints, Ints]] = []
        self._limits: list[Floats] = []
        self._equal: list[Bools] = []
        self.on, self._output = self._columns(np.ones(shape)), self._columns(self._high)
        self._start = self._columns(np.ones(shape), tight | (book.start_cost[:, None] > 0))
        self._stop = self._columns(np.ones(shape), tight)
        self._plant = self._columns(book.demand)
        # The state before the first slot has columns too, so that a unit can be taken out whole.
        began = book.initially_on[:, None]
        self._began = self._columns(began.astype(float), began)
        made = self._columns(book.initial_output[:, None], began)
        self._was_on = np.hstack([self._began, self.on[:, :-1]])
        self._before = np.hstack([made, self._output[:, :-1]])
        own = np.hstack([self.on, self._output, self._start, self._stop, self._began, made])
        self.by_bidder, self.whole = [row[row >= 0] for row in own], self.on.ravel()
        self._size = np.concatenate(self._sizes)

        # A unit whose least output covers the demand counts for no more than that.
        covers = tight & (book.p_min[:, None] > book.demand)
        supply = zip(
            np.where(covers, -book.demand, -1), np.where(covers, self.on, self._output), strict=True
        )
        self._add([(-1, self._plant), *supply], -book.demand)
        self._add([(book.p_min[:, None], self.on), (-1, self._output)])
        if tight:
            self._add_tight()
        else:
            self._add_as_printed()
        self.programme = self._build(np.append(self._began[began], made[began]), tight)

    def objective(self, costs: Costs) -> Floats:
        cost = np.zeros(len(self._size) + 1)  # the last takes what has no column
        columns = self.on, self._output, self._start, self._plant
        for own, each in zip(columns, costs, strict=True):
            cost[own] = each
        return cost[:-1] * self._size

    def fractional(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        x = np.where(x > 1e-8, x, 0) * self._size
        return x[self.on], x[self._output], x[self._plant]

    def schedule(self, x: Floats) -> tuple[Bools, Floats]:
        """A whole solution, rid of the solver's rounding."""
        on, output = x[self.on] > 0.5, x[self._output] * self._high
        digits = 10.0 ** (11 - np.floor(np.log10(np.where(self._high > 0, self._high, 1))))
        tidy = (output * digits).round() / digits
        return on, tidy.clip(self._book.p_min[:, None], self._high) * on

    def fallback(self) -> Floats:
        """Every unit goes on as it began, and the plant supplies the rest."""
        book, x = self._book, self.programme.lower.copy()
        x[self.on] = book.initially_on[:, None]
        held = np.minimum(book.initial_output[:, None], self._high)  # which keeps its ramp
        x[self._output] = held / np.where(self._high > 0, self._high, 1)
        return self.mended(x)

    def mended(self, x: Floats) -> Floats:
        """The same schedule, with the plant supplying what it leaves open."""
        mended, demand = x.copy(), self._book.demand
        short = demand - (x[self._output] * self._high).sum(axis=0)
        mended[self._plant] = short.clip(0) / np.where(demand > 0, demand, 1)
        return mended

    def rounded(self, x: Floats) -> Floats:
        """On wherever a unit is on at all, and through any pause that is too short for a stop."""
        on, slot = x[self.on] > 1e-6, np.arange(self.on.shape[1])
        earlier = np.where(self._book.initially_on, -1, -np.inf)[:, None]
        last = np.maximum.accumulate(np.where(on, slot, earlier), axis=1)
        following = np.minimum.accumulate(np.where(on, slot, np.inf)[:, ::-1], axis=1)[:, ::-1]
        return np.ravel(on | (following - last <= self._book.min_down[:, None])).astype(float)

    def true_cost(self, x: Floats) -> float:
        """In the book's own numbers. It is infinite if a unit that takes part breaks a limit."""
        on, output = self.schedule(x)
        taken_out = self._book.initially_on & (x[self._began[:, 0]] < 0.5)
        if any(each[~taken_out].any() for each in broken_rules(self._book, on, output).values()):
            return np.inf
        return total_cost(self._book, on, output)

    def dispatch(self, on: Bools) -> Floats:
        """The cheapest outputs for a commitment, at the programme's present costs."""
        with self.programme.fixed(self.on.ravel(), on.ravel().astype(float)):
            return self.schedule(self.programme.solve().x)[1]

    def _add_as_printed(self) -> None:
        """Equations 1b to 1g. The minimum times also bind a start in the first slot."""
        book, x, y, was_on, before = self._book, self.on, self._output, self._was_on, self._before
        ramp, up, down = (r[:, None] for r in (book.ramp, book.startup_ramp, book.shutdown_ramp))
        self._add([(1, y), (-self._high, x)])
        self._add([(1, y), (-1, before), (up - ramp, was_on)], up)
        self._add([(1, before), (-1, y), (down - ramp, x)], down)
        slots = x.shape[1]
        for sign, times in (1, book.min_up), (-1, book.min_down):
            least = times.clip(1, slots)[:, None]
            # After the last slot a unit keeps its state.
            ahead = [
                (-sign * (lead < least), x[:, np.minimum(np.arange(slots) + lead, slots - 1)])
                for lead in range(least.max(initial=0))
            ]
            self._add([(sign * least, x), (-sign * least, was_on), *ahead], least * (sign < 0))
        charged = book.start_cost > 0
        self._add([(1, x[charged]), (-1, was_on[charged]), (-1, self._start[charged])])

    def _add_tight(self) -> None:
        book, x, y, was_on, before = self._book, self.on, self._output, self._was_on, self._before
        start, stop, low, high = self._start, self._stop, book.p_min[:, None], self._high
        ramp, up, down = (r[:, None] for r in (book.ramp, book.startup_ramp, book.shutdown_ramp))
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
        rise, opening = np.minimum(ramp, high), np.minimum(up, high)
        self._add(
            [(1, y), (-1, before), (low + rise - opening, start), (-low - rise, x), (low, was_on)]
        )
        was_high = np.hstack([book.initial_output[:, None], high[:, :-1]])
        fall, last = np.minimum(ramp, was_high), np.minimum(down, was_high)
        self._add(
            [(1, before), (-1, y), (low + fall - last, stop), (-low - fall, was_on), (low, x)]
        )

    def _build(self, first_state: Ints, tight: bool) -> Programme:
        book, width = self._book, len(self._size)
        lower, upper = np.zeros(width + 1), np.append(self._size > 0, 0.0)
        held = np.arange(len(book.demand)) < slots_bound(book)[:, None]
        began, stuck_off = book.initially_on[:, None], ~can_start(book)[:, None]
        lower[self.on], upper[self.on] = held & began, began | ~(held | stuck_off)
        lower[first_state] = upper[first_state]
        values, rows, columns = map(np.concatenate, zip(*self._entries, strict=True))
        limits = np.concatenate(self._limits)
        matrix = coo_array((values * self._size[columns], (rows, columns)), (len(limits), width))
        largest = np.zeros(len(limits))
        np.maximum.at(largest, matrix.row, abs(matrix.data))
        largest[: len(book.demand)] = book.demand
        largest[largest == 0] = 1
        matrix.data /= largest[matrix.row]
        cost, equal = self.objective(Costs.of(book)), np.concatenate(self._equal)
        if tight:
            cost = self._without_prohibitive(cost)
        return Programme(cost, matrix, limits / largest, upper[:-1], equal, lower[:-1])

    def _without_prohibitive(self, cost: Floats) -> Floats:
        """A cost that can never pay is cut, lest it drown all other costs."""
        began, at_least = self._book.initially_on, self._high == self._book.p_min[:, None]
        switches = np.concatenate([self.on, self._start, self._output[at_least]], axis=None)
        going_on = np.concatenate([self._plant, *self.on[began], *self._output[began]])
        most = abs(cost[going_on]).sum() - cost[cost < 0].sum()
        cost[switches] = np.minimum(cost[switches], 10 * most or np.inf)
        return cost

    def _columns(self, size: Floats, wanted: Bools | bool = True) -> Ints:
        """New columns, each of which is 1 at so many kWh."""
        exists, columns = np.broadcast_to(wanted, size.shape), np.full(size.shape, -1)
        columns[exists] = sum(map(len, self._sizes)) + np.arange(exists.sum())
        self._sizes.append(size[exists])
        return columns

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
