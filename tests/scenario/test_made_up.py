"""What a community makes up is said, and what it cannot know is refused."""

import shutil
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from pytest import approx

import wattbid
from wattbid import InputError

CASES = Path(__file__).parent / "cases"
pytestmark = pytest.mark.filterwarnings("ignore::wattbid.InputWarning")


def loads(results):
    return results.bills["load_kwh"].loc[["A", "B"]].tolist()


def test_filled_gaps_are_told_for_the_days_that_are_run(case, run):
    results, told = run(case("blank_means_zero"))
    sentence = "b.csv: for 20 missing intervals of this run"
    for text in told, wattbid.report(results):
        assert (sentence in text, "11.007 kWh were made up" in text, "add nothing" in text) == (
            True,
            True,
            False,
        )
    assert loads(results)[1] == approx(25.438)
    assert "made up" not in run(case("blank_means_zero"), days=1)[1]
    for advice in 'blanks = "zero"', "fill = 0":
        assert loads(wattbid.run(case("blank_means_zero", advice)))[1] == approx(14.431)


def test_a_day_without_prices_is_refused_until_it_is_filled(case, run):
    with pytest.raises(
        InputError, match=r'prices.csv has no price at all on 2023-10-14.*fill = "copy"'
    ):
        wattbid.run(case("prices_run_out"))
    use = pd.read_csv(CASES / "prices_run_out/a.csv").iloc[:, 1]
    before = pd.read_csv(CASES / "prices_run_out/prices.csv", nrows=24).iloc[:, 1]
    for advice, price in ('fill = "copy"', before), ("fill = 90", 90):
        results, told = run(case("prices_run_out", advice))
        assert results.bills.loc["A", "bill"] == approx((use * (price / 10 + 21)).sum())
        assert "prices.csv: for 24 missing intervals" in told


@pytest.mark.parametrize("name", ["tariff_columns", "other_year"])
def test_columns_are_added_and_series_moved(case, run, name):
    results, told = run(case(name))
    assert loads(results) == approx(
        [11.616, {"tariff_columns": 10.662, "other_year": 12.672}[name]]
    )
    assert "made up" not in told
    results.save(saved := case(name).parent / "saved")
    assert loads(wattbid.run(saved / "scenario.toml")) == loads(results)


def test_the_advice_on_columns_and_on_years_works(case):
    for name, advice in ("tariff_columns", "A list of them is added"), ("other_year", "move_to"):
        file = case(name)
        file.write_text("\n".join(file.read_text().splitlines()[:-1]))
        with pytest.raises(InputError, match=advice):
            wattbid.run(file)


def test_registers_are_added_for_each_home_of_a_long_file(case):
    file = case("price_unit_in_header")
    times = pd.date_range("2026-06-01", periods=24, freq="h")
    rows = (
        f"{home},{register},{t},{kwh}"
        for t in times
        for home in "AB"
        for register, kwh in (("R1", 1), ("R2", 2), ("X", 9))
    )
    file.with_name("load.csv").write_text("\n".join(["meter,register,time,kWh", *rows]))
    assert loads(wattbid.run(file, load={"file": "load.csv", "column": ["R1", "R2"]})) == [72, 72]


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("retail_price (EUR/kWh)", "0.30"),
        ("Retail price [€/MWh]", "300"),
        ("retail_price in EUR/kWh", "0.3"),
        ("retail_price (ct)", "30"),
        ("retail_price", "€0.30"),
    ],
)
def test_a_prices_unit_is_converted(case, header, cell):
    file = case("price_unit_in_header")
    file.with_name("participants.csv").write_text(
        f"id,x,y,{header}\nA,0,0,{cell}\nB,10,0,{cell}", "utf-8"
    )
    assert wattbid.run(file).summary["savings"] == approx(88)


def test_other_units_in_a_header(case, run):
    file = case("price_unit_in_header")
    people = file.with_name("participants.csv")
    people.write_text("id,x (km),y,battery_kwh (Wh),battery_efficiency (%)\nA,0,0,5000,90\nB,1,0,,")
    model = wattbid.MarketModel(file)
    assert model.participant("A").battery_kwh == 5
    assert model.results().participants["x"].tolist() == [0, 1000]
    for header, message in (
        ("retail_price (kW)", "cannot be in kW"),
        ("retail_price (Ft/kWh)", "not known"),
    ):
        people.write_text(f"id,x,y,{header}\nA,0,0,1\nB,1,0,1")
        with pytest.raises(InputError, match=message):
            wattbid.run(file)
    people.write_text("id,x,y,retail_price\nA,0,0,0.3\nB,1,0,0.3")
    assert "below 1 cent" in run(file)[1]


def test_a_formula_without_a_value_is_refused_and_the_advice_works(case):
    with pytest.raises(InputError, match="'retail_price': the formula in D2 has no stored value"):
        wattbid.run(file := case("formulas"))
    book = openpyxl.load_workbook(people := file.with_name("participants.xlsx"))
    book.active["D2"] = book.active["D3"] = 40
    book.active["E1"], book.active["E2"] = "remark", "=1+1"
    book.save(people)
    assert wattbid.run(file).summary["savings"] == approx(4 * (40 - 8))


def test_settings_without_effect_are_told(case, run):
    file = case("other_year", 'add = 3\nstart = "2020-01-01"')
    told = run(file, line_tariff=2)[1]
    for name in "option add", "option start", "line_tariff":
        assert f"{name} has no effect" in told


def test_a_pattern_in_a_folder_with_brackets_and_helper_files(case, tmp_path):
    file = case("other_year", folder="Project [2024]")
    (meters := file.with_name("meters [new]")).mkdir()
    for home in "AB":
        shutil.copy(file.with_name("a.csv"), meters / f"{home}.csv")
    for junk in "._A.csv", "~$A.csv":
        (meters / junk).write_bytes(b"\0\5\26\7")
    for pattern in "meters [new]/*.csv", "*/[AB].csv", f"{meters}/*.csv":
        results = wattbid.run(file, load=pattern)
        results.save(tmp_path / "saved [1]", overwrite=True)
        assert (
            loads(results)
            == loads(wattbid.run(tmp_path / "saved [1]/scenario.toml"))
            == approx([11.616] * 2)
        )


def test_times_in_xlsx_are_times_and_come_back_across_a_clock_change(tmp_path):
    results = wattbid.run("synthetic", prosumers=4, markets=1, start="2016-10-30")
    results.save(tmp_path, "xlsx")
    head, *rows = openpyxl.load_workbook(tmp_path / "steps.xlsx").active.values
    assert (head[0], head[-1]) == ("time", "hours_from_utc")
    assert [(row[0].hour, row[-1]) for row in rows[8:13:4]] == [(2, 2), (2, 1)]
    assert list(wattbid.load(tmp_path).steps.index) == list(results.steps.index)
