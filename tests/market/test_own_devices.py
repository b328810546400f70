"""Users' devices and measures, at quarter-hour steps."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import wattbid
from wattbid import InputError, PluginError
from wattbid.viz.dashboard.pages import savings
from wattbid.viz.dashboard.session import Session

TIMES = pd.date_range("2025-06-02", periods=96, freq="15min", tz="Europe/Vienna")
SMALL = {"prosumers": 12, "markets": 2, "generators": 2}
PAYERS = "real_savings", "supplier_loss", "network_loss", "state_loss"

pytestmark = pytest.mark.filterwarnings("ignore::wattbid.InputWarning")


@pytest.fixture(autouse=True)
def plugins(examples, forget_plugins):
    for name in "water_heater", "evening_peak":
        wattbid.load_plugin(examples / f"{name}.py")


def pair(**settings):
    """The farm has 0.4 kWh over in each step from 10 to 14, and the flat always needs 0.1."""
    sun = 0.4 * ((TIMES.hour >= 10) & (TIMES.hour < 14))
    tables = {
        "participants": pd.DataFrame({"id": ["farm", "flat"]}),
        "load": pd.DataFrame({"flat": 0.1}, TIMES),
        "generation": pd.DataFrame({"farm": sun}, TIMES),
        "own_devices": {"name": "water-heater", "agents": "flat"},
    }
    return wattbid.run("community", **tables | {"mechanism": "uniform"} | settings)


def test_the_heater_by_hand():
    # With no market, the flat buys 9.6 kWh and 4 for hot water at 30, and the farm sells 6.4 at 8.
    # With one, it buys 0.1 from the farm in 16 steps, at 19. From the second of those on, its tank
    # takes the other 0.3. Of these 4.5 kWh it taps 2 in the evening, and 2.5 are left.
    results = pair(own_measures="evening-peak", compare_keys=False)
    s, flat = results.summary, results.bills.loc["flat"]
    assert (s["water_heater_kwh"], s["baseline_water_heater_kwh"]) == approx((6.5, 4))
    assert flat["baseline_bill"] == approx(13.6 * 30)
    assert (flat["bought_kwh"], flat["grid_import_kwh"]) == approx((6.1, 10))
    assert flat["stored_value"] == approx(2.5 * 30)
    assert s["savings"] == approx(6.1 * (30 - 8))
    assert (s["real_savings"], s["supplier_loss"]) == approx((0, s["savings"]), abs=1e-6)
    invoice = results.invoices.set_index("id").loc["flat"]
    assert (invoice["grid_import_cost"], invoice["total"]) == (300, round(flat["bill"]))
    # 0.4 kW all day, and from 19 to 20 another 2 kW unless the tank is warm.
    assert (s["evening_peak"], s["baseline_evening_peak"]) == approx((0.4, 2.4))
    page = wattbid.report(results)
    assert all(words in page for words in ("Water heater, net draw", "2.4 kW with no market"))


def test_it_sees_prices_as_its_home_pays_them():
    seen = {}

    class Watcher(wattbid.Device):
        name = "watcher"

        def operate(self, now):
            if not np.isnan(now.local_price).any():
                seen[f"{now.time:%H:%M}"] = now.retail_price[0], now.local_price[0]
            return wattbid.Operation()

    rule = {"name": "mid-market", "price": 15}
    pair(own_devices=Watcher(agents="flat"), mechanism=rule, vat=0.2, local_fee=5)
    assert (min(seen), max(seen), len(seen)) == ("10:15", "14:00", 16)
    assert seen["12:00"] == approx((36, 24))


def test_it_stands_still_while_its_home_is_no_member():
    times = pd.date_range("2025-06-02", periods=192, freq="15min", tz="Europe/Vienna")
    people = pd.DataFrame({"id": ["farm", "flat"], "first_day": [None, "2025-06-03"]})
    load = pd.DataFrame({"farm": 0.1, "flat": 0.1}, times)
    results = pair(participants=people, load=load, generation=(), own_devices="water-heater")
    assert results.bills["load_kwh"].tolist() == approx([2 * 13.6, 13.6])


class Battery(wattbid.Device):
    """The built-in one, where there is no market: 4 kWh, 2 kW, and 0.95 each way."""

    name = "own-battery"

    def operate(self, now):
        most = 2 * now.hours
        charge = np.clip(now.surplus_kwh, 0, np.minimum(most, (4 - now.stored_kwh) / 0.95))
        given = np.clip(-now.surplus_kwh, 0, np.minimum(most, now.stored_kwh * 0.95))
        rise = charge * 0.95 - given / 0.95
        return wattbid.Operation(stored_kwh=now.stored_kwh + rise, lost_kwh=charge - given - rise)


class Turbine(wattbid.Device):
    name = "turbine"

    def operate(self, now):
        now.memory["steps"] = now.memory.get("steps", 0) + 1
        return wattbid.Operation(made_kwh=0.2 * (now.memory["steps"] % 3))


def test_a_battery_written_as_a_device_does_what_the_built_in_one_does():
    home = {"load": pd.DataFrame({"farm": 0.1, "flat": 0.1}, TIMES), "mechanism": "grid-only"}
    people = pd.DataFrame({"id": ["farm", "flat"], "battery_kwh": [4, 0]})
    ours = pair(participants=people, own_devices=(), **home)
    theirs = pair(own_devices=Battery(agents="farm"), **home)
    columns = ["grid_import_kwh", "grid_export_kwh", "stored_kwh", "losses_kwh"]
    assert ours.summary["losses_kwh"] > 0.3
    pd.testing.assert_frame_equal(theirs.steps[columns], ours.steps[columns])


TOWNS = {
    "a key": ("synthetic", SMALL | {"mechanism": "pro-rata", "vat": 0.2, "premium": 3}),
    "requests": ("synthetic", SMALL | {"mechanism": "reward-game", "local_fee": 2}),
    "liars": ("synthetic", SMALL | {"mechanism": "uniform", "strategy": "overstating"}),
    "plans": ("synthetic", SMALL | {"flexible": "batteries,cars", "car_share": 0.5}),
    "lines": ("rural3", {"mechanism": "uniform", "retail_fee": 12, "wholesale_price": 5}),
    "island": ("hierarchy", {"requests": None, "restarts": 1, "past_days": 2, "islands": "M0"}),
}


class Echo(wattbid.Measure):
    name = "echo"
    unit = "money"

    def value(self, steps, homes):
        columns = list(homes)
        assert steps[columns].sum().tolist() == approx(homes.sum().tolist())
        return homes["bill"].sum()


@pytest.mark.parametrize(
    "case", [*list(TOWNS)[:1], *(pytest.param(n, marks=pytest.mark.slow) for n in list(TOWNS)[1:])]
)
def test_every_cent_keeps_its_payer_with_all_else_that_a_town_has(case):
    town, settings = TOWNS[case]
    devices = [Turbine(share=0.5), "water-heater", Battery(share=0.25)]
    results = wattbid.run(town, own_devices=devices, own_measures=Echo, **settings)
    s, homes = results.summary, results.bills.query("kind == 'prosumer'")
    assert sum(s[key] for key in PAYERS) == approx(s["savings"])
    assert s["turbine_kwh"] == s["baseline_turbine_kwh"] == approx(-19.2 * (s["prosumers"] // 2))
    assert (s["echo"], s["baseline_echo"]) == approx(
        homes[["bill", "baseline_bill"]].sum().tolist()
    )
    assert results.invoices["total"].notna().all()


def test_with_no_market_it_saves_nothing_and_a_copy_goes_on_alike():
    devices = [Turbine(share=0.5), Battery()]
    idle = wattbid.run(
        "synthetic", mechanism="grid-only", own_devices=[*devices, "water-heater"], **SMALL
    )
    assert (idle.participants["savings"] == 0).all()
    model = wattbid.MarketModel("synthetic", own_devices=devices, **SMALL)
    model.run_for(50)
    twin = pickle.loads(pickle.dumps(model))
    for each in model, twin:
        each.run_model()
    pd.testing.assert_frame_equal(model.results().bills, twin.results().bills)


class Peak(wattbid.Measure):
    name = "own-peak"

    def value(self, steps, homes):
        at_the_meters = steps["drawn_kwh"] - steps["fed_kwh"] - steps["dispatched_kwh"]
        assert at_the_meters.tolist() == approx(steps["substation_kwh"].tolist(), abs=1e-9)
        return (steps["substation_kwh"] / steps["hours"]).max()


@pytest.mark.parametrize("battery_share", [0, 0.5], ids=["in blocks", "step by step"])
def test_a_measure_can_give_a_built_in_figure(battery_share):
    town = SMALL | {"battery_share": battery_share, "loss_per_km": 0, "mechanism": "uniform"}
    s = wattbid.run("synthetic", own_measures=[Peak, Echo], **town).summary
    assert (s["own_peak"], s["baseline_own_peak"]) == approx((s["peak_kw"], s["baseline_peak_kw"]))
    assert s["baseline_echo"] - s["echo"] == approx(s["homes_cash_savings"])


def test_they_reach_the_commands_a_saved_scenario_and_the_dashboard(cli, tmp_path):
    chosen = {"own_devices": "water-heater", "own_devices.kw": 3, "own_measures": "evening-peak"}
    flags = ["synthetic", *(f"--set={key}={value}" for key, value in (SMALL | chosen).items())]
    _, out, _ = cli("run", *flags, "--json", "--out", tmp_path)
    again = wattbid.run(tmp_path / "scenario.toml")
    assert again.scenario.own_devices[0].kw == 3
    assert again.summary["evening_peak"] == json.loads(out)["evening_peak"]
    shown = f"{again.summary['water_heater_kwh']:.1f} kWh"
    assert shown in cli("compare", *flags, "--mechanism", "vcg")[1]
    session = Session(again.scenario)
    session.step()
    assert "Mean evening peak" in str(savings.panels(session.run))


@pytest.mark.slow
def test_a_sweep_varies_a_device_and_takes_a_measure_that_it_names(tmp_path):
    plan = {
        "scenario": "synthetic",
        "seeds": 1,
        "last_days": 1,
        "measures": ["evening-peak", "water_heater_kwh"],
        "settings": SMALL | {"days": 2, "own_devices": "water-heater"},
        "grid": {"own_devices.tank_kwh": [0, 6]},
    }
    found = wattbid.sweep(plan, tmp_path, workers=1)
    for tank, row in found.runs.set_index("own_devices.tank_kwh").iterrows():
        heater = {"name": "water-heater", "tank_kwh": tank}
        steps = wattbid.run("synthetic", days=2, own_devices=heater, **SMALL).steps
        assert row["evening_peak"] == approx(4 * steps["substation_import_kwh"].iloc[-28:].max())
    assert found.runs["water_heater_kwh"][0] == approx(12 * 4)
    assert wattbid.sweep_figure(found).axes[0].get_title("left") == "Mean evening peak (kW)"


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda now: 1.0, r"operate\(\) must return a wattbid.Operation, not 1.0"),
        (
            lambda now: wattbid.Operation(used_kwh=[1, 2, 3]),
            "one for each of 2 homes, not an array",
        ),
        (lambda now: wattbid.Operation(made_kwh="1"), "made_kwh must be a number"),
        (lambda now: wattbid.Operation(stored_kwh=[0, -1]), "is -1 for flat at 2025-06-02 00:00"),
        (lambda now: wattbid.Operation(used_kwh=now.local_price), "used_kwh is nan for farm"),
        (lambda now: now.weather, r"raised AttributeError \(test_own_devices.py, line"),
    ],
)
def test_a_device_that_misbehaves_is_named(answer, message):
    class Faulty(wattbid.Device):
        name = "faulty"

        def operate(self, now):
            return answer(now)

    with pytest.raises(PluginError, match=f"^device faulty.*{message}"):
        pair(own_devices=Faulty())


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda homes: homes["bill"], "one finite number or None, not a Series"),
        (lambda homes: "low", "not 'low'"),
        (lambda homes: np.inf, "not inf"),
        (lambda homes: homes["bills"], "raised KeyError"),
    ],
)
def test_a_measure_that_misbehaves_is_named(answer, message):
    class Faulty(wattbid.Measure):
        name = "faulty"

        def value(self, steps, homes):
            return answer(homes)

    with pytest.raises(PluginError, match=f"^measure faulty.*{message}"):
        pair(own_measures=Faulty())


class Savings(Echo):
    name = "savings"


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"own_devices": "kettle"}, "unknown device 'kettle'.* --plugin"),
        ({"own_devices": {"name": "water-heater", "agents": "flap"}}, "Did you mean 'flat'"),
        ({"own_devices": "water-heater,water-heater"}, "list it once"),
        ({"own_measures": Savings()}, "already use the name 'savings'"),
    ],
)
def test_a_slip_in_the_settings_is_named(settings, message):
    with pytest.raises(InputError, match=message):
        pair(**settings)


def test_what_reads_only_the_series_refuses_devices():
    with pytest.raises(InputError, match="own_devices: this works from the homes' series"):
        wattbid.best_keys("synthetic", own_devices="water-heater", **SMALL)
