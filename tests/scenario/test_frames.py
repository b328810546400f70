"""A community that is given as DataFrames."""

import pickle

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import wattbid
from wattbid import InputError, InputWarning

# The clocks go back in these days, so they have 49 hours.
TIMES = pd.date_range("2024-10-26", periods=49 * 4, freq="15min", tz="Europe/Vienna")
RULES = {"mechanism": "uniform", "local_fee": 0, "compare_keys": False}


@pytest.fixture
def tables():
    rng = np.random.default_rng(0)
    return {
        "participants": pd.DataFrame({"id": ["A", "Bø"], "retail_price": [30, np.nan]}),
        "load": pd.DataFrame(rng.uniform(0, 0.3, (len(TIMES), 2)), TIMES, ["A", "Bø"]),
        "generation": pd.Series(rng.uniform(0, 0.6, len(TIMES)), TIMES, name="A"),
        "retail": pd.Series(rng.uniform(20, 40, len(TIMES)), TIMES),
    }


def run(tables, **changes):
    return wattbid.run("community", **tables | RULES | changes)


def saved_by_sharing(tables):
    spare = (tables["generation"] - tables["load"]["A"]).clip(lower=0)
    return (np.minimum(spare, tables["load"]["Bø"]) * (tables["retail"] - 8)).sum()


def test_the_savings_are_those_worked_out_from_the_frames(tables):
    results = run(tables)
    assert results.summary["savings"] == approx(saved_by_sharing(tables))
    assert (results.scenario.timezone, len(results.steps)) == ("Europe/Vienna", len(TIMES))


@pytest.mark.parametrize(
    "change",
    [
        lambda t: {"participants": t["participants"].set_index("id")},
        lambda t: {"participants": t["participants"].set_index("id").rename_axis(None)},
        lambda t: {"participants": t["participants"].assign(battery_kwh=0.0), "decimal": ","},
        lambda t: {"load": t["load"].tz_localize(None)},
        lambda t: {"load": t["load"].tz_convert("UTC"), "timezone": "Europe/Vienna"},
        lambda t: {"load": t["load"].iloc[::-1]},
        lambda t: {"load": [t["load"]["A"], t["load"][["Bø"]]]},
        lambda t: {"load": {"file": t["load"] * 4, "unit": "kW"}},
        lambda t: {"load": (t["load"] * 1000).add_suffix(" (Wh)")},
        lambda t: {"generation": {"file": t["generation"].rename(None), "home": "A"}},
        lambda t: {"retail": t["retail"] - 5, "retail.add": 5},
    ],
)
@pytest.mark.filterwarnings("ignore::wattbid.InputWarning")
def test_other_forms_give_the_same(tables, change):
    assert run(tables, **change(tables)).summary["savings"] == approx(saved_by_sharing(tables))


@pytest.mark.parametrize("ids", [(1, 2), ("W", "Hour"), ("Mill (old)", "time")], ids=str)
def test_homes_may_have_any_names(tables, ids):
    numbered = {
        "participants": tables["participants"].assign(id=ids),
        "load": tables["load"].set_axis(ids, axis=1),
        "generation": tables["generation"].rename(ids[0]),
    }
    assert run(tables, **numbered).summary["savings"] == approx(saved_by_sharing(tables))


def test_cables_and_devices_are_read_as_their_files_are(tables, tmp_path):
    car = {"home": "A", "device": "car", "kw": 3.7, "target_kwh": 9}
    car |= {"arrival": pd.Timestamp("2024-10-26 18:00"), "departure": TIMES[-60]}
    more = {
        "participants": tables["participants"].assign(bus=["a", "b"]),
        "branches": pd.DataFrame({"from": ["grid", "a"], "to": ["a", "b"], "km": [0.1, 0.2]}),
        "devices": pd.DataFrame([car]),
    }
    local = more["devices"].assign(departure="2024-10-27 09:00")
    for name, table in (more | {"devices": local}).items():
        table.to_csv(tmp_path / f"{name}.csv", index=False)
    from_files = run(tables, **{name: tmp_path / f"{name}.csv" for name in more})
    pd.testing.assert_frame_equal(run(tables, **more).bills, from_files.bills)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda t: {"participants": t["participants"].assign(battery_kwh=[1, -1])},
            "^DataFrame participants: row 1, column 'battery_kwh'",
        ),
        (lambda t: {"participants": t["participants"]["id"]}, "participants: must be a DataFrame"),
        (lambda t: {"load": t["load"].reset_index()}, "load: needs times as its index"),
        (lambda t: {"load": t["load"].iloc[:0]}, "load: the DataFrame has no rows"),
        (lambda t: {"load": t["load"][["A", "A"]]}, "two columns named 'A'"),
        (lambda t: {"load": t["load"][["A"]]}, "there is no series for Bø"),
        (lambda t: {"load": t["load"].add_prefix("x")}, "^DataFrame load: none of its series"),
        (lambda t: {"load": t["load"].tz_convert("UTC")}, "timezone: is required"),
    ],
)
def test_a_fault_is_told_in_terms_of_the_frame(tables, change, message):
    with pytest.raises(InputError, match=message):
        run(tables, **change(tables))


def test_gaps_are_told_of_as_in_a_file(tables):
    tables["load"].iloc[40:44, 0] = np.nan
    with pytest.warns(InputWarning, match="DataFrame load"):
        run(tables)
    with pytest.raises(InputError, match="Name the scenario 'community'"):
        wattbid.run(**tables)


def test_the_scenario_keeps_its_own_copy_and_is_saved_with_it(tables, tmp_path):
    results, expected = run(tables), saved_by_sharing(tables)
    tables["load"] *= 2
    pickled = pickle.dumps(results.scenario)
    results.scenario.participants.path().unlink()  # as in a later process
    assert wattbid.run(pickle.loads(pickled)).summary["savings"] == approx(expected)
    results.save(tmp_path)
    assert "DataFrame" not in (tmp_path / "scenario.toml").read_text("utf-8")
    assert wattbid.run(wattbid.load(tmp_path).scenario).summary["savings"] == approx(expected)
    assert run(tables).summary["savings"] == approx(saved_by_sharing(tables)) != expected


@pytest.mark.slow
def test_frames_can_be_compared_and_searched(tables):
    table = wattbid.compare("community", ["uniform"], local_fee=0, **tables)
    found = wattbid.regret("uniform", town="community", agents=[], local_fee=0, **tables)
    assert [table["savings"].item(), found.best_gains] == approx([saved_by_sharing(tables)] * 2)


@pytest.mark.slow
def test_a_sweep_takes_frames_and_runs_again_only_when_they_change(tables, tmp_path):
    def swept(load):
        plan = {"scenario": "community", "seeds": 1, "grid": {"load": load}}
        fixed = {key: table for key, table in tables.items() if key != "load"}
        return wattbid.sweep(plan, tmp_path, workers=1, **fixed | RULES)

    loads = [tables["load"], tables["load"] * 2, tables["load"].copy()]
    assert swept(loads[:1]).reused == 0
    again = swept(loads[1:])
    expected = [saved_by_sharing(tables | {"load": load}) for load in loads[1:]]
    assert (again.reused, again.runs["savings"].tolist()) == (1, approx(expected))
