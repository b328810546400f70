"""Stores among neighbours: sharing keys, reselling, and the town's peak."""

import numpy as np
import pytest
from pytest import approx

import wattbid
from wattbid.model import simulation_of

pytestmark = pytest.mark.filterwarnings("ignore::wattbid.InputWarning")
ALL = "batteries,cars,heat-pumps"
HOUR = np.arange(24)


def street(community, cloud=1):
    """A has a battery and a car, B nothing, and C the sun, which a cloud may dim in step 60."""
    rng = np.random.default_rng(0)
    sun = np.tile(np.maximum(6 - abs(HOUR - 12.0), 0), 3) * rng.uniform(0.3, 1, 72)
    sun[60] *= cloud
    return community(
        "id,battery_kwh\nA,30\nB,\nC,\n",
        "home,device,kw,arrival,departure,target_kwh\nA,car,4,08:00,17:00,3\n",
        load={"A": rng.uniform(0.5, 1.5, 72), "B": rng.uniform(0.5, 1.5, 72)},
        generation={"C": sun},
    )


def meters_and_credits(town, **settings):
    """[step, home]: what each has drawn at its meter, and what it was credited."""
    model, rows = wattbid.MarketModel(town, **settings), []
    while model.running:
        model.step()
        step = simulation_of(model).latest
        sold = step.outcome.kwh - step.bought_kwh
        rows.append((step.bought_kwh - sold - step.surplus_kwh, step.bought_kwh))
    return np.swapaxes(rows, 0, 1)


@pytest.mark.parametrize("kinds", [(), "cars", ALL])
def test_a_key_applies_to_the_meters(community, kinds):
    town = street(community)
    meters, credits = meters_and_credits(town, mechanism="pro-rata", flexible=kinds)
    drawn, fed = meters.clip(0), (-meters).clip(0).sum(axis=1, keepdims=True)
    assert credits == approx(drawn * np.minimum(fed / drawn.sum(axis=1, keepdims=True), 1))
    alone, _ = meters_and_credits(town, mechanism="grid-only", flexible=kinds)
    assert abs(meters - alone)[:, 0].sum() > 10
    meters, credits = meters_and_credits(town, mechanism="fixed-key", flexible=kinds)
    fed = (-meters[:, 2]).clip(0)
    only_the_sun = meters[:, 0] >= 0
    assert credits[only_the_sun, 0] == approx(np.minimum(meters[:, 0], fed / 2)[only_the_sun])


@pytest.mark.parametrize("kinds", [(), ALL])
def test_under_a_key_the_stores_do_not_see_a_cloud_coming(community, kinds):
    usual, cloudy = (
        meters_and_credits(street(community, cloud), mechanism="pro-rata", flexible=kinds)[0][:, 0]
        for cloud in (1, 0)
    )
    assert cloudy[:61] == approx(usual[:61])
    assert cloudy[61] < usual[61]


def two_contracts(community, dear):
    return community(
        f"id,battery_kwh,battery_efficiency,retail_price\nA,8,0.9,20\nB,,,{dear}\nC,,,{dear}\n",
        load={"A": np.zeros(96), "B": np.full(96, 2.0)},
        generation={"C": np.full(96, 0.5)},
        settings={"flexible": "batteries", "start": "2026-01-06", "days": 3},
    )


def test_the_results_say_what_comes_from_reselling(community):
    """Of a kWh for 20 ct, 0.81 reach a neighbour who would pay 40."""
    town = two_contracts(community, 40)
    results, barred = wattbid.run(town), wattbid.run(town, grid_charging=False).summary
    run = results.summary
    assert run["resold_kwh"] > 10
    assert run["resale_savings"] == approx(run["resold_kwh"] * (40 - 20 / 0.81))
    assert run["resale_savings"] == approx(run["savings"] - barred["savings"], rel=0.05)
    assert "Of it, reselling" in wattbid.report(results)
    same = wattbid.run(two_contracts(community, 20)).summary
    assert barred["resale_savings"] == same["resale_savings"] == same["resold_kwh"] == 0


def test_the_yardstick_tells_the_gain_from_reselling(community):
    table = wattbid.compare_plans(two_contracts(community, 40))
    alone, pool = table.iloc[0], table.iloc[1]
    assert alone["resale_gain"] == 0
    assert pool["resale_gain"] == approx(pool["gain"])
    assert pool["gain"] > 100


def test_grid_charging_is_only_for_batteries_that_plan():
    with pytest.warns(wattbid.InputWarning, match="grid_charging has no effect"):
        wattbid.run("synthetic", prosumers=5, markets=1, grid_charging=False)


@pytest.mark.slow
def test_the_regions_batteries_make_no_peak_as_they_start_and_do_not_swing():
    town = {"mechanism": "uniform", "flexible": ALL, "restarts": 1, "detail": False}
    results = wattbid.run("semiurban-region", **town)
    assert results.summary["peak_kw"] < results.summary["unplanned_peak_kw"]
    night_kw = 4 * results.steps["substation_import_kwh"].iloc[:24]
    assert night_kw.diff().abs().mean() < 0.2 * night_kw.mean()
