import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.optimize import linprog

import wattbid
from wattbid import InputError, InputWarning
from wattbid.experiments.planning.best_keys import _fitted

pytestmark = pytest.mark.filterwarnings("ignore:Yearly figures are scaled")


@pytest.fixture
def village(tmp_path):
    return wattbid.init(tmp_path)


def test_the_best_keys_for_a_year_of_rural3():
    table = wattbid.best_keys("rural3", start="2016-01-01", days=366)
    shared = table.attrs["shared_kwh"]
    assert table["key"].sum() == approx(100)
    assert [shared[name] for name in ("present_keys", "pro_rata")] == approx(
        [53_301, 91_044], abs=1
    )
    assert shared["in_hindsight"] == approx(77_977, abs=3)  # the keys are rounded
    assert shared["present_keys"] < shared["on_unseen_weeks"] < shared["in_hindsight"]


@pytest.mark.parametrize("seed", range(5))
def test_fitted_keys_share_what_a_linear_programme_does(seed):
    used, offered = np.random.default_rng(seed).exponential([[[0.3]], [[1]]], (2, 12, 4))
    rows = np.hstack([-(offered[..., None] * np.eye(4)).reshape(48, 4), np.eye(48)])
    is_key = 1.0 * (np.arange(52) < 4)
    bounds = [(0, 1)] * 4 + [(0, kwh) for kwh in used.ravel()]
    most = -linprog(is_key - 1, rows, np.zeros(48), [is_key], [1], bounds).fun
    keys = _fitted((used[:, own], offered[:, own]) for own in (slice(2), slice(2, None)))
    assert np.minimum(used, keys * offered).sum() == approx(most, rel=1e-4)


def test_the_table_of_keys_goes_back_in(cli, village):
    people = pd.read_csv(village.parent / "participants.csv").drop(columns="battery_kwh")
    people.to_csv(village.parent / "participants.csv", index=False)
    _, out, err = cli("keys", village, "--out", village.parent / "keys", "--json")
    assert "less than two weeks" in err
    assert "Pro rata" in cli("keys", village)[1]
    keys = pd.read_csv(village.parent / "keys/keys.csv")
    people.merge(keys).to_csv(village.parent / "participants.csv", index=False)
    shared = wattbid.run(village, mechanism="fixed-key").summary["local_kwh"]
    assert shared == approx(json.loads(out)["shared_kwh"]["in_hindsight"])


def test_payback_is_the_difference_of_two_runs(village):
    with pytest.warns(InputWarning, match="scaled up from 3 days"):
        table = wattbid.payback(
            village, "H2", pv_kw=4, battery_kwh=[0, 5], pv_cost=1500, battery_cost=600
        )
    before, file = wattbid.run(village).bills, village.parent / "participants.csv"
    file.write_text(file.read_text().replace("H2,35,10,west,,,,,", "H2,35,10,west,,,4,5,"))
    saved = (
        before[["bill", "baseline_bill"]] - wattbid.run(village).bills[["bill", "baseline_bill"]]
    )
    (gain, alone), row = saved.loc["H2"] * 365 / 3, table.iloc[1]
    assert row[["investment", "gain", "gain_alone"]].tolist() == approx([900_000, gain, alone])
    assert row["payback_years"] == approx(900_000 / gain)
    assert row["present_value"] == approx(gain * (1 - 1.04**-20) / 0.04 - 900_000)
    assert row["others_gain"] == approx(saved["bill"].drop("H2").sum() * 365 / 3)
    assert wattbid.payback_figure(table).axes[0].has_data()


def test_with_no_market_a_shared_plant_gains_only_its_feed_in(village):
    sun = pd.read_csv(village.parent / "pv.csv").iloc[:, 1].sum() / 4
    alone = wattbid.payback(village, pv_kw=10, pv_cost=1000, mechanism="grid-only").iloc[0]
    assert alone[["gain", "gain_alone"]].tolist() == approx([10 * sun * 8.5 * 365 / 3] * 2)
    assert alone[["others_gain", "others_worse_off"]].tolist() == approx([0, 0], abs=1e-6)


def test_a_plants_battery_gains_only_where_someone_buys_at_night(village):
    def added(mechanism):
        sizes = {"pv_kw": 10, "battery_kwh": "0,10", "pv_cost": 1, "battery_cost": 1}
        return wattbid.payback(village, mechanism=mechanism, **sizes).diff().iloc[1]

    shared, unshared = added({"name": "pro-rata", "price": 18}), added("grid-only")
    assert unshared["gain"] < 0 == shared["gain_alone"] < shared["gain"]
    # It cannot fill more than once a day, nor earn more than the price less the feed-in.
    assert shared["gain"] < 365 * 10 * (18 - 8.5)


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"home": "H9", "pv_kw": 1, "pv_cost": 1}, "unknown home 'H9'"),
        ({"pv_kw": 1}, "pv_cost: give it for each kW"),
        ({"pv_kw": "1,-2", "pv_cost": 1}, "pv_kw"),
        ({"battery_kwh": 5, "battery_cost": 1}, "charges from its PV"),
        (
            {"pv_kw": 1, "battery_kwh": 5, "pv_cost": 1, "battery_cost": 1, "markets": 2},
            "must be 1",
        ),
        ({"pv_kw": 1, "pv_cost": 1, "export_credit_cap": "bill"}, 'must be "imports" or an'),
        ({}, "nothing to build"),
    ],
)
def test_what_cannot_be_built_is_refused(village, asked, message):
    with pytest.raises(InputError, match=message):
        wattbid.payback(village, **asked)


def test_the_report_leads_with_each_members_year_under_each_rule(village):
    page = wattbid.report(wattbid.run(village, mechanism={"name": "pro-rata", "price": 40}))
    lead = page[page.index("saves a year") : page.index("This run")]
    saved = wattbid.run(village, mechanism="uniform").bills.loc["H3", "cash_savings"]
    assert f"€{saved * 365 / 300:,.2f}<tr class=''><td>H4" in lead
    assert "Under fixed-key, these pay more than with no community: H2" in lead
    assert "saves a year" not in wattbid.report(wattbid.run(village, compare_keys=False))


@pytest.mark.filterwarnings("ignore::wattbid.InputWarning")
def test_keys_are_the_same_however_many_members_are_taken_at_once(monkeypatch):
    whole = wattbid.best_keys("synthetic", prosumers=30, markets=1).attrs["shared_kwh"]
    monkeypatch.setattr("wattbid.experiments.planning.best_keys._MEMBERS_AT_ONCE", 7)
    assert wattbid.best_keys("synthetic", prosumers=30, markets=1).attrs["shared_kwh"] == approx(
        whole
    )


def test_work_past_a_limit_is_refused():
    with pytest.raises(wattbid.InputError, match="15,000 homes over 35,136 steps are past the"):
        wattbid.best_keys("synthetic", prosumers=15_000, start="2016-01-01", days=366)
    sizes = list(range(3000))
    with pytest.raises(wattbid.InputError, match="9,000,000 combinations"):
        wattbid.payback("rural3", "P1", pv_kw=sizes, battery_kwh=sizes, pv_cost=1, battery_cost=1)


def test_a_cost_in_hundredths_is_questioned(tmp_path):
    with pytest.warns(wattbid.InputWarning) as told:
        wattbid.payback(wattbid.init(tmp_path), "H2", pv_kw=3, pv_cost=140_000, days=1)
    assert "pv_cost is €140,000.00, which is unusual" in " ".join(str(w.message) for w in told)
