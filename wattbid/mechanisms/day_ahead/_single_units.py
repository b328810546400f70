"""The dynamic programme of Algorithm 2: each unit's cheapest schedule by itself."""

import numpy as np

from wattbid._arrays import Bools, Floats, Ints
from wattbid.errors import InputError
from wattbid.mechanisms.books.commitment import CommitmentBook

_MOST_STATES = 200_000


class SingleUnits:
    """All units' states in one graph. A state is an output, and the slots until it may switch.

    With linear costs, some best schedule has every output a whole number of ramps away from
    one of the unit's limits. So these few outputs make the programme exact.
    """

    def __init__(self, book: CommitmentBook) -> None:
        self._slots = len(book.demand)
        outputs, on, units, sources, targets, first = [], [], [], [], [], [0]
        for unit in range(len(book.ids)):
            level, running, source, target = self._graph(book, unit)
            sources.append(source + first[-1])
            targets.append(target + first[-1])
            outputs.append(level)
            on.append(running)
            units.append(np.full(len(level), unit))
            first.append(first[-1] + len(level))
            if first[-1] > _MOST_STATES:
                raise InputError("these units have too many states. Use fewer slots or units.")
        self._first = np.array(first[:-1])
        self._output, self._on = np.concatenate(outputs), np.concatenate(on)
        self._unit = np.concatenate(units)
        # One more state, never reached, pads the lists of predecessors.
        nowhere, states = first[-1], np.arange(first[-1])
        source = np.concatenate([*sources, np.full(nowhere, nowhere)])
        target = np.concatenate([*targets, states])
        self._source = source[np.argsort(target, kind="stable")]
        self._count = np.bincount(target)
        self._opens = np.cumsum(self._count) - self._count
        width = np.arange(np.diff(first).max())
        self._own = np.where(width < np.diff(first)[:, None], self._first[:, None] + width, nowhere)

    def best(self, running_cost: Floats, energy_cost: Floats) -> tuple[Bools, Floats, float]:
        """On, output and their total cost."""
        cost = (
            running_cost.T[:, self._unit] * self._on + energy_cost.T[:, self._unit] * self._output
        )
        least = np.full((self._slots + 1, len(self._unit) + 1), np.inf)
        least[0, self._first] = 0
        for slot in range(self._slots):
            least[slot + 1, :-1] = (
                np.minimum.reduceat(least[slot, self._source], self._opens) + cost[slot]
            )
        path = np.empty((len(self._first), self._slots), dtype=np.intp)
        choices, units, reach = self._own, np.arange(len(path)), np.arange(self._count.max())
        for slot in reversed(range(self._slots)):
            state = path[:, slot] = choices[units, least[slot + 1, choices].argmin(axis=1)]
            places = self._opens[state, None] + np.minimum(reach, self._count[state, None] - 1)
            choices = self._source[places]
        return self._on[path], self._output[path], float(least[-1, path[:, -1]].sum())

    def _graph(self, book: CommitmentBook, unit: int) -> tuple[Floats, Bools, Ints, Ints]:
        """States that are off come first, and the very first is free to start."""
        low, high, ramp = book.p_min[unit], book.p_max[unit], book.ramp[unit]
        up, down, slack = book.startup_ramp[unit], book.shutdown_ramp[unit], 1e-10 * high
        near = np.add.outer([low, high, up, down], ramp * np.arange(1 - self._slots, self._slots))
        levels = np.unique(near.clip(low, high))
        levels = levels[np.diff(levels, prepend=-np.inf) > slack]
        stay_on, stay_off = (
            min(max(t[unit], 1), self._slots) for t in (book.min_up, book.min_down)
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
        return output, np.arange(len(output)) >= stay_off, source, target
