"""A home's devices together, with no market."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import wattbid
from tests.flexibility.homes import HOUR, TARIFFS, least_bill, random_home, town_of
from wattbid.model import record_of

pytestmark = pytest.mark.filterwarnings("ignore::wattbid.InputWarning")
ALL = "batteries,cars,heat-pumps"
CASES = Path(__file__).parent / "cases"
CAR = "home,device,kw,arrival,departure,target_kwh\nA,car,{},{},{},{}\n"


def bill(scenario, **settings):
    return wattbid.run(scenario, detail=False, **settings).bills["bill"].sum()


@pytest.mark.parametrize(
    ("name", "least"),
    [("one_roof", 1047), ("long_stay", 450), ("price_spike", 660), ("dear_feed_in", 413)],
)
def test_the_bill_is_that_of_perfect_foresight(name, least):
    assert bill(CASES / name / "scenario.toml") == approx(least, abs=0.5)


def test_a_stay_within_two_steps_gets_its_target():
    run = wattbid.run(CASES / "part_steps/scenario.toml").summary
    assert (run["load_kwh"], run["missed_kwh"]) == approx((15, 0))


def daily_cost(town, price, **settings):
    """Of the third to the seventh day, with the stores' change at this price."""
    model = wattbid.MarketModel(town, detail=False, **settings)
    model.run_for(2 * 24)
    before = record_of(model).ledger.bills().sum()
    model.run_for(5 * 24)
    stored = model.results().steps["stored_kwh"].iloc[48:].sum()
    return (record_of(model).ledger.bills().sum() - before - stored * price) / 5


def judged(community, seed, grid_charging=True):
    """What planning gains in a day, and the most that it could."""
    home = random_home(seed)
    town, price = town_of(home, community, 9), np.median(home.retail)
    unplanned = daily_cost(town, price)
    planned = daily_cost(town, price, flexible=ALL, grid_charging=grid_charging)
    return unplanned - planned, unplanned - least_bill(home, grid_charging)


def seeds(first, quick, slow):
    later = range(first + quick, first + quick + slow)
    return [*range(first, later.start), *(pytest.param(n, marks=pytest.mark.slow) for n in later)]


@pytest.mark.parametrize("seed", seeds(1000, len(TARIFFS), 5 * len(TARIFFS)))
def test_planning_never_loses_and_reaches_nine_tenths_of_the_best_gain(community, seed):
    gain, best = judged(community, seed)
    assert gain >= max(0.9 * best, 0) - 0.01


@pytest.mark.parametrize("seed", seeds(2000, 2, len(TARIFFS)))
def test_so_it_does_without_grid_charging(community, seed):
    gain, best = judged(community, seed, grid_charging=False)
    assert gain >= max(0.9 * best, 0) - 0.01


def test_a_car_leaves_the_sun_to_a_battery_that_does_not_plan():
    town = CASES / "one_roof/scenario.toml"
    assert bill(town, flexible="cars") <= bill(town, flexible=()) + 1e-9


def test_a_long_stay_waits_for_the_weekends_rate(community):
    periods = [{"start": "00:00", "end": "24:00", "price": 10, "days": "weekends"}]
    town = community(
        "id\nA\n",
        CAR.format(3, "2026-01-05 18:00", "2026-01-11 07:00", 40),
        settings={"retail_price": 30, "retail_periods": periods},
        load={"A": np.zeros(168)},
    )
    assert bill(town, flexible="cars") == approx(400)


def test_a_battery_is_not_told_of_a_stay_before_it_begins(community):
    def imports(target):
        town = community(
            "id,battery_kwh\nA,10\n",
            CAR.format(4, "2026-01-07 18:00", "2026-01-07 22:00", target),
            np.tile(np.where(HOUR < 6, 15, 35), 4),
            load={"A": 0.1 + np.arange(96) / 1000},
        )
        return wattbid.run(town, flexible=ALL).steps["grid_import_kwh"].to_numpy()

    assert imports(9)[:66] == approx(imports(1)[:66])


@pytest.mark.parametrize("rule", ["grid-only", "uniform", "vcg", "pro-rata"])
def test_without_grid_charging_a_battery_never_charges_while_its_home_imports(community, rule):
    sun = np.tile(np.maximum(3 - abs(HOUR - 12), 0), 3)
    town = community(
        "id,battery_kwh\nA,10\nB,\n",
        CAR.format(2, "09:00", "15:00", 8),
        np.tile(np.where((HOUR < 6) | (HOUR == 12), 15, 35), 3),
        load={"A": np.full(72, 0.5)},
        generation={"A": sun, "B": sun[::-1] / 2},
    )

    def from_the_grid(allowed):
        model = wattbid.MarketModel(town, mechanism=rule, flexible=ALL, grid_charging=allowed)
        home, levels = model.agents_by_type[wattbid.Prosumer][0], [0]
        while model.running:
            model.step()
            levels.append(home.stored_kwh)
        charged = np.diff(levels) > 1e-6
        assert charged.any()
        return model.results().steps["grid_import_kwh"][charged].sum()

    assert from_the_grid(False) == approx(0, abs=1e-6)
    assert from_the_grid(True) > 5
