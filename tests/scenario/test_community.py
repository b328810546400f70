import json
import os
import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import wattbid
from wattbid import InputError, InputWarning

HOMES = "id,x,y,retail_price,feed_in_price\nroof,0,0,30,10\n007,10,0,40,\n"
BASE = 'participants = "homes.csv"\ntimezone = "Europe/Berlin"\nmechanism = "uniform"\n'


def series(step, days=1, start="2024-05-20", **columns):
    end = pd.Timestamp(start) + pd.Timedelta(days=days)
    times = pd.date_range(start, end, freq=step, tz="Europe/Berlin", inclusive="left")
    return pd.DataFrame(columns, times.strftime("%Y-%m-%d %H:%M")).to_csv()


@pytest.fixture
def community(write, tmp_path):
    def community(settings='net = { file = "net.csv", unit = "kW" }', homes=HOMES):
        write("homes.csv", homes)
        write("net.csv", series("h", **{"roof": -2.0, "007": 1.0}))
        return write("scenario.toml", BASE + settings)

    return community


@pytest.fixture
def example(tmp_path):
    return wattbid.init(tmp_path / "example")


def test_bills_by_hand(community, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path.parent)
    bills = wattbid.run(community()).bills
    # Supply exceeds demand, so the price is the roof's ask.
    assert bills["baseline_bill"].to_dict() == approx({"roof": -48 * 10, "007": 24 * 40})
    assert bills["savings"].to_dict() == approx({"roof": 0, "007": 24 * 30})


def test_resolutions_are_joined_across_a_clock_change_with_energy_kept(community, write, tmp_path):
    rng, day = np.random.default_rng(0), {"start": "2024-10-27"}
    (tmp_path / "meters").mkdir()
    use, fine = rng.random(25), rng.random(300)
    write("meters/roof.csv", series("h", kWh=use, **day))
    write("meters/007.csv", series("5min", kWh=fine, **day))
    write("prices.csv", series("h", **{"EUR/MWh": np.arange(25) * 10.0}, **day))
    settings = 'load = "meters/*.csv"\nretail = { file = "prices.csv", add = 20 }'
    results = wattbid.run(community(settings, homes="id,x,y,retail_price\nroof,0,0,\n007,1,0,40"))
    assert len(results.steps) == 100
    assert results.bills["load_kwh"].tolist() == approx([use.sum(), fine.sum()])
    assert results.bills["bill"].tolist() == approx([use @ (20 + np.arange(25)), 40 * fine.sum()])


def test_import_and_export_from_one_long_file(community, write):
    times = pd.date_range("2024-05-20", periods=24, freq="h")
    kwh = {("roof", "Import"): 0, ("roof", "Export"): 2, ("007", "Import"): 1, ("007", "Export"): 0}
    rows = (
        f"{meter},{register},{time},{value}"
        for time in times
        for (meter, register), value in kwh.items()
    )
    write("all.csv", "\n".join(["meter,register,time,kWh", *rows]))
    entry = '{} = {{ file = "all.csv", column = "{}" }}\n'.format
    settings = entry("load", "Import") + entry("generation", "Export")
    assert wattbid.run(community(settings)).bills.equals(wattbid.run(community()).bills)


def test_gaps_are_filled_by_the_stated_rule(community, write):
    use = np.tile(np.arange(24.0) % 5, 2)
    holed = use.copy()
    holed[[2, *range(30, 36)]] = np.nan
    write("gaps.csv", series("h", 2, **{"roof (kWh)": holed, "007 (kWh)": 0}))
    with pytest.warns(InputWarning) as told:
        results = wattbid.run(community('load = "gaps.csv"'))
    assert results.steps["load_kwh"].tolist() == approx(use.tolist())
    sentence = (
        f"gaps.csv: for 7 missing intervals .* {use[np.isnan(holed)].sum():.3f} kWh were made up"
    )
    assert any(re.match(sentence, str(each.message)) for each in told)


def test_generators_strategies_and_lines(community, write):
    homes = "id;lon;lat;kind;kw;cost;strategy\nG;7,1;50;generator;4;12;markup\n"
    homes += "roof;7,1;50,001;;;;\n007;7,101;50;;;;\n"
    write(
        "lines.csv", "from_bus,to_bus,capacity_kw,loss\ngrid,roof,0.5,\nroof,007,,0.1\nroof,G,,\n"
    )
    results = wattbid.run(
        community('net = { file = "net.csv", unit = "kW" }\nbranches = "lines.csv"', homes),
        mechanism="vcg",
    )
    assert results.participants["strategy"].tolist() == ["truthful", "truthful", "markup"]
    assert results.summary["losses_kwh"] == approx(24 / 0.9 - 24)
    assert results.lines["peak_loading"].iloc[0] == approx(2)


@pytest.mark.parametrize(
    ("settings", "homes", "message"),
    [
        ('laod = "net.csv"', HOMES, "Did you mean 'load'"),
        (
            'load = { file = "net.csv", unti = "kW" }',
            HOMES,
            "load.0.: unknown setting 'unti'. Did you mean 'unit'",
        ),
        ('load = "net.csv"', HOMES, "--unit kWh.* that is the key unit"),
        ('load = "gone*.csv"', HOMES, "no file matches"),
        (
            'load = { file = "net.csv", unit = "ct/kWh" }',
            HOMES,
            "is in ct/kWh, which is not for load",
        ),
        ('net = { file = "net.csv", unit = "kW" }', HOMES + "shed,1,1,,", "no series for shed"),
        ('net = { file = "net.csv", unit = "kW" }', "id,x,y\nA,0,0", "none of its series"),
        ('net = { file = "net.csv", unit = "kW" }\nstart = 2020-01-01', HOMES, "outside the data"),
        ("", "id,x,y,battery_kwh\nA,0,0,-1", "line 2, column 'battery_kwh': must be from 0"),
        ("", "id,x,y,strategy\nA,0,0,zipp", "Did you mean 'zip'"),
        ("x = " + "[" * 5000, HOMES, "not valid TOML"),
    ],
)
def test_a_slip_is_named(community, settings, homes, message):
    with pytest.raises(InputError, match=message):
        wattbid.run(community(settings, homes))


def test_a_misspelt_column_is_pointed_out(community):
    with pytest.warns(InputWarning, match="'batery_kwh' is not read. Did you mean 'battery_kwh'"):
        wattbid.load_scenario(community(homes="id,x,y,batery_kwh\nroof,0,0,5\n007,1,1,"))


def test_the_example_runs_as_it_is_and_is_never_overwritten(cli, example):
    example.write_text(example.read_text().replace("# branches", "branches"))
    code, out, err = cli("run", example, "--json")
    assert (code, "Warning" in err) == (0, False)
    assert json.loads(out)["savings"] > 0
    code, _, err = cli("init", example.parent)
    assert (code, "--overwrite" in err) == (2, True)


def test_an_edited_file_is_read_again(community, write):
    scenario = community()
    wattbid.run(scenario)
    os.utime(write("net.csv", series("h", **{"roof": -2.0, "007": 1.5})), (1, 1))
    assert wattbid.run(scenario).summary["load_kwh"] == 36


def test_a_total_below_the_homes_is_no_home(tmp_path):
    scenario = wattbid.init(tmp_path)
    homes = wattbid.run(scenario, days=1).summary["prosumers"]
    with (tmp_path / "participants.csv").open("a") as file:
        file.write("Total,900,400\n")
    with pytest.warns(wattbid.InputWarning, match="taken for a total"):
        assert wattbid.run(scenario, days=1).summary["prosumers"] == homes


def test_a_seller_may_be_named_total(write):
    book = write("b.csv", "id,side,kwh,price\nB,buy,1,2\nTotal,sell,1,1\n")
    assert wattbid.clear(book).ids == ("B", "Total")


@pytest.mark.parametrize(
    ("file", "usual", "larger"), [("load.csv", "(kWh)", "(MWh)"), ("prices.csv", "/MWh", "/kWh")]
)
def test_a_value_that_its_unit_takes_past_the_limit_is_refused(tmp_path, file, usual, larger):
    scenario = wattbid.init(tmp_path)
    lines = (tmp_path / file).read_text().replace(usual, larger).splitlines()
    lines[2] = lines[2].rpartition(",")[0] + ",900000000000000"
    (tmp_path / file).write_text("\n".join(lines))
    with pytest.raises(wattbid.InputError, match=r"1e\+15"):
        wattbid.run(scenario, days=1, mechanism="grid-only", branches=None)
