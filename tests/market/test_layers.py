"""The hierarchy against its baseline, and what its layers add."""

import json

import numpy as np
import pytest
from pytest import approx

import wattbid
from wattbid import InputError, InputWarning

QUICK = {"requests": None, "restarts": 2, "past_days": 7}
NO_LAYERS = dict.fromkeys(("bundles", "commitment", "export_auction"))
NO_LAYERS |= {"mechanism": "grid-only", "controller": "idle", "flexible_share": 0}


def run(**settings):
    return wattbid.run("hierarchy", **QUICK | settings)


@pytest.mark.parametrize(
    "settings",
    [{}, {"export_kw": 0, "local_fee": 7}, {"export_quota": "chosen"}, {"absences": "P52,P4"}],
    ids=str,
)
@pytest.mark.slow
def test_with_no_layer_the_town_is_its_baseline_but_for_one_meter(settings):
    bare = run(**NO_LAYERS, **settings)
    s = bare.summary
    assert bare.participants["savings"].abs().max() < 1e-6
    for key in "curtailed_kwh", "substation_import_kwh", "ac_losses_kwh", "max_voltage":
        assert s[key] == approx(s[f"baseline_{key}"])
    assert s["savings"] == approx(s["tariff_savings"] + s["netting_savings"])
    layered = run(**settings).summary
    assert layered["tariff_savings"] + layered["netting_savings"] == approx(s["savings"])


def test_a_change_of_tariff_is_no_netting():
    night = wattbid.MarketModel("hierarchy", **QUICK | NO_LAYERS, start="2016-01-15")
    night.run_for(16)
    results = night.results()
    assert results.summary["renewable_kwh"] == 0 == approx(results.summary["netting_savings"])
    assert results.summary["tariff_savings"] == approx(results.summary["savings"])
    assert results.summary["savings"] > 100


def test_netting_saves_the_gap_between_the_tariffs_and_a_fee_of_that_size_takes_it_all():
    flat = NO_LAYERS | {"retail_price": 30, "feed_in_price": 8, "price_swing": 0}
    s = run(**flat).summary
    assert s["savings"] == approx(22 * (s["baseline_grid_import_kwh"] - s["grid_import_kwh"]))
    assert (s["tariff_savings"], s["netting_savings"]) == approx((0, s["savings"]), abs=1e-6)
    assert run(**flat, local_fee=22).summary["savings"] == approx(0, abs=1e-6)


def test_the_baseline_keeps_the_export_cap():
    tight, loose = (run(**NO_LAYERS, export_kw=kw).summary for kw in (3, 1000))
    assert tight["baseline_curtailed_kwh"] > 0.2 * tight["renewable_kwh"]
    assert loose["baseline_curtailed_kwh"] == 0
    lost = (tight["baseline_bill"] - loose["baseline_bill"]) / tight["baseline_curtailed_kwh"]
    assert 6 < lost < 12  # a feed-in price


def test_generators_are_turned_down_instead_of_exporting_at_a_loss():
    fixed, yielding = (run(start="2016-01-15", past_days=28, turn_down=on) for on in (False, True))
    # The schedule never exceeds the forecast, but the forecast is too high.
    assert fixed.summary["fuel_export_kwh"] == approx(209.6, abs=0.1)
    assert yielding.summary["grid_export_kwh"] == approx(0, abs=1e-6)
    assert yielding.summary["grid_import_kwh"] == approx(fixed.summary["grid_import_kwh"])
    assert yielding.participants["bill"].tolist() == approx(fixed.participants["bill"].tolist())
    spared = (yielding.summary["savings"] - fixed.summary["savings"]) / 209.6
    assert 14 - 9 * 1.3 < spared < 24 - 9 * 0.7  # a fuel cost less a selling price
    output = yielding.ledger.query("flow == 'dispatch' and kwh > 1e-9")["kwh"]
    assert output.min() >= 0.2 * 10 / 4 - 1e-6


def test_a_generator_whose_export_pays_is_left_running():
    cheap = {"start": "2016-01-15", "past_days": 28, "generator_cost": 2}
    assert run(**cheap).summary["fuel_export_kwh"] > 200


@pytest.mark.slow
def test_a_chosen_quota_sells_what_would_be_curtailed_unless_selling_costs_money():
    capped, chosen = (run(mechanism="grid-only", export_quota=how) for how in ("cap", "chosen"))
    assert capped.summary["curtailed_kwh"] > 30
    assert chosen.summary["curtailed_kwh"] == approx(0, abs=1e-6)
    assert chosen.microgrids["draw_kwh"].min() < -3 / 4
    # It follows the price: with a penalty above that, no microgrid exports.
    penalised = run(mechanism="grid-only", export_quota="chosen", deviation_penalty=20)
    assert penalised.microgrids["draw_kwh"].min() > -1e-9
    assert penalised.summary["curtailed_kwh"] > 30


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"mechanism": "grid-only"}, "still trades, on buyers' requests"),
        ({"export_quota": "chosen", "export_kw": 9}, "export_kw has no effect"),
    ],
)
def test_settings_that_mislead_get_a_warning(settings, words):
    with pytest.warns(InputWarning, match=words):
        wattbid.MarketModel("hierarchy", restarts=1, **settings)


@pytest.mark.slow
def test_each_layers_figure_is_the_difference_of_two_runs(cli, tmp_path):
    few = QUICK | {
        "bundles": None,
        "export_auction": None,
        "controller": "idle",
        "flexible_share": 0,
    }
    flags = [f"--set={key}={'' if value is None else value}" for key, value in few.items()]
    _, out, _ = cli(
        "layers", "--start=2016-04-15", "--seeds=2", *flags, "--json", "--out", tmp_path
    )
    rows = {row["layer"]: row for row in json.loads(out)["layers"]}
    assert list(rows) == [
        "tariff",
        "netting",
        "mechanism",
        "commitment",
        "export_quota",
        "all layers",
    ]

    def saved(**changes):
        whens = ({"seed": n, "start": f"2016-04-{15 + n}"} for n in (0, 1))
        return np.array([run(**few | when | changes).summary["savings"] for when in whens])

    bare, full = saved(**NO_LAYERS), saved()
    only_market = saved(commitment=None)
    assert rows["tariff"]["alone"] + rows["netting"]["alone"] == approx(bare.mean())
    assert rows["mechanism"]["alone"] == approx((only_market - bare).mean())
    assert rows["commitment"]["last"] == approx((full - only_market).mean())
    assert rows["all layers"]["alone"] == approx((full - bare).mean())
    error = 12.706 * np.ptp(full - bare) / 2
    assert rows["all layers"]["alone_error"] == approx(error, rel=1e-4)
    assert (tmp_path / "layers.csv").exists()


@pytest.mark.slow
def test_the_spot_market_and_the_requests_are_also_judged_as_a_pair():
    both = NO_LAYERS | {"mechanism": "uniform", "requests": "reward-game", "start": "2016-04-15"}
    table = wattbid.compare_layers(seeds=1, **QUICK | both).droplevel("season")
    neither = both | {"mechanism": "grid-only", "requests": None}
    added = run(**both).summary["savings"] - run(**neither).summary["savings"]
    assert table.loc["mechanism + requests", ["alone", "last"]].tolist() == approx([added] * 2)
    assert added > 2 * table.loc[["mechanism", "requests"], "last"].sum()


@pytest.mark.slow
def test_the_layers_command_covers_four_seasons(cli):
    code, out, _ = cli("layers", "--seeds=1", "--set=requests=", "--set=past_days=4")
    assert code == 0
    assert out.split("\n")[0].split() == ["Alone", "winter", "spring", "summer", "autumn", "mean"]
    assert "local fee of 0 ct/kWh" in out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"seeds": 0}, "seeds: must be from 1"),
        ({"days": 40}, "the seeds' days follow each other, and the data ends"),
    ],
)
def test_layers_refuses_what_it_cannot_run(arguments, message):
    with pytest.raises(InputError, match=message):
        wattbid.compare_layers(**arguments)
    with pytest.raises(InputError, match="rural3 has no controllers"):
        wattbid.compare_layers("rural3")
