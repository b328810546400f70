"""The built-in towns with their devices planning."""

import pickle

import numpy as np
import pandas as pd
import pytest

import wattbid
from wattbid.experiments.audit.towns import books_of_town
from wattbid.mechanisms import MECHANISMS, town_mechanisms
from wattbid.model import simulation_of
from wattbid.scenario.settings import town_of

ALL = "batteries,cars,heat-pumps"
SMALL = {"prosumers": 14, "markets": 1, "generators": 1, "generator_kw": 3, "start": "2016-03-15"}
SMALL |= {"battery_share": 0.4, "car_share": 0.5, "heat_pump_share": 0.4, "flexible": ALL}


@pytest.fixture(scope="module")
def spring():
    return wattbid.run(flexible=ALL, mechanism="uniform", start="2016-04-10", days=2)


def test_rural3_has_simbenchs_heat_pumps_and_chargers():
    devices = town_of(wattbid.load_scenario()).prosumers.devices
    kwh = devices.schedules.use.sum(axis=0)[devices.column] * devices.kw
    assert (devices.is_car.sum(), (~devices.is_car).sum()) == (17, 18)
    assert kwh[devices.is_car].sum() == pytest.approx(12_388, abs=1)
    assert kwh[~devices.is_car].sum() == pytest.approx(108_549, abs=1)
    connected, behind, ahead = devices.schedules.leeway
    assert not devices.schedules.use[connected == 0].any()
    assert min(behind.min(), ahead.min()) > -1e-9
    for column, stays in devices.schedules.stays.items():
        assert (stays.departure[:-1] <= stays.arrival[1:]).all()
        assert not ahead[stays.departure.astype(int) - 1, column].any()


def test_what_planning_and_the_market_save_add_up(spring):
    run = spring.summary
    fixed = wattbid.run(spring.scenario, flexible=(), detail=False).summary
    alone = wattbid.run(spring.scenario, mechanism="grid-only", detail=False).summary
    assert run["flexibility_cash_savings"] > 0
    assert fixed["baseline_bill"] - run["baseline_bill"] == pytest.approx(
        run["flexibility_cash_savings"]
    )
    assert alone["flexibility_savings"] == run["flexibility_savings"]
    assert alone["savings"] == alone["cash_savings"] == 0
    assert alone["peak_kw"] == pytest.approx(run["baseline_peak_kw"])
    assert run["unplanned_peak_kw"] == fixed["baseline_peak_kw"]
    assert fixed["flexibility_savings"] == fixed["shifted_kwh"] == fixed["missed_kwh"] == 0
    assert run["load_kwh"] == pytest.approx(fixed["load_kwh"])
    assert spring.bills["savings"].sum() == pytest.approx(run["savings"])


def test_the_ledger_holds_the_stores_losses_and_end_states(spring):
    steps, flows = spring.steps, spring.ledger.groupby("flow", observed=True)["kwh"].sum()
    assert min(flows["battery_loss"], flows["heat_loss"]) > 0
    more = (steps["planned_load_kwh"] - steps["load_kwh"]).sum()
    assert more == pytest.approx(
        spring.summary["stored_kwh"] + flows["battery_loss"] + flows["heat_loss"]
    )


@pytest.mark.parametrize("name", town_mechanisms())
def test_no_store_leaves_its_limits_under_any_rule_or_lie(name):
    lies = [{"name": "overstating", "share": 0.3}, {"name": "markup", "share": 0.3}]
    generators = {"generators": 0} if "keys" in MECHANISMS[name].honours else {}
    model = wattbid.MarketModel("synthetic", mechanism=name, strategy=lies, **SMALL | generators)
    simulation, moved = simulation_of(model), 0
    for _ in range(72):
        model.step()
        step = simulation.latest
        stores, draw, level = step.stores.demand.stores, step.stores.draw_kwh, step.stores.level
        use, most_in, floor, ceiling = (
            x[0] for x in stores.limits(range(step.index, step.index + 1))
        )
        assert np.all((floor - 1e-7 <= level) & (level <= ceiling + 1e-7))
        assert np.all((-stores.out_kwh - 1e-7 <= draw) & (draw <= most_in + 1e-7))
        assert (step.truth.sells[step.truth.owner] == step.truth.is_sell).all()
        moved += abs(draw - use).sum()
    assert moved > 1
    assert model.results().summary["missed_kwh"] == 0


def test_an_absent_home_plans_as_in_the_baseline():
    results = wattbid.run(flexible=ALL, mechanism="uniform", absences="P29,P9", start="2016-04-10")
    assert results.bills.loc[["P29", "P9"], "savings"].tolist() == [0, 0]


def test_strategies_the_audit_and_regret_see_their_orders():
    town = wattbid.load_scenario("synthetic", **SMALL, mechanism="uniform")
    orders = wattbid.run(town, strategy={"name": "markup", "margin": 0.5, "side": "sell"}).orders
    stored = orders.query("side == 'sell' and true_price > 13 and not id.str.startswith('G')")
    assert len(stored)
    assert stored["reported_price"].to_numpy() == pytest.approx(1.5 * stored["true_price"])
    books = books_of_town(town, town.mechanism)
    assert max(np.bincount(book.owner).max() for book in books) > 2
    planned, fixed = (
        wattbid.regret("uniform", town=town, flexible=kinds, agents=[], effort=0.05)
        for kinds in (ALL, ())
    )
    assert planned.best_gains != pytest.approx(fixed.best_gains, rel=0.02)


def test_agents_show_the_planned_charge_and_a_copy_goes_on_alike():
    model = wattbid.MarketModel("synthetic", **SMALL, mechanism="uniform", battery_start=0.5)
    model.run_for(50)
    choice = simulation_of(model).latest.stores
    shown = [each.stored_kwh for each in model.agents_by_type[wattbid.Prosumer] if each.battery_kwh]
    assert shown == choice.level[choice.demand.stores.number < 0].tolist()
    twin = pickle.loads(pickle.dumps(model))
    for each in model, twin:
        each.run_model()
    pd.testing.assert_frame_equal(model.results().bills, twin.results().bills)


def test_a_step_that_fails_is_run_again_without_a_trace():
    class Shaky(MECHANISMS["uniform"]):
        def clear(self, book, rng):
            if len(calls := Shaky.calls) in (5, 100, 150):
                calls.append(0)
                raise KeyboardInterrupt
            calls.append(0)
            return super().clear(book, rng)

    type.__setattr__(Shaky, "calls", [])
    model = wattbid.MarketModel("synthetic", **SMALL, mechanism=Shaky())
    for _ in range(3):
        with pytest.raises(KeyboardInterrupt):
            model.run_model()
    model.run_model()
    plain = wattbid.run("synthetic", **SMALL, mechanism="uniform")
    pd.testing.assert_frame_equal(model.results().bills, plain.bills)


QUICK = {"bundles": None, "commitment": None, "controller": "idle", "mechanism": "uniform"}


def test_in_a_hierarchy_they_replace_the_flexible_share_and_soak_up_curtailment():
    when = {"start": "2016-04-10", "detail": False, **QUICK}
    planned = wattbid.run("hierarchy", flexible=ALL, **when)
    with pytest.warns(wattbid.InputWarning, match="flexible_share has no effect"):
        shared = wattbid.run("hierarchy", flexible=ALL, flexible_share=0.5, **when)
    fixed = wattbid.run("hierarchy", flexible_share=0, **when)
    pd.testing.assert_frame_equal(planned.bills, shared.bills)
    pd.testing.assert_series_equal(planned.steps["load_kwh"], fixed.steps["load_kwh"])
    for key in "curtailed_kwh", "baseline_curtailed_kwh":
        assert planned.summary[key] < fixed.summary[key]


def test_an_island_misses_heat_only_once_the_stores_are_empty():
    when = {"start": "2016-01-15", "islands": {"name": "S", "at": 18, "hours": 3}, **QUICK}
    results = wattbid.run("hierarchy", flexible=ALL, **when)
    steps = results.steps
    assert 0 < results.summary["missed_kwh"] < results.summary["unserved_kwh"]
    assert steps["missed_kwh"].iloc[72:84].sum() == pytest.approx(results.summary["missed_kwh"])
    assert (steps["stored_kwh"].iloc[72:84] < 1e-9).all()


def test_a_name_that_is_no_device_and_a_kind_that_is_not_there():
    with pytest.raises(wattbid.InputError, match=r"flexible.*heatpumps.*heat-pumps"):
        wattbid.load_scenario(flexible="cars,heatpumps")
    with pytest.warns(wattbid.InputWarning, match="flexible lists cars, but this town has none"):
        run = wattbid.run("synthetic", prosumers=9, markets=1, flexible="cars").summary
    assert run["shifted_kwh"] == 0


@pytest.mark.slow
def test_the_yardstick_for_a_town_bounds_the_plans(cli):
    table = wattbid.compare_plans("synthetic", **SMALL, days=2, mechanism="uniform")
    pool = table.loc["uniform"].iloc[0]
    assert pool["simple_gain"] < pool["gain"] < pool["best_gain"]
    assert pool["share"] == pool["gain"] / pool["best_gain"]
    assert "knows no controllers" in cli("plans", "hierarchy")[2]


@pytest.mark.filterwarnings("ignore:flexible lists")
def test_without_stores_the_yardstick_is_the_uniform_auction():
    from wattbid.experiments.flexibility.foresight import Levels, Pool, least_cost
    from wattbid.experiments.flexibility.windows import owners_in, run_in, with_idle
    from wattbid.market.flexibility.stores import Stores

    town = wattbid.load_scenario(flexible=ALL, mechanism="uniform", local_fee=4, start="2016-01-01")
    idle = run_in(with_idle(town, owners_in(town)))
    own, none = simulation_of(idle.model), np.zeros(0)
    stores, pools = (
        Stores.of(own.town.prosumers, ()),
        zip(own.markets.members, own.markets.hubs, strict=True),
    )
    least = sum(
        least_cost(
            own.town, stores, Levels(none, none), idle.steps, Pool(members, hub.rate, hub.fee), 4
        )
        for members, hub in pools
    )
    assert least == pytest.approx(idle.cost.sum())
