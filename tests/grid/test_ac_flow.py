import numpy as np
import pandas as pd
import power_grid_model as pgm
import pytest
from pytest import approx

import wattbid
from wattbid.grid.ac_flow import AcNetwork
from wattbid.grid.network import Network
from wattbid.scenario.simbench import RURAL3


def network_of(start, end, reactance):
    count, free = max(*start, *end) + 1, np.zeros(len(start))
    names = tuple(map(str, range(count)))
    return Network(names, np.array(start), np.array(end), np.array(reactance), free + np.inf, free)


def by_newton(start, end, ohms, injection_kw, volts=400):
    """Voltages, losses and currents in kW from power-grid-model, for each row of injections."""
    count, lines = injection_kw.shape[1], len(start)

    def table(kind, first, size, **columns):
        rows = pgm.initialize_array("input", kind, size)
        for name, values in (columns | {"id": first + np.arange(size)}).items():
            rows[name] = values
        return rows

    ends = {"from_node": start, "to_node": end, "from_status": 1, "to_status": 1}
    at = {"node": np.arange(count), "status": 1, "type": pgm.LoadGenType.const_power}
    data = {
        "node": table("node", 0, count, u_rated=volts),
        "line": table("line", count, lines, **ends, r1=ohms.real, x1=ohms.imag, c1=0, tan1=0),
        "sym_gen": table("sym_gen", count + lines, count, **at, p_specified=0, q_specified=0),
        "source": table("source", 2 * count + lines, 1, node=0, status=1, u_ref=1, sk=1e20),
    }
    changes = pgm.initialize_array("update", "sym_gen", injection_kw.shape)
    changes["id"], changes["p_specified"] = data["sym_gen"]["id"], 1000 * injection_kw
    solved = pgm.PowerGridModel(data).calculate_power_flow(
        update_data={"sym_gen": changes}, error_tolerance=1e-11
    )
    line = solved["line"]
    losses = (line["p_from"] + line["p_to"]).sum(1) / 1000
    return solved["node"]["u_pu"], losses, line["i_from"] * 3**0.5 * volts / 1000


@pytest.mark.parametrize("seed", range(12))
def test_trees_and_meshes_against_newtons_method(seed):
    rng, count = np.random.default_rng(seed), 12
    start, end = [rng.integers(bus) for bus in range(1, count)], list(range(1, count))
    for _ in range(seed % 4):
        one, other = rng.choice(count, 2, replace=False)
        start, end = [*start, one], [*end, other]
    ohms = rng.uniform(0.01, 0.12, len(start)) + 1j * rng.uniform(0, 0.06, len(start))
    injection_kw, volts = rng.uniform(-25, 20, (5, count)), (400, 690)[seed % 2]
    network = AcNetwork(network_of(start, end, ohms.imag), ohms, volts)
    ours = network.solve(injection_kw.T)
    voltage, losses, currents = by_newton(start, end, ohms, injection_kw, volts)
    assert approx(currents, abs=1e-4) == network.currents(injection_kw.T).T
    assert approx(voltage, abs=1e-7) == ours.voltage.T
    assert ours.losses_kw == approx(losses, rel=1e-6)


def test_a_run_against_newtons_method_on_its_own_ledger():
    results = wattbid.run(mechanism="uniform", pv_scale=4, start="2016-05-10", days=2, generators=0)
    ledger, lines = results.ledger, RURAL3.table("branches")
    ledger = ledger[ledger["flow"].isin(["sale", "purchase", "import", "export"])]
    kwh = [
        ledger.pivot_table("kwh", "time", end, "sum", observed=True) for end in ("source", "target")
    ]
    by_bus = kwh[0].sub(kwh[1], fill_value=0).reindex(columns=[f"P{bus}" for bus in range(129)])
    ohms = (lines["r_ohm"] + 1j * lines["x_ohm"]).to_numpy()
    voltage, losses, _ = by_newton(
        lines["from_bus"], lines["to_bus"], ohms, 4 * by_bus.fillna(0).to_numpy()
    )
    assert results.steps["ac_losses_kwh"].to_numpy() == approx(losses / 4, rel=1e-5)
    assert results.steps["min_voltage"].to_numpy() == approx(voltage.min(axis=1), abs=1e-7)
    assert results.buses["max_voltage"].to_numpy() == approx(voltage.max(axis=0), abs=1e-7)
    narrow = wattbid.run(results.scenario, voltage_band=0.03).summary
    assert narrow["voltage_violations"] == (abs(voltage - 1).max(axis=1) > 0.03).sum() > 0


@pytest.mark.parametrize(("mechanism", "kwh"), [("grid-only", 2), ("vcg", 1.27), ("uniform", 1.28)])
def test_the_default_days_losses_are_pandapowers(mechanism, kwh):
    s = wattbid.run(mechanism=mechanism).summary
    assert (s["ac_losses_kwh"], s["baseline_ac_losses_kwh"]) == approx((kwh, 2), abs=0.006)


def test_asking_at_every_step_changes_no_result(day):
    model = wattbid.MarketModel()
    assert model.results().summary["ac_losses_kwh"] is None
    table = model.datacollector
    model.run_model()
    pd.testing.assert_frame_equal(model.results().steps, day.steps)
    pd.testing.assert_frame_equal(model.results().buses, day.buses)
    assert table.model_vars["ac_losses_kwh"][48] == approx(day.steps["ac_losses_kwh"][:48].sum())


def test_one_line_by_hand_up_to_the_most_that_it_can_carry():
    """V(1 − V) = PR/U², which has no solution beyond U²/4R = 40 kW."""
    kw = np.array([0, 10, 39, 41, 1e15])
    flow = AcNetwork(network_of([0], [1], [0.0]), np.array([1 + 0j]), 400).solve(
        np.array([0 * kw, -kw])
    )
    voltage = 0.5 + np.sqrt(0.25 - kw[:3] / 160)
    assert flow.voltage[1, :3] == approx(voltage, abs=1e-6)
    assert flow.losses_kw[:3] == approx(160 * (1 - voltage) ** 2, rel=1e-5)
    assert np.isnan([flow.voltage[:, 3:]]).all()
    assert np.isnan(flow.losses_kw[3:]).all()


@pytest.mark.parametrize(
    ("reactance", "shares"),
    [([1, 0, 1], [0.5, 0.5, 0.5]), ([0, 0, 1e6], [1, 1, 0]), ([0, 0, 0], [1 / 3, 1 / 3, 2 / 3])],
)
def test_closed_switches_in_a_ring(reactance, shares):
    ring = network_of([0, 1, 0], [1, 2, 2], np.array(reactance, dtype=float))
    assert -ring.ptdf[:, 2] == approx(shares, abs=1e-8)


def test_towns_without_resistances_have_no_ac_figures():
    results = wattbid.run("synthetic", prosumers=9)
    keys = "ac_losses_kwh", "baseline_ac_losses_kwh", "min_voltage", "max_voltage"
    assert [results.summary[key] for key in keys] == [None] * 4
    assert results.buses.empty


def test_only_the_pv_is_scaled():
    def made(scale):
        town = wattbid.load_scenario("semiurban-region", pv_scale=scale)._town()
        return town.prosumers.renewable.kwh(165 * 96 + 48).sum()

    assert 0 < made(0) < made(1)
    assert made(3) - made(0) == approx(3 * (made(1) - made(0)))
