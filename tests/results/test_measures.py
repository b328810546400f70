"""Each measure has one definition: rows add up to the summary, and all commands agree."""

import json
import re
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import wattbid
from wattbid._arrays import random_stream
from wattbid._currency import Currency
from wattbid.experiments.sweep.measures import measure
from wattbid.mechanisms import town_mechanisms
from wattbid.results.measures import OF_A_RUN
from wattbid.results.statement import statement
from wattbid.scenario.loading import SCENARIOS
from wattbid.viz.dashboard.actions import act
from wattbid.viz.dashboard.layout import cards
from wattbid.viz.dashboard.session import Session

pytestmark = pytest.mark.filterwarnings("ignore::wattbid.InputWarning")

SMALL = {
    "rural3": {},
    "synthetic": {"prosumers": 25, "generators": 3, "markets": 2, "battery_share": 0.4},
    "hierarchy": {"past_days": 3, "generators": 3, "markets": 3, "modes": 2},
    "semiurban-region": {},
    "community": {"days": 2},
}
ON_BILLS = "baseline_bill", "savings", "cash_savings", "stored_value", "local_fees"
ON_BILLS += "load_kwh", "renewable_kwh", "grid_import_kwh", "grid_export_kwh"
KINDS = {"prosumer": "homes", "generator": "generators", "exchange": "exchanges"}
KINDS |= {"controller": "controllers"}


def cases():
    """Every town under every mechanism. All but a few for each town are slow."""
    quick = {
        "semiurban-region": ["uniform"],
        "hierarchy": ["vcg-double"],
        "rural3": ["vcg", "nodal"],
    }
    quick |= {"synthetic": ["cma", "reward-game", "own-price"], "community": ["pro-rata", "ama"]}
    for town in SCENARIOS:
        for mechanism in town_mechanisms():
            slow = mechanism not in quick[town]
            yield pytest.param(town, mechanism, marks=[pytest.mark.slow] * slow)


def drawn(town, mechanism, folder):
    rng = random_stream(0, f"{town} {mechanism}")

    def one_of(*values):
        return values[rng.integers(len(values))]

    liars = {"name": "untrue-ratio", "share": 0.4, "ratio": one_of(0.7, 1.3), "side": "both"}
    settings = SMALL[town] | {
        "mechanism": mechanism,
        "seed": one_of(0, 1, 2),
        "restarts": 1,
        "local_fee": one_of(0, 4, 11),
        "retail_fee": one_of(None, 17),
        "battery_start": one_of(0, 0.5),
        "strategy": one_of(None, liars, {"name": "withholding", "share": 0.5}),
    }
    if town == "community":
        # Two homes' prices move, and one of them gets a battery that buys.
        people = (path := wattbid.init(folder)).with_name("participants.csv")
        people.write_text(people.read_text().replace("H2,35,10,west,,,,,", "H2,35,10,west,,,,6,"))
        return wattbid.load_scenario(path, **settings)
    settings |= {"start": date(2016, 2, 1) + timedelta(int(rng.integers(270)))}
    settings |= {"absences": one_of((), [{"name": "G1", "at": 5, "hours": 9}])}
    if town == "hierarchy":
        settings |= {"islands": one_of((), [{"name": "F0", "at": 10, "hours": 9}])}
        settings |= {"export_quota": one_of("cap", "chosen"), "requests": None}
    return wattbid.load_scenario(town, **settings)


def same(ours, theirs):
    return ours == theirs or (pd.isna(theirs) if ours is None else ours == approx(theirs, abs=1e-5))


def check_sums(results):
    s, bills, steps = results.summary, results.bills, results.steps
    for key in ON_BILLS:
        assert bills[key].sum() == approx(s[key], abs=1e-4), key
    assert (bills["bought_kwh"].sum(), bills["bill"].sum()) == approx(
        (s["local_kwh"], s["baseline_bill"] - s["cash_savings"]), abs=1e-4
    )
    for kind, group in KINDS.items():
        of_kind = bills.loc[bills["kind"] == kind, "savings"].sum()
        assert of_kind == approx(s.get(f"{group}_savings", 0), abs=1e-4), kind
    others = s["exchanges_savings"] + s.get("controllers_savings", 0)
    assert s["buyer_savings"] + s["seller_savings"] + others == approx(s["savings"], abs=1e-4)
    if not s["unserved_kwh"]:
        assert s["cash_savings"] + s["stored_value"] == approx(s["savings"], abs=1e-4)
    assert s["worse_off"] == (results.participants.eval("bill - baseline_bill") >= 0.5).sum()
    for key in steps.columns.intersection(list(s)):
        if not key.endswith(("price", "voltage")):
            assert steps[key].sum() == approx(s[key], abs=1e-4), key
    # Losses that are only charged are billed, but do not come through the substation.
    billed = (steps["grid_import_kwh"] - steps["grid_export_kwh"]).clip(lower=0).sum()
    assert -1e-6 < billed - s["substation_import_kwh"] < s["charged_losses_kwh"] + 1e-6


def check_against_the_world(results):
    """All accounts together pay what those outside the town receive."""
    s, ledger = results.summary, results.ledger
    paid = ledger[ledger["source"].isin(["grid", "fuel", "wear", "lines", "fees"])]["money"].sum()
    earned = ledger[ledger["target"] == "grid"]["money"].sum()
    assert s["baseline_bill"] - s["cash_savings"] == approx(paid - earned)
    if s["scenario"] != "hierarchy":
        alone = wattbid.run(results.scenario, mechanism="grid-only", detail=False).summary
        assert (alone["savings"], alone["worse_off"]) == (0, 0)
        for key in "grid_import_kwh", "substation_import_kwh", "ac_losses_kwh", "min_voltage":
            assert same(s[f"baseline_{key}"], alone[key]), key
        assert s["baseline_self_sufficiency"] == approx(alone["renewable_self_sufficiency"])
    if s["scenario"] not in ("hierarchy", "community"):
        if "keys" in results.scenario.mechanism.honours:
            # Batteries draw before a key applies, so what that costs them is in no trade's utility.
            s = wattbid.run(results.scenario, battery_scale=0, detail=False).summary
        assert s["savings"] == approx(s["trade_gains"], abs=1e-4)


@pytest.mark.parametrize(("town", "mechanism"), list(cases()))
def test_rows_add_up_and_commands_agree(town, mechanism, tmp_path):
    scenario, large = drawn(town, mechanism, tmp_path), town == "semiurban-region"
    if large and mechanism != "uniform":
        # A whole day of its 8,445 homes takes minutes under some rules.
        (model := wattbid.MarketModel(scenario, battery_start=0.5)).run_for(2)
        check_sums(model.results())
        return
    results = wattbid.run(scenario, detail=not large)
    check_sums(results)
    if large:
        return
    check_against_the_world(results)
    summary = {key: value for key, value in results.summary.items() if key != "seconds"}
    summary["gains"] = summary["savings"]
    compared = wattbid.compare(scenario, [mechanism]).reset_index().iloc[0]
    assert [key for key in summary if not same(summary[key], compared[key])] == []
    swept = measure(scenario, None)
    assert [key for key in summary if key in swept and not same(summary[key], swept[key])] == []


def test_every_number_of_a_summary_is_a_measure_of_sweeps():
    summary = wattbid.run("hierarchy", **SMALL["hierarchy"], requests=None).summary
    numbers = {key for key, value in summary.items() if not isinstance(value, str)}
    assert numbers - {"seed", "seconds"} == OF_A_RUN.keys() - {"gains"}


def test_terminal_report_and_dashboard_show_the_same_rows(cli):
    settings = {"mechanism": "vcg-double", "local_fee": 4, "retail_fee": 17, "currency": "CHF"}
    results = wattbid.run(**settings)
    _, terminal, _ = cli("run", *(f"--set={key}={value}" for key, value in settings.items()))
    session = Session(results.scenario)
    while session.run.model.running:
        session.run.step()
    act(session, "page", "savings")
    page, report = json.dumps(cards(session), ensure_ascii=False), wattbid.report(results)
    rows = [
        row for section in statement(results.summary, results.scenario).values() for row in section
    ]
    assert rows[0].value == f"CHF {results.summary['cash_savings'] / 100:.2f}"
    for shown in terminal, page, re.sub("base64[^>]*", "", report).replace("&#x27;", "'"):
        assert [row for row in rows if not all(part in shown for part in row)] == []
        assert "local fee of 4 Rp./kWh" in shown
        assert not re.search(r"€|\bct\b", shown)


def test_the_default_day_as_a_referee_reads_it(day):
    s = day.summary
    assert s["cash_savings"] / s["baseline_bill"] == approx(0.39, abs=0.005)
    assert s["worse_off"] == 14
    assert "14 of 124 are worse off in cash" in wattbid.report(day)
    assert s["baseline_substation_import_kwh"] / s["load_kwh"] == approx(0.52, abs=0.005)
    parts = (
        s["renewable_self_sufficiency"],
        s["fuel_share"],
        s["substation_import_kwh"] / s["load_kwh"],
    )
    assert sum(parts) == approx(1)


def test_fuel_and_sun_each_save_nothing_when_switched_off():
    flat = {"retail_price": 30, "generator_cost": 20, "loss_per_km": 0, "line_tariff": 0}
    dark = wattbid.run(pv_scale=0, mechanism="uniform", **flat).summary
    assert dark["sun_savings"] == approx(0, abs=1e-6)
    assert dark["renewable_self_sufficiency"] == approx(0, abs=1e-9)
    assert dark["fuel_savings"] == approx(10 * dark["dispatched_kwh"])
    assert wattbid.run(generators=0).summary["fuel_savings"] == 0


def test_fuel_savings_in_a_hierarchy_are_what_goes_without_the_generators():
    town = SMALL["hierarchy"] | {"requests": None, "local_fee": 3, "start": "2016-04-15"}
    with_them, without = (
        wattbid.run("hierarchy", commitment=c, **town) for c in ("commitment-vcg", None)
    )
    added = with_them.summary["savings"] - without.summary["savings"]
    assert with_them.summary["fuel_savings"] == approx(added)
    assert added > 100


def test_a_deficit_is_no_saving():
    table = wattbid.compare("rural3", ["uniform", "vcg-double"])
    assert table.loc["vcg-double", "balance"] < -2000
    assert table.loc["vcg-double", "savings"] == approx(table.loc["uniform", "savings"])


@pytest.mark.parametrize("town", ["rural3", "hierarchy"])
@pytest.mark.slow
def test_last_days_applies_to_every_measure(town):
    settings = SMALL[town] | ({"requests": None} if town == "hierarchy" else {})
    settings |= {"local_fee": 3, "retail_fee": 9, "start": "2016-03-26", "derating": 0.1}
    both, first = (wattbid.run(town, days=days, **settings) for days in (2, 1))
    last, steps = measure(both.scenario, 1), both.steps.iloc[96:]
    assert (last["days"], last["steps"]) == (1, 92)
    summed = [key for key, each in OF_A_RUN.items() if each.unit in ("{money}", "kWh")]
    for key in {*summed, "trades", "overloads"} & both.summary.keys():
        assert last[key] == approx(both.summary[key] - first.summary[key], abs=1e-5), key
    assert last["min_voltage"] == steps["min_voltage"].min()
    paid = (steps["local_price"] * steps["local_kwh"]).sum()
    assert last["local_price"] == approx(paid / steps["local_kwh"].sum())
    cash = both.participants["cash_savings"] - first.participants["cash_savings"]
    assert last["worse_off"] == (cash <= -0.5).sum()


@pytest.mark.parametrize(
    ("name", "hundredths", "amount", "price"),
    [
        ("€", 9357, "€93.57", "9357.0 ct/kWh"),
        ("eur", -341_287, "−€3,412.87", "-341287.0 ct/kWh"),
        ("GBP", np.float64(-0.2), "£0.00", "-0.2 p/kWh"),
        ("NOK", 12.5, "NOK 0.12", "12.5 øre/kWh"),
        ("₹", 700, "₹7.00", "700.0 ₹ cents/kWh"),
    ],
)
def test_amounts_as_people_write_them(name, hundredths, amount, price):
    assert (Currency.of(name).amount(hundredths), Currency.of(name).price(hundredths)) == (
        amount,
        price,
    )


@pytest.mark.parametrize("name", ["<b>$", "$\\x{"])
@pytest.mark.slow
def test_a_currency_stays_text(name, cli, tmp_path):
    town = "synthetic", "--set=prosumers=9", f"--set=currency={name}"
    assert cli("run", *town, "--out", tmp_path / "run")[0] == 0
    assert "<b>$" not in (tmp_path / "run/report.html").read_text("utf-8").replace("<b>$\\", "")
    assert cli("compare", *town, "--mechanism=vcg", "--out", tmp_path / "compare")[0] == 0
    with pytest.raises(wattbid.InputError, match="currency: must be a sign or a code"):
        wattbid.load_scenario(currency=" ")
