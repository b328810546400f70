import json
import warnings

import numpy as np
import pytest
from pytest import approx

import wattbid
from wattbid import InputError, InputWarning, MarketModel, Order, Prosumer, run
from wattbid.mechanisms import bidding_mechanisms, town_mechanisms

SMALL = {"prosumers": 30, "generators": 2, "markets": 2, "restarts": 1}
HIERARCHY = {"requests": None, "restarts": 1, "past_days": 7}


@pytest.mark.parametrize("mechanism", town_mechanisms())
def test_a_fee_trades_like_a_retail_price_that_much_lower(mechanism):
    town = SMALL | {"mechanism": mechanism, "battery_share": 0}
    taxed = run("synthetic", local_fee=12, **town)
    cheaper = run("synthetic", retail_price=(14, 26), **town)
    for column in "bought_kwh", "sold_kwh", "savings":
        assert taxed.bills[column].tolist() == approx(cheaper.bills[column].tolist(), abs=1e-6)
    entries = taxed.ledger.query("flow == 'local_fee'")
    assert set(entries["source"]) <= {"fees"}
    assert entries["money"].sum() == approx(12 * taxed.summary["local_kwh"])
    assert taxed.bills["local_fees"].tolist() == approx((12 * taxed.bills["bought_kwh"]).tolist())


@pytest.mark.parametrize("mechanism", bidding_mechanisms())
def test_a_fee_above_every_margin_ends_all_trade(mechanism):
    s = run("synthetic", mechanism=mechanism, local_fee=33, **SMALL).summary
    assert (s["local_kwh"], s["savings"], s["local_fees"]) == (0, 0, 0)


@pytest.mark.parametrize(("fee", "share"), [(0, 0.52), (10, 0.26), (20, 0.06)])
def test_the_default_day_with_a_fee(fee, share):
    s = run(local_fee=fee).summary
    assert s["savings"] / s["baseline_bill"] == approx(share, abs=0.005)


def test_an_agents_own_orders_bear_it_too():
    class Keen(Prosumer):
        def form_orders(self, orders):
            return [Order(self.name, "buy", 1, 50)]

    class Town(MarketModel):
        prosumer_class = Keen

    (model := Town("synthetic", local_fee=12, **SMALL)).step()
    assert [order.price for order in model.participant("P1").true_orders] == [38]


def test_avoided_fees_are_what_the_fee_collectors_lose():
    assert run("synthetic", **SMALL).summary["avoided_fees"] is None
    fees = {"retail_fee": 18, "local_fee": 5}
    traded, alone = (run("synthetic", mechanism=m, **fees, **SMALL) for m in ("vcg", "grid-only"))

    def collected(ledger):
        imported = ledger.query("flow == 'import'")["kwh"].sum()
        return 18 * imported + ledger.query("source == 'fees'")["money"].sum()

    assert traded.summary["avoided_fees"] == approx(
        collected(alone.ledger) - collected(traded.ledger)
    )


@pytest.mark.parametrize("start", ["2016-01-15", "2016-06-15"])
def test_in_a_hierarchy_each_kwh_that_reaches_a_home_bears_one_fee(start):
    results = run("hierarchy", start=start, local_fee=6, **HIERARCHY)
    s, ledger = results.summary, results.ledger
    reached = s["local_kwh"] + ledger.query("flow == 'supply'")["kwh"].sum()
    with_a_fee = s["local_fees"] / 6 + s["grid_import_kwh"]
    # Imports that a controller's battery loses, sells or still holds have borne one as well.
    of_controllers = ledger[ledger["source"].astype(str).str.match(r"M\d")]
    lost = of_controllers.query("flow == 'battery_loss'")["kwh"].sum()
    held = results.microgrids["stored_kwh"].iloc[-4:].sum()
    assert -1e-6 <= with_a_fee - reached <= lost + held + s["grid_export_kwh"]
    assert ledger.query("flow == 'local_fee'")["money"].min() >= 0

    idle = run("hierarchy", start=start, local_fee=6, controller="idle", **HIERARCHY)
    reached = idle.summary["local_kwh"] + idle.ledger.query("flow == 'supply'")["kwh"].sum()
    assert idle.summary["local_fees"] == approx(6 * (reached - idle.summary["grid_import_kwh"]))


def test_generators_in_a_hierarchy_are_ranked_with_the_fee():
    def planned(**settings):
        (model := MarketModel("hierarchy", start="2016-01-15", **HIERARCHY | settings)).step()
        return model.day_ahead["commitment"][1].kwh

    assert planned(local_fee=12) == approx(planned(generator_cost=(26, 36)), abs=1e-4)
    assert planned(local_fee=12).sum() < 0.8 * planned().sum()
    assert not planned(local_fee=30).any()


@pytest.fixture
def example(tmp_path):
    return wattbid.init(tmp_path / "example")


def without_fees(path):
    lines = path.read_text("utf-8").splitlines()
    path.write_text("\n".join(x for x in lines if "_fee =" not in x), "utf-8")
    return path


def test_a_community_that_states_no_fee_is_warned_once(example, cli):
    assert (s := wattbid.load_scenario(example)).retail_fee > s.local_fee > 0
    assert "Warning" not in cli("run", example)[2]
    code, out, err = cli("compare", without_fees(example), "--mechanism=vcg", "--mechanism=uniform")
    assert (code, err.count("Warning: no fee is stated")) == (0, 1)
    assert "Assumes a local fee of 0 ct/kWh" in out
    with pytest.warns(InputWarning, match="no fee is stated"):
        assert "no fee is stated" in wattbid.report(run(example, days=1))


def test_stating_a_fee_of_zero_ends_the_warning_also_after_saving(example, tmp_path):
    with warnings.catch_warnings(action="error", category=InputWarning):
        run(without_fees(example), local_fee=0, days=1).save(tmp_path / "out")
        assert run(wattbid.load(tmp_path / "out").scenario).summary["local_fee"] == 0


@pytest.mark.parametrize("setting", ["local_fee", "retail_fee"])
@pytest.mark.parametrize("value", [-1, np.nan, "a lot", True])
def test_a_fee_must_be_a_number_of_zero_or_more(setting, value):
    with pytest.raises(InputError, match=setting):
        wattbid.load_scenario(**{setting: value})


def test_json_says_which_fee_it_assumed(cli):
    s = json.loads(cli("run", "synthetic", "--set=prosumers=9", "--set=local_fee=7.5", "--json")[1])
    assert (s["local_fee"], s["retail_fee"], s["currency"]) == (7.5, None, "€")
