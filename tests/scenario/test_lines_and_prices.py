"""A community's lines, and what its agents may know of its prices."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import wattbid
from wattbid import InputError, InputWarning
from wattbid.agents.strategies import ready_strategies

pytestmark = pytest.mark.filterwarnings("ignore:no fee is stated")


@pytest.fixture
def case(tmp_path):
    def case(name, **files):
        folder = shutil.copytree(
            Path(__file__).parent / "cases" / name, tmp_path / name, dirs_exist_ok=True
        )
        for stem, text in files.items():
            (folder / f"{stem}.csv").write_text(text)
        return folder / "scenario.toml"

    return case


def test_lines_are_named_as_in_the_file(case):
    lines = wattbid.run(case("bus_names")).lines.query("overloads > 0")
    assert lines[["from_bus", "to_bus"]].to_numpy().tolist() == [["7", "1"]]


def test_a_closed_switch_has_no_reactance(case):
    s = wattbid.run(case("closed_switch")).summary
    assert (s["peak_loading"], s["overloads"], s["min_voltage"]) == (approx(0.75), 0, None)


def test_a_blank_among_impedances_is_named_and_the_advice_works(case):
    lines = (
        "from_bus,to_bus,x_ohm,r_ohm,capacity_kw\ng,a,0.01,0.2,6\na,b,{0},{0},6\ng,b,0.01,0.2,6\n"
    )
    with pytest.warns(InputWarning) as told:
        wattbid.run(case("closed_switch", branches=lines.format("")))
    notes = " ".join(str(each.message) for each in told)
    for name in "r_ohm", "x_ohm":
        assert f"{name} is blank for 1 of 3 lines, such as a to b" in notes
    results = wattbid.run(case("closed_switch", branches=lines.format("0.0")))
    # 9 kW through two lines of 0.2 Ω side by side.
    voltage = 0.5 + np.sqrt(0.25 - 9000 * 0.1 / 400**2)
    assert results.summary["peak_loading"] == approx(0.75 / voltage)
    assert results.buses["min_voltage"].to_dict() == approx(
        {"g": 1, "a": voltage, "b": voltage}, abs=1e-6
    )
    with pytest.raises(InputError, match=r"r_ohm.*must be 0 or more"):
        wattbid.run(case("closed_switch", branches=lines.replace("0.2,", "-1,").format(0)))


def test_in_a_mesh_the_cables_are_loaded_as_pandapower_finds(case):
    results = wattbid.run(case("mesh"))
    assert results.lines["peak_loading"].tolist() == approx([0.90, 0.59], abs=0.005)
    assert results.summary["overloads"] == 0
    thinner = (
        "from_bus,to_bus,r_ohm,x_ohm,capacity_kw\ngrid,A,0.0208,0.008,150\ngrid,A,0.0642,0.0083,120"
    )
    assert wattbid.run(case("mesh", branches=thinner)).lines["overloads"].tolist() == [1, 0]
    hopeless = wattbid.run(case("mesh"), volts=10)
    assert hopeless.lines["peak_loading"].tolist() == approx([0.88, 0.58], abs=0.005)


def test_nodal_heeds_the_cable_that_really_fills(case):
    """Of the generator's power, 3 of 4 kW take the first cable, and so 40 kW can be sent."""
    lines = "from_bus,to_bus,r_ohm,x_ohm,capacity_kw\nA,G,0.001,0,30\nA,G,0.003,0,30\n"
    people = "id,kind,kw,cost\nA,,,\nG,generator,100,1\n"
    results = wattbid.run(case("mesh", branches=lines, participants=people), mechanism="nodal")
    assert results.summary["dispatched_kwh"] == approx(40)
    assert results.lines["peak_loading"].tolist() == approx([1, 1 / 3], abs=1e-3)


def test_a_step_with_no_solution_is_reported_and_left_out(case, cli):
    hours = pd.date_range("2026-06-01", periods=24, freq="h", name="time")
    load = pd.DataFrame({"A (kW)": 0, "B (kW)": np.where(hours.hour == 7, 90, 9)}, hours).to_csv()
    path = case("bus_names", load=load, branches="from_bus,to_bus,r_ohm\n0,7,0.5\n7,1,0.5\n")
    results, voltage = wattbid.run(path), 0.5 + np.sqrt(0.25 - 9 / 160)
    assert results.summary["unconverged_steps"] == 1
    assert results.steps["min_voltage"].isna().tolist() == (hours.hour == 7).tolist()
    assert results.summary["ac_losses_kwh"] == approx(23 * 160 * (1 - voltage) ** 2)
    assert "No AC solution" in cli("run", path)[1]
    assert "No AC solution" in wattbid.report(results)
    assert wattbid.run(path, volts=11_000).summary["unconverged_steps"] == 0
    hopeless = wattbid.run(path, volts=10)
    assert (hopeless.summary["unconverged_steps"], hopeless.summary["min_voltage"]) == (24, None)
    assert "24 steps" in wattbid.report(hopeless)


def test_a_battery_does_not_bid_on_days_that_are_not_run(case):
    results = wattbid.run(case("battery_reads_ahead"))
    s = results.summary
    assert results.trades["price"].max() == approx(27.075)
    assert results.bills["savings"].min() >= 0
    assert s["buyer_savings"] + s["seller_savings"] == approx(s["savings"])


@pytest.mark.parametrize("strategy", ready_strategies())
def test_no_later_price_changes_what_came_before(case, strategy):
    hours = pd.date_range("2026-06-01", periods=48, freq="h", name="time")
    prices = np.random.default_rng(1).uniform(20, 45, 48)

    def first_hours(later):
        series = pd.DataFrame(
            {"Price (ct/kWh)": np.where(np.arange(48) > 12, later, prices)}, hours
        )
        path = case("battery_reads_ahead", dear=series.to_csv(), flat=(series / 4).to_csv())
        model = wattbid.MarketModel(path, strategy=strategy, feed_in="flat.csv", days=2)
        before = model.participant("store").retail_price
        model.run_for(13)
        return before, model.results()

    (before, usual), (before_too, changed) = first_hours(prices), first_hours(900.0)
    assert before == before_too == approx(prices[0])
    assert usual.orders.query("id == 'store'")["true_price"].max() <= 0.95**2 * prices[12] + 1e-9
    pd.testing.assert_frame_equal(usual.orders, changed.orders)
    pd.testing.assert_frame_equal(usual.bills, changed.bills)


def test_the_currency_is_the_price_files_unless_it_is_set(case):
    hours = pd.date_range("2026-06-01", periods=48, freq="h", name="time")
    path = case("battery_reads_ahead", dear=pd.DataFrame({"NOK/kWh": 1.2}, hours).to_csv())
    assert wattbid.run(path).summary["currency"] == "NOK"
    with pytest.warns(InputWarning, match="a price file is in NOK, and amounts are labelled €"):
        wattbid.run(wattbid.load_scenario(path, currency="EUR"))
