import numpy as np
import pandas as pd
import pytest
from pytest import approx

from wattbid import MarketModel, load_scenario, run
from wattbid.scenario.settings import town_of


def test_rural3_has_simbenchs_totals_for_2016():
    homes = town_of(load_scenario()).prosumers
    year = range(len(homes.profiles.times))
    assert (len(homes.ids), len(year)) == (118, 35_136)
    assert sum(homes.load.kwh(step).sum() for step in year) == approx(468_444.5, abs=0.05)
    assert sum(homes.renewable.kwh(step).sum() for step in year) == approx(165_231.3, abs=0.05)
    assert np.count_nonzero(homes.battery_kwh) == 16


def test_the_region_has_simbenchs_totals_for_2016():
    homes = town_of(load_scenario("semiurban-region")).prosumers
    year = homes.profiles.factors.sum(axis=0)
    assert (len(homes.ids), np.count_nonzero(homes.battery_kwh)) == (8445, 1025)
    assert (homes.load.scales @ year).sum() == approx(49_846_730, abs=0.5)
    assert (homes.renewable.scales @ year).sum() == approx(111_089_783, abs=0.5)


def test_rural3_has_sellers_and_buyers_at_once_in_42_6_percent_of_steps():
    homes = town_of(load_scenario()).prosumers
    net = (homes.renewable.scales - homes.load.scales) @ homes.profiles.factors.T
    assert ((net > 0).any(axis=0) & (net < 0).any(axis=0)).mean() == approx(0.426, abs=5e-4)


def test_default_day(day):
    summary = day.summary
    assert (summary["prosumers"], summary["generators"], summary["markets"]) == (118, 6, 3)
    assert summary["load_kwh"] == approx(715.378, abs=5e-4)
    assert summary["renewable_kwh"] == approx(488.652, abs=5e-4)
    assert day.steps.index[0] == pd.Timestamp("2016-06-14 22:00", tz="UTC")


@pytest.mark.parametrize(
    ("start", "steps"),
    [("2016-03-27", 92), ("2016-10-30", 100), ("2016-01-01", 96), ("2016-12-31", 96)],
)
def test_days_are_local(start, steps):
    times = run(start=start, mechanism="grid-only").steps.index
    assert len(times) == steps
    assert [f"{time:%F %R}" for time in times[[0, -1]]] == [f"{start} 00:00", f"{start} 23:45"]


def test_tariffs_differ_by_home():
    town = town_of(load_scenario())
    for prices, low, high in (town.retail.fixed, 26, 38), (town.feed_in.fixed, 6, 12):
        assert len(set(prices)) == 118
        assert low <= prices.min() < prices.max() <= high
    assert town.generators.cost.tolist() == [14, 16, 18, 20, 22, 24]


def test_synthetic_defaults_to_the_papers_size_and_shares_generators_evenly():
    agents = MarketModel("synthetic").results().participants
    assert agents["kind"].value_counts().to_dict() == {"prosumer": 800, "generator": 10}
    assert agents.query("kind == 'generator'")["market"].value_counts().tolist() == [2] * 5


@pytest.mark.parametrize(("prosumers", "generators", "markets"), [(1, 0, 1), (2, 3, 5), (37, 2, 4)])
def test_synthetic_has_any_size(prosumers, generators, markets):
    results = run("synthetic", prosumers=prosumers, generators=generators, markets=markets)
    assert results.summary["agents"] == prosumers + generators + markets
    assert results.summary["load_kwh"] > 0
