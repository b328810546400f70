"""What is really saved, and who pays the rest, against sums made by hand and other runs."""

import re
import tomllib
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import wattbid
from wattbid import BalanceError
from wattbid._arrays import random_stream
from wattbid.market import components
from wattbid.market.step import BlockComponent, Stage
from wattbid.mechanisms import town_mechanisms
from wattbid.results.flows import Flow
from wattbid.results.statement import statement

pytestmark = pytest.mark.filterwarnings("ignore::wattbid.InputWarning")

PAYERS = "real_savings", "supplier_loss", "network_loss", "state_loss"
SMALL = {"prosumers": 14, "markets": 1, "restarts": 1}


def payers(summary):
    return [summary[key] for key in PAYERS]


@pytest.fixture
def community(tmp_path):
    def make(people, load, generation, **settings):
        """A day of hours. Each series is one number, or one for each hour."""
        hours = pd.date_range("2025-01-06", periods=24, freq="h", name="time")
        (tmp_path / "people.csv").write_text(people)
        files = {"participants": "people.csv", "timezone": "UTC", "folder": tmp_path}
        for role, kwh in ("load", load), ("generation", generation):
            if kwh:
                pd.DataFrame(kwh, hours).to_csv(tmp_path / f"{role}.csv")
                files[role] = {"file": f"{role}.csv", "unit": "kWh", "cumulative": False}
        tariff = {"retail_price": 30, "retail_fee": 12, "feed_in_price": 8, "local_fee": 0}
        tariff |= {"mechanism": {"name": "pro-rata", "price": 15}, "compare_keys": False}
        return wattbid.load_scenario("community", **files | tariff | settings)

    return make


def drawn_tariff(rng, examples):
    def one_of(*values):
        return values[rng.integers(len(values))]

    wattbid.load_plugin(examples / "peak_charge.py")
    return {
        "seed": one_of(0, 1, 2),
        "start": date(2016, 3, 1) + timedelta(int(rng.integers(200))),
        "local_fee": one_of(0, 4, 11),
        "retail_fee": one_of(None, 17),
        "wholesale_price": one_of(None, -2, 13),
        "vat": one_of(0, 0.2),
        "local_vat": one_of(True, False),
        "premium": one_of(0, 5),
        "standing_charge": one_of(0, 1200),
        "charges": one_of((), "peak-charge"),
        "strategy": one_of(None, *({"name": n, "share": 0.5} for n in ("overstating", "zi-c"))),
    }


@pytest.mark.parametrize("mechanism", town_mechanisms())
@pytest.mark.parametrize("town", ["synthetic", pytest.param("rural3", marks=pytest.mark.slow)])
def test_where_no_flow_changes_nothing_is_really_saved(town, mechanism, examples):
    settings = drawn_tariff(random_stream(0, f"{town} {mechanism}"), examples)
    settings |= SMALL if town == "synthetic" else {"restarts": 1}
    s = wattbid.run(
        town, mechanism=mechanism, generators=0, battery_scale=0, detail=False, **settings
    ).summary
    assert (s["local_kwh"] > 0) == (mechanism != "grid-only")
    assert s["real_savings"] == approx(0, abs=1e-6)
    assert sum(payers(s)[1:]) == approx(s["savings"], abs=1e-6)
    for key in "substation_import_kwh", "peak_kw":
        assert s[key] == approx(s[f"baseline_{key}"])
    assert s["renewable_self_sufficiency"] == approx(s["baseline_self_sufficiency"])


def test_a_week_in_april_saves_only_the_suppliers_margin():
    week = {"start": "2016-04-08", "days": 7, "generators": 0, "battery_scale": 0}
    week |= {"mechanism": "uniform", "retail_fee": 20, "detail": False}
    free, full = (wattbid.run(local_fee=fee, **week).summary for fee in (0, 20))
    assert (round(free["savings"]), round(full["savings"])) == (56988, 12607)
    assert (free["real_savings"], full["real_savings"], full["avoided_fees"]) == (0, 0, 0)
    for s in free, full:
        # The network also gains the line charges, and the energy that was charged as lost.
        gained = s["line_charges"] + s["wholesale_price"] * s["charged_losses_kwh"]
        assert s["network_loss"] == approx(s["avoided_fees"] - gained)
        assert s["charged_losses_kwh"] > 10


@pytest.mark.parametrize("wholesale", [None, 11])
@pytest.mark.parametrize("local_vat", [True, False])
def test_a_shared_kwh_by_hand(community, local_vat, wholesale):
    tariff = {"local_fee": 5, "vat": 0.2, "premium": 2, "standing_charge": 1000}
    tariff |= {"local_vat": local_vat, "wholesale_price": wholesale}
    s = wattbid.run(community("id\nroof\nflat", {"flat": 3}, {"roof": 1}, **tariff)).summary
    vat = 0.2 * (30 - 5 - (15 if local_vat else 0))
    assert payers(s) == approx(24 * np.array([0, 30 - 12 - 8, 12 - 5, vat + 2]))
    assert s["wholesale_price"] == (wholesale or 8)


def test_a_generator_really_costs_its_fuel_less_the_wholesale_price(community):
    people = "id,kind,kw,cost\nflat,,,\ndiesel,generator,1,20"
    scenario = community(people, {"flat": 3}, {}, mechanism="uniform", wholesale_price=11)
    s = wattbid.run(scenario).summary
    assert s["savings"] == approx(24 * (30 - 20))
    assert payers(s) == approx(24 * np.array([11 - 20, 30 - 12 - 11, 12, 0]))


def test_sun_in_a_neighbours_battery_really_costs_what_the_battery_loses(community):
    """That holds whether the charge has been used by the end or not."""
    people = "id,battery_kwh,battery_efficiency\nroof,,\nflat,10,0.9"
    sun = {"roof": np.where(np.arange(24) == 12, 2.0, 0)}
    evening = np.where(np.arange(24) == 20, 3.0, 0)
    for load, is_left in (evening, False), (evening[::-1], True):
        s = wattbid.run(community(people, {"flat": load}, sun, mechanism="uniform")).summary
        given = 2 * 0.9**2
        assert s["stored_value"] == approx(30 * given if is_left else 0)
        assert payers(s) == approx([8 * (given - 2), given * (30 - 12 - 8), 12 * given, 0])


@pytest.mark.parametrize("setting", ["wholesale", "wholesale_price"])
def test_wholesale_prices_from_a_file_count_step_by_step(community, tmp_path, setting):
    hours = pd.date_range("2025-01-06", periods=24, freq="h", name="time")
    prices, load = np.arange(24) * 20.0 - 50, np.where(np.arange(24) % 12 == 1, 3.0, 0)
    pd.DataFrame({"EUR/MWh": prices}, hours).to_csv(tmp_path / "spot.csv")
    people = "id,kind,kw,cost\nflat,,,\ndiesel,generator,1,20"
    scenario = community(people, {"flat": load}, {}, mechanism="uniform", **{setting: "spot.csv"})
    results = wattbid.run(scenario)
    assert results.summary["real_savings"] == approx((-3 - 20) + (21 - 20))
    assert results.summary["wholesale_price"] == approx(prices.mean() / 10)
    results.save(tmp_path / "out")
    (tmp_path / "spot.csv").unlink()
    saved = wattbid.load(tmp_path / "out")
    assert payers(wattbid.run(saved.scenario).summary) == approx(payers(saved.summary))


def test_a_change_to_a_built_scenario_cannot_make_the_price_a_file(community):
    """The dashboard lets its visitors set the price in that way."""
    scenario = community("id\nflat", {"flat": 1}, {})
    with pytest.raises(wattbid.InputError, match=r"must be one price.*a file under wholesale"):
        wattbid.load_scenario(scenario, wholesale_price="load.csv")


def test_italys_premium_is_all_that_is_saved(community, examples):
    town = "id\nroof\nflat", {"flat": 3}, {"roof": 1}
    page = (examples.parent / "docs/countries.md").read_text(encoding="utf-8")
    template = re.search(r"## Italy.*?```toml\n(.*?)```", page, re.DOTALL)[1]
    rates = {"RETAIL_PRICE_LESS_FEED_IN_PRICE": 30 - 8, "FEED_IN_PRICE": 8, "FOR_A_SHARED_KWH": 11}
    recipe = tomllib.loads(re.sub(r"[A-Z_]{5,}", lambda word: str(rates[word[0]]), template))
    results = wattbid.run(community(*town, vat=0.1, **recipe | {"timezone": "UTC"}))
    assert payers(results.summary) == approx([0, 0, 0, 24 * 11])
    assert results.bills["savings"].to_dict() == approx({"roof": 0, "flat": 24 * 11})


def test_percentages_are_of_what_the_buyers_pay(community):
    """The roof's income would bring the bills down to 288, and the share up to 183 %."""
    results = wattbid.run(community("id\nroof\nflat", {"flat": 2}, {"roof": 6}))
    assert results.summary["baseline_bill"] == approx(288)
    (cash, *_), *_ = statement(results.summary, results.scenario).values()
    assert cash.remark == "homes pay 50.0% less than €14.40 for what they buy"


def real_cost(results, alone):
    """From the tables of two runs, one of them with no market. Its stores end as the other's."""
    s, steps = results.summary, results.steps
    kwh = steps.eval("load_kwh + stored_kwh + losses_kwh - renewable_kwh - dispatched_kwh").sum()
    kwh += s["ac_losses_kwh"] - s["charged_losses_kwh"] - 0.95 * s["stored_kwh"]
    fuel = results.ledger.query("flow == 'dispatch'")["money"].sum()
    return alone.summary["wholesale_price"] * kwh + fuel


def test_the_default_day_against_a_run_without_a_market(day):
    alone = wattbid.run(mechanism="grid-only")
    assert payers(alone.summary) == [0, 0, 0, 0]
    assert day.summary["real_savings"] == approx(real_cost(alone, alone) - real_cost(day, alone))
    assert day.summary["real_savings"] < 0 < day.summary["savings"]


TOGETHER = {
    "batteries": ("synthetic", {"mechanism": "vcg-double", "battery_start": 0.4}),
    "key": ("synthetic", {"mechanism": "fixed-key", "export_credit_cap": 150}),
    "plans": ("synthetic", {"mechanism": "uniform", "flexible": "batteries,cars,heat-pumps"}),
    "plans, key": ("synthetic", {"mechanism": "pro-rata", "flexible": "batteries"}),
    "island": ("hierarchy", {"islands": [{"name": "F0", "at": 16, "hours": 7}]}),
    "plans, hierarchy": ("hierarchy", {"flexible": "batteries", "absences": "P52,P4"}),
}


@pytest.mark.parametrize("case", TOGETHER)
@pytest.mark.parametrize("seed", [0, pytest.param(1, marks=pytest.mark.slow)])
def test_the_sums_hold_with_features_together(case, seed, examples):
    town, own = TOGETHER[case]
    if town == "hierarchy" and not seed:
        own = own | {"flexible": (), "bundles": None, "commitment": None, "controller": "myopic"}
    size = SMALL | {"generators": 2, "battery_share": 0.4, "car_share": 0.3, "heat_pump_share": 0.3}
    if town == "hierarchy":
        size = {"past_days": 2, "requests": None, "restarts": 1, "mechanism": "uniform"}
    tariff = drawn_tariff(random_stream(seed, case), examples)
    if town == "hierarchy" or not seed:
        tariff |= {"vat": 0.2, "premium": 5, "charges": "peak-charge"}
    if town == "hierarchy":  # whose generators cannot overstate
        tariff["strategy"] = {"name": "overstating", "agents": "P52,P91,P4"}
    results = wattbid.run(town, detail=False, **tariff | size | own)
    s, homes = results.summary, results.bills.query("kind == 'prosumer'")
    assert sum(payers(s)) == approx(s["savings"], abs=1e-5)
    assert s["state_loss"] == approx(s["avoided_vat"] + s["premiums"])
    assert s["real_savings"] != 0
    invoiced = results.invoices.groupby("id")["total"].sum()[homes.index]
    assert abs(invoiced - homes["bill"]).max() < 3


@pytest.fixture
def with_entry(monkeypatch):
    def with_entry(flow):
        class Stray(BlockComponent):
            def phases(self):
                return {Stage.SETTLEMENT: self._post}

            def _post(self, step):
                step.post(flow, slice(1), None, step.bought_kwh[..., :1] * 0 + 1)

        monkeypatch.setattr(components, "_added_by_the_scenario", lambda *_: [Stray()])
        return wattbid.run("synthetic", **SMALL, generators=0, mechanism="uniform")

    return with_entry


def test_money_that_nobody_gets_is_caught(with_entry):
    with pytest.raises(BalanceError, match="off the town's savings by 96"):
        with_entry(Flow.RECEIVED)


def test_money_that_no_invoice_shows_is_caught(with_entry):
    with pytest.raises(BalanceError, match="P1's invoice for 2016-06 is off its bill by -96"):
        _ = with_entry(Flow.LINE_CHARGE).invoices
