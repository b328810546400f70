from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
from pytest import approx

from wattbid import InputError, clear
from wattbid.grid.network import Network


def network(ends, reactance=1.0, tariff=0.0):
    start, end = np.transpose(ends)
    columns = (np.ones(len(ends)) * each for each in (reactance, np.inf, tariff))
    return Network(tuple(map(str, range(np.max(ends) + 1))), start, end, *columns)


def test_ptdf_of_a_loop_with_a_spur():
    # From bus 1 to the slack, the direct way has reactance 1 and the way round 2 + 3, so the
    # flow splits 5 : 1. From bus 2, and from the spur behind it, both ways have 3.
    lines = network([(0, 1), (1, 2), (2, 0), (2, 3)], reactance=np.array([1, 2, 3, 7]))
    by_hand = [[0, -5 / 6, -0.5, -0.5], [0, 1 / 6, -0.5, -0.5], [0, 1 / 6, 0.5, 0.5], [0, 0, 0, -1]]
    assert lines.ptdf == approx(np.array(by_hand))
    assert lines.transfer_sums(np.array([6, 0, 3, 1]))[1, 3] == approx(6 / 3 + 3 / 3 + 1)


def test_cheapest_path_with_room_equals_trying_every_path():
    for seed in range(60):
        rng = np.random.default_rng(seed)
        ends = [*pairwise(range(6)), *(rng.permutation(6)[:2] for _ in range(seed % 5))]
        lines = network(ends, tariff=rng.integers(0, 4, len(ends)))
        arcs = [*map(tuple, ends), *(tuple(pair[::-1]) for pair in ends)]
        room, tariff = rng.integers(0, 6, len(arcs)) * 1.0, np.tile(lines.tariff, 2)
        graph = nx.MultiDiGraph([(*arc, n, {}) for n, arc in enumerate(arcs) if room[n] >= 2])
        graph.add_nodes_from([1, 4])
        costs = [sum(tariff[n] for *_, n in way) for way in nx.all_simple_edge_paths(graph, 1, 4)]
        path = lines.paths.cheapest(1, 4, room, 2)
        assert (None if path is None else tariff[path].sum()) == min(costs, default=None)
        assert path is None or room[path].min() >= 2


@pytest.mark.parametrize(
    ("stored", "message"),
    [
        ({"lines": [{"start": "S", "end": "X"}]}, "network: buses: no line reaches 'B'"),
        ({"lines": [{"start": "S", "end": "S"}, {"start": "S", "end": "B"}]}, "to itself"),
        ({"lines": [{"start": "S", "end": "X"}, {"start": "B", "end": "Y"}]}, "no lines lead from"),
        ({"lines": [{"start": "S", "end": "B", "capacity": -1}]}, r"lines\[0\].capacity: must be"),
        ({"lines": [{"start": "S", "end": "B", "capcity": 1}]}, "Did you mean 'capacity'"),
        ({"lines": [{"start": "S", "end": "B"}], "buses": {"s": "B"}}, "unknown participant 's'"),
        ({"lines": [{"start": "S", "end": "B", "cost": 1}]}, "cannot honour the lines' costs"),
    ],
)
def test_a_bad_network_is_named(stored, message):
    orders = [{"id": s[0].upper(), "side": s, "kwh": 1, "price": 1} for s in ("sell", "buy")]
    with pytest.raises(InputError, match=message):
        clear({"kind": "orders", "orders": orders, "network": stored}, "nodal")
