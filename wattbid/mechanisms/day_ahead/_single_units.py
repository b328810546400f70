"""The dynamic programme of Algorithm 2: each unit's cheapest schedule by itself."""

import numpy as np

from wattbid._arrays import Bools, Floats, Ints
from wattbid.errors import InputError
from wattbid.mechanisms.books.commitment import CommitmentBook, slots_bound

_MOST_STATES = 200_000


class SingleUnits:
    """All units' states in one graph. A state is an output, and the slots until it may switch.

    With linear costs, some best schedule has every output a whole number of ramps away from
    one of the unit's limits. So these few outputs make the programme exact.
    """

    def __init__(self, book: CommitmentBook) -> None:
        self._slots = len(book.demand)
        outputs, on, units, sources, targets, first, initial = [], [], [], [], [], [0], []
        for unit in range(len(book.ids)):
            level, running, source, target, began = self._graph(book, unit)
            initial.append(began + first[-1])
            sources.append(source + first[-1])
            targets.append(target + first[-1])
            outputs.append(level)
            on.append(running)
            units.append(np.full(len(level), unit))
            first.append(first[-1] + len(level))
            if first[-1] > _MOST_STATES:
                raise InputError("these units have too many states. Use fewer slots or units.")
        self._first, self._initial = np.array(first[:-1]), np.array(initial)
        self._output, self._on = np.concatenate(outputs), np.concatenate(on)
        self._unit = np.concatenate(units)
        # One more state, never reached, pads the lists of predecessors.
        nowhere, states = first[-1], np.arange(first[-1])
        source = np.concatenate([*sources, np.full(nowhere, nowhere)])
        target = np.concatenate([*targets, states])
        self._source = source[np.argsort(target, kind="stable")]
        self._count = np.bincount(target)
        self._target = np.sort(target)
        self._starts = self._on[self._target] & ~np.append(self._on, True)[self._source]
        self._opens = np.cumsum(self._count) - self._count
        width = np.arange(np.diff(first).max())
        self._own = np.where(width < np.diff(first)[:, None], self._first[:, None] + width, nowhere)

    def best(self, running: Floats, energy: Floats, start: Floats) -> tuple[Bools, Floats, float]:
        """On, output and their total cost, for costs by unit and slot."""
        cost = running.T[:, self._unit] * self._on + energy.T[:, self._unit] * self._output
        starters = self._unit[self._target[self._starts]]
        least = np.full((self._slots + 1, len(self._unit) + 1), np.inf)
        least[0, self._initial] = 0
        for slot in range(self._slots):
            arriving = least[slot, self._source]
            arriving[self._starts] += start[starters, slot]
            least[slot + 1, :-1] = np.minimum.reduceat(arriving, self._opens) + cost[slot]
        path = np.empty((len(self._first), self._slots), dtype=np.intp)
        choices, units, reach = self._own, np.arange(len(path)), np.arange(self._count.max())
        of_leaving = np.zeros(choices.shape)
        for slot in reversed(range(self._slots)):
            cheapest = (least[slot + 1, choices] + of_leaving).argmin(axis=1)
            state = path[:, slot] = choices[units, cheapest]
            places = self._opens[state, None] + np.minimum(reach, self._count[state, None] - 1)
            choices, of_leaving = self._source[places], self._starts[places] * start[:, [slot]]
        return self._on[path], self._output[path], float(least[-1, path[:, -1]].sum())

    def _graph(self, book: CommitmentBook, unit: int) -> tuple[Floats, Bools, Ints, Ints, int]:
        """States that are off come first, and the very first is free to start.

        Gives each state's output and whether it is on, each edge's ends, and the initial state.
        """
        low, high, ramp = book.p_min[unit], book.p_max[unit], book.ramp[unit]
        up, down, slack = book.startup_ramp[unit], book.shutdown_ramp[unit], 1e-10 * high
        began, made = book.initially_on[unit], book.initial_output[unit]
        near = np.add.outer([low, high, up, down], ramp * np.arange(1 - self._slots, self._slots))
        if began:
            near = np.append(near, made + ramp * np.arange(-self._slots, self._slots + 1))
        levels = np.unique(near.clip(low, high))
        levels = levels[np.diff(levels, prepend=-np.inf) > slack]
        stay_on, stay_off = (
            min(max(t[unit], 1), self._slots + 1) for t in (book.min_up, book.min_down)
        )
        off = np.arange(stay_off)
        on = stay_off + np.arange(stay_on * len(levels)).reshape(stay_on, -1)
        before, after = np.nonzero(abs(levels[:, None] - levels) <= ramp + slack)
        starts, stops = on[-1, levels <= up + slack], on[0, levels <= down + slack]
        one_less = np.maximum(np.arange(stay_on) - 1, 0)
        edges = [
            (off, np.maximum(off - 1, 0)),
            (on[:, before].ravel(), on[one_less][:, after].ravel()),
            (np.zeros_like(starts), starts),
            (stops, np.full_like(stops, stay_off - 1)),
        ]
        source, target = map(np.concatenate, zip(*edges, strict=True))
        output = np.append(np.zeros(stay_off), np.tile(levels, stay_on))
        held = slots_bound(book)[unit]
        initial = (
            on[min(held, stay_on - 1), abs(levels - made).argmin()]
            if began
            else min(held, stay_off - 1)
        )
        return output, np.arange(len(output)) >= stay_off, source, target, int(initial)
