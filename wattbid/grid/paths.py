"""Cheapest paths, for trades that book room on the lines they are said to use."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from wattbid._arrays import Floats, Ints


class PathFinder:
    """A path is a list of arcs. Of n lines, arc i is line i forwards and arc n + i backwards."""

    def __init__(
        self, buses: int, start: Ints, end: Ints, tariff: Floats, capacity: Floats
    ) -> None:
        self._buses = buses
        self._radial = len(start) < buses
        self.tariff = np.tile(tariff, 2)
        tail, head = np.concatenate([start, end]), np.concatenate([end, start])
        # Each arc is a node of its own, so that parallel lines stay apart. Sorting them makes
        # the choice between equal paths independent of the order in which lines are listed.
        self._arcs = np.lexsort((np.tile(capacity, 2), self.tariff, head, tail))
        nodes = buses + np.arange(len(tail))
        self._edges = np.append(tail[self._arcs], nodes), np.append(nodes, head[self._arcs])
        costs, self._previous = self._search(self.tariff, np.arange(buses))
        self.least_cost = costs[:, :buses]
        self._cheapest: dict[tuple[int, int], list[int]] = {}

    def cheapest(self, source: int, target: int, room: Floats, kwh: float) -> list[int] | None:
        """The cheapest path on which every arc has room for so much, if there is one."""
        if (source, target) not in self._cheapest:
            self._cheapest[source, target] = self._trace(self._previous[source], target)
        path = self._cheapest[source, target]
        if not path or room[path].min() >= kwh:
            return path
        if self._radial:
            return None
        costs, previous = self._search(np.where(room >= kwh, self.tariff, np.inf), source)
        return self._trace(previous, target) if np.isfinite(costs[target]) else None

    def _search(self, tariff: Floats, sources: Ints | int) -> tuple[Floats, Ints]:
        size = self._buses + len(tariff)
        weights = np.append(tariff[self._arcs], np.zeros(len(tariff)))
        graph = csr_array((weights, self._edges), shape=(size, size))
        costs, previous = dijkstra(graph, indices=sources, return_predecessors=True)
        return costs, previous.astype(np.intp)

    def _trace(self, previous: Ints, target: int) -> list[int]:
        path = []
        while (node := previous[target]) >= 0:
            path.append(int(self._arcs[node - self._buses]))
            target = previous[node]
        return path
