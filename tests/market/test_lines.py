"""The town on its network."""

import networkx as nx
import numpy as np
import pytest
from pytest import approx

from wattbid import MarketModel, load_scenario, run
from wattbid.grid.paths import PathFinder
from wattbid.model import simulation_of
from wattbid.scenario.settings import town_of
from wattbid.scenario.simbench import RURAL3

CONGESTED = {"derating": 0.06}


def test_peak_loading_over_the_year_is_simbenchs():
    town = town_of(load_scenario())
    homes, network = town.prosumers, town.wiring.network
    net = (homes.renewable.scales - homes.load.scales) @ homes.profiles.factors.T
    peak = abs(network.ptdf[:, homes.bus] @ net).max(axis=1) / network.capacity_kwh
    is_line = (RURAL3.table("branches")["kind"] == "line").to_numpy()
    assert (peak[is_line].max(), peak[~is_line].max()) == approx((0.5, 0.63), abs=0.02)


def test_losses_and_charges_follow_the_cables(day):
    graph = nx.from_pandas_edgelist(RURAL3.table("branches"), "from_bus", "to_bus", ["km", "r_ohm"])
    town = town_of(load_scenario())
    bus, charges = dict(zip(town.ids, town.bus, strict=True)), 0
    for trade in day.trades.itertuples():
        way = nx.shortest_path(graph, bus[trade.seller], bus[trade.buyer])
        cables = [graph.edges[ends] for ends in nx.utils.pairwise(way)]
        kept = np.prod([1 - 20_000 * cable["r_ohm"] / 400**2 for cable in cables])
        assert trade.kwh == approx(trade.sent_kwh * kept)
        charges += trade.sent_kwh * sum(cable["km"] for cable in cables)
    assert day.summary["line_charges"] == approx(charges) == day.summary["auctioneer"]


@pytest.mark.parametrize("mechanism", ["vcg", "mid-market", "nodal"])
def test_flows_obey_kirchhoff_at_the_meters_in_the_ledger(mechanism):
    model = MarketModel(mechanism=mechanism, tie_lines=3, **CONGESTED)
    flows, loadings = [], []
    while model.running:
        model.step()
        flows.append(simulation_of(model).latest.lines.flow_kwh)
        loadings.append(simulation_of(model).latest.lines.loading)
    results, town = model.results(), simulation_of(model).town
    bus = dict(zip(town.ids, town.bus, strict=True))
    step = {time: number for number, time in enumerate(model.times)}
    gap = np.zeros((96, 129))
    for entry in results.ledger.itertuples():
        if entry.flow in ("sale", "export"):
            gap[step[entry.time], bus[entry.source]] += entry.kwh
        elif entry.flow in ("purchase", "import"):
            gap[step[entry.time], bus[entry.target]] -= entry.kwh
    for line, flow in zip(results.lines.itertuples(), np.transpose(flows), strict=True):
        gap[:, line.from_bus] -= flow
        gap[:, line.to_bus] += flow
    assert abs(gap[:, 1:]).max() < 1e-7
    capacity = results.lines["capacity_kwh"].to_numpy()
    assert np.abs(flows) / capacity == approx(np.array(loadings), abs=0.03, rel=0.03)
    over = np.array(loadings) > 1 + 1e-7 / capacity
    assert over.sum(axis=0).tolist() == results.lines["overloads"].tolist()
    assert over.sum(axis=1).tolist() == results.steps["overloads"].tolist()


def test_derating_congests_and_only_nodal_adds_no_overload(day):
    uniform, nodal, alone = (
        run(mechanism=name, detail=False, **CONGESTED).summary
        for name in ("uniform", "nodal", "grid-only")
    )
    assert day.summary["overloads"] == 0
    assert uniform["added_overloads"] > nodal["added_overloads"] == alone["added_overloads"] == 0
    assert 0 < nodal["overloads"] <= alone["overloads"]


def test_in_a_mesh_nodal_overshoots_only_by_what_the_voltage_drops():
    model = MarketModel(mechanism="nodal", tie_lines=4, detail=False, **CONGESTED)
    made_worse = []
    while model.running:
        model.step()
        lines = simulation_of(model).latest.lines
        made_worse += lines.loading[lines.made_worse].tolist()
    assert 1 < max(made_worse) < 1 / model.results().summary["min_voltage"]


def test_in_a_mesh_the_path_of_one_pair_changes_with_the_flows(monkeypatch):
    model = MarketModel(mechanism="pma", tie_lines=8, derating=0.03)
    assert len(model.results().lines) == 128 + 8
    taken, cheapest = {}, PathFinder.cheapest

    def watched(paths, source, target, room, kwh):
        if path := cheapest(paths, source, target, room, kwh):
            taken.setdefault((source, target), set()).add(tuple(path))
        return path

    monkeypatch.setattr(PathFinder, "cheapest", watched)
    model.run_for(50)
    assert max(map(len, taken.values())) > 1
