from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import wattbid
from wattbid import Controller, InputError, MarketModel
from wattbid.market.devices.storage import Batteries
from wattbid.market.hierarchy.export_auction import export_values
from wattbid.market.hierarchy.terms import terms_at
from wattbid.model import record_of, simulation_of
from wattbid.scenario.loading import stored_form
from wattbid.scenario.simbench import RURAL3

# The requests take most of a day's time, so most tests leave them out.
QUICK = {"requests": None, "restarts": 2, "past_days": 7}


def run(**settings):
    return wattbid.run("hierarchy", **QUICK | settings)


@pytest.fixture(scope="module")
def model():
    model = MarketModel("hierarchy", **QUICK)
    model.run_model()
    return model


@pytest.fixture(scope="module")
def plain(model):
    return model.results()


def assert_balanced(results):
    s, ledger = results.summary, results.ledger
    came = s["renewable_kwh"] - s["curtailed_kwh"] + s["dispatched_kwh"] + s["grid_import_kwh"]
    used = s["load_kwh"] - s["unserved_kwh"] + s["grid_export_kwh"]
    assert came == approx(used + s["losses_kwh"] + s["stored_kwh"])
    into, out_of = (ledger.groupby(end)[["kwh", "money"]].sum() for end in ("target", "source"))
    net = into.sub(out_of, fill_value=0)
    assert net.filter(regex=r"^([PGXMF]\d+|S)$", axis=0)["kwh"].abs().max() < 1e-7
    # A feeder only passes money on, unless as an island it takes over the generators' contracts.
    passing = net.filter(regex=r"^[XF]\d", axis=0).drop(
        [s.name for s in results.scenario.islands], errors="ignore"
    )
    assert passing["money"].abs().max() < 1e-6


def test_all_layers_run_in_one_ledger(day):
    results = wattbid.run("hierarchy")
    assert_balanced(results)
    assert results.summary["load_kwh"] == approx(day.summary["load_kwh"])
    layers = {"sale", "bundle", "commitment", "export_right", "sibling", "balancing", "deviation"}
    assert layers <= set(results.ledger["flow"])
    assert (results.requests["fate"] == "served").any()
    assert results.summary["local_kwh"] != approx(
        wattbid.run("hierarchy", requests=None).summary["local_kwh"]
    )


@pytest.mark.parametrize(
    "off",
    [
        {"markets": 1},
        {"feeders": 4},
        {"bundles": None},
        {"commitment": "none"},
        {"mechanism": "grid-only"},
        {"export_auction": None},
        {"controller": "idle"},
        {"flexible_share": 0},
    ],
    ids=str,
)
@pytest.mark.slow
def test_switching_off_a_layer_changes_the_result(plain, off):
    results = run(**off)
    assert_balanced(results)
    keys = "savings", "sibling_kwh"
    assert [results.summary[key] for key in keys] != approx([plain.summary[key] for key in keys])


def test_one_controller_class_at_every_level(model):
    assert set(map(type, model.controllers)) == {Controller}
    top = model.controller("S")
    assert [[m.name for m in feeder.children] for feeder in top.children] == [
        ["M0", "M1"],
        ["M2", "M3"],
    ]
    assert sum(model.controller("M0").belief) == approx(1)


def test_what_was_won_is_delivered_and_paid(model):
    plain = run(turn_down=False)
    for flow, end, name, price in (
        ("bundle", "target", "bundles", 22),
        ("commitment", "source", "commitment", 0),
    ):
        _, outcome = model.day_ahead[name]
        won = outcome.participants.query("kwh > 0")
        paid = (
            plain.ledger[plain.ledger["flow"] == flow]
            .groupby(end)[["kwh", "money"]]
            .sum()
            .loc[won.index]
        )
        assert len(won)
        assert paid["kwh"].tolist() == approx(won["kwh"].tolist())
        assert paid["money"].tolist() == approx((won["money"].abs() + price * won["kwh"]).tolist())


def test_siblings_settle_first_and_only_the_rest_is_charged(plain):
    steps = plain.microgrids.assign(off=lambda t: t["draw_kwh"] - t["committed_kwh"])
    off = steps.pivot(index="time", columns="microgrid", values="off")
    matched = sum(
        (off[pair].abs().sum(axis=1) - off[pair].sum(axis=1).abs()).sum()
        for pair in (["M0", "M1"], ["M2", "M3"])
    )
    assert plain.summary["sibling_kwh"] == approx(matched / 2)
    assert plain.summary["deviation_charges"] == approx(3 * off.sum(axis=1).abs().sum())
    assert steps["draw_kwh"].min() == approx(-3 / 4)


def test_savings_are_what_the_outside_world_no_longer_gets(model, plain):
    ledger = plain.ledger
    paid = ledger[ledger["source"].isin(["grid", "fuel", "wear", "lines"])]["money"].sum()
    earned = ledger[ledger["target"] == "grid"]["money"].sum()
    record, terms = record_of(model), terms_at(model.settings, np.arange(24.0), 0.25)
    kept = (record.stored_value - record.baseline_stored_value)[:118].sum()
    kept += sum(each.stored_kwh for each in model.controllers) * terms.end_value
    assert plain.summary["savings"] == approx(plain.summary["baseline_bill"] - paid + earned + kept)


def test_shifting_flattens_the_plan(plain):
    [row] = plain.days.to_dict("records")
    assert 1 < row["peak_to_average_shifted"] < row["peak_to_average_forecast"]


def test_plans_read_nothing_of_their_own_day(model, monkeypatch):
    profiles = RURAL3.profiles
    factors = profiles.factors.copy()
    factors[simulation_of(model).steps.start :] *= 3
    monkeypatch.setattr(RURAL3, "profiles", replace(profiles, factors=factors))
    other = MarketModel("hierarchy", **QUICK)
    other.step()
    assert other.results().steps["load_kwh"].iloc[0] > 2 * model.results().steps["load_kwh"].iloc[0]
    for name, (book, _) in model.day_ahead.items():
        assert other.day_ahead[name][0].to_dict() == book.to_dict()
    plans = [
        next(c.plans for c in m._stepper.components if hasattr(c, "plans")) for m in (model, other)
    ]
    assert (plans[0].policies[0]._worth == plans[1].policies[0]._worth).all()


@pytest.mark.parametrize("branch", ["M1", "F1", "S"])
def test_an_island_exchanges_nothing_and_counts_what_it_lacks(branch, plain):
    results = run(
        islands=[{"name": branch, "at": 2, "hours": 12}], storage_kwh=3, absences="P52,P4"
    )
    assert_balanced(results)
    steps, ledger = results.steps, results.ledger
    during = steps.index[8:56]
    inside = {"M1": {"M1"}, "F1": {"F1", "M2", "M3"}, "S": {"S"}}[branch]
    outside = (
        {"grid"} if branch == "S" else {each for each in ("S", "F0", "F1") if each not in inside}
    )
    pairs = ledger[ledger["time"].isin(during)][["source", "target"]].drop_duplicates().to_numpy()
    assert [pair for pair in map(set, pairs) if pair & inside and pair & outside] == []
    assert steps["unserved_kwh"].sum() == approx(steps.loc[during, "unserved_kwh"].sum())
    assert results.summary["unserved_kwh"] > plain.summary["unserved_kwh"] == 0
    assert results.summary["curtailed_kwh"] > 0


def test_homes_leave_and_join():
    results = run(absences=[{"name": "P52", "hours": 12}])
    assert_balanced(results)
    own = results.ledger.query("source == 'P52' or target == 'P52'")
    away = own["time"].dt.hour < 12
    community = {"sale", "purchase", "supply", "feed_in", "export_right"}
    assert not community & set(own[away]["flow"])
    assert "import" in set(own[away]["flow"]) - set(own[~away]["flow"])
    assert community & set(own[~away]["flow"])

    town = MarketModel()
    town.participant("G1").present = False
    town.step()
    assert town.participant("G1").true_orders == []


@pytest.mark.parametrize("strategy", ["collude-threshold", "collude-split"])
@pytest.mark.slow
def test_collusion_takes_the_export_revenue_unless_there_is_a_reserve(strategy):
    def revenue(strategy, reserve):
        return run(export_strategy=strategy, export_reserve=reserve).summary["export_revenue"]

    assert revenue(strategy, 0) == approx(0, abs=1e-6)
    assert revenue(strategy, 1) > 1


def test_a_homes_values_fall_with_what_it_could_store(model):
    count = len((town := simulation_of(model).town).retail.fixed)
    batteries = Batteries(np.arange(count), *np.outer([10, 3, 1, 7], np.ones(count)))
    kwh, value = export_values(np.full(count, 5.0), batteries, town)
    assert kwh[0] == approx([2, 1, 1, 1])
    assert value[0] == approx(
        town.feed_in.fixed[0] - town.retail.fixed[0] * np.array([0, 0.05, 0.15, 0.25])
    )


@pytest.mark.parametrize(
    ("start", "steps"), [("2016-01-01", 96), ("2016-03-27", 92), ("2016-10-30", 100)]
)
def test_days_without_a_past_and_with_a_clock_change(start, steps):
    results = run(
        start=start,
        bundles="bundle-randomized",
        commitment={"name": "commitment-randomized", "rounds": 3},
        generators=2,
    )
    assert_balanced(results)
    assert (len(results.steps), results.summary["dispatched_kwh"] > 0) == (steps, steps != 96)


def test_generators_go_on_over_midnight():
    model = wattbid.MarketModel("hierarchy", start="2016-01-15", days=2, generators=2)
    model.run_for(96)
    before = model.day_ahead["commitment"].outcome.details["output"]
    model.run_for(1)
    book, outcome = model.day_ahead["commitment"]
    assert book.initial_output.tolist() == approx([before[name][-1] for name in book.ids])
    # From a standstill, none could make more than its startup_ramp.
    assert (outcome.curves[:, 0] > book.startup_ramp + 1e-6).any()


def test_settings_of_layers_are_checked_and_stored():
    town = wattbid.load_scenario("hierarchy", requests=None, **{"export_auction.reserve_cut": 1})
    stored = stored_form(town)
    assert wattbid.load_scenario(stored.pop("town"), **stored) == town
    for settings, message in [
        ({"bundles": "vcg"}, "bundles: vcg is not for this layer. Choose from: bundle-vcg"),
        ({"mechanism": "vickrey"}, "vickrey cannot clear a market of many"),
        ({"islands": "M9"}, "islands: unknown controller 'M9'"),
        ({"export_strategy": "zip"}, "zip learns"),
    ]:
        with pytest.raises(InputError, match=message):
            MarketModel("hierarchy", **settings)


def test_policies_are_compared_on_unseen_days():
    table = wattbid.compare_controllers(days=2, **QUICK)
    assert table["reward"].idxmax() == "foresight"
    assert table.loc["hidden-mode", "gain"] > 0
