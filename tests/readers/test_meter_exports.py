"""Sums, counters and ids beside the readings, layouts that are not read, and limits."""

from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from wattbid import InputError, inspect

CASES = Path(__file__).parent / "cases"
HOURS = pd.date_range("2025-06-01", periods=24 * 14, freq="h")
KWH = np.random.default_rng(0).integers(1, 9, len(HOURS)) / 10


def table(*rows, header="time,kWh"):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)])


def only(path, **options):
    [series] = inspect(path, **options).to_dict()["series"]
    return series


@pytest.mark.parametrize(
    "sums",
    [
        [(HOURS[0], KWH.sum())],
        [(HOURS[-1], KWH.sum())],
        [(HOURS[-1] + pd.Timedelta("1h"), KWH.sum())],
        [(HOURS[0], 2 * KWH.sum())],
        [(HOURS[0], KWH[:168].sum()), (HOURS[168], KWH[168:].sum()), (HOURS[0], KWH.sum())],
    ],
)
def test_a_sum_of_any_period_is_no_reading(write, sums):
    series = only(write("a.csv", table(*zip(HOURS, KWH, strict=True), *sums)))
    assert (series["total"], series["intervals"]) == (approx(KWH.sum()), len(HOURS))


def test_a_spreadsheets_day_numbers_under_from(write):
    rows = ((45809 + n / 24, 45809 + (n + 1) / 24, kwh) for n, kwh in enumerate(KWH))
    assert only(write("a.csv", table(*rows, header="from,to,kWh")))["start"] == HOURS[0].isoformat()


def test_a_sum_under_the_meters_own_name():
    assert only(CASES / "period_sums.csv")["total"] == 48


@pytest.mark.parametrize("newest_first", [False, True])
def test_amounts_beside_a_counter_end_where_it_does(write, newest_first):
    header, *rows = (CASES / "counter_beside_amounts.csv").read_text().splitlines()
    path = write("a.csv", "\n".join([header, *(rows[::-1] if newest_first else rows)]))
    counter, amounts = (only(path, column=name) for name in ("Register", "Used"))
    assert amounts | {"name": ""} == counter | {"name": ""}


def test_a_running_sum_beside_amounts_does_not_move_them(write):
    rows = list(zip(HOURS, KWH, (500 + KWH.cumsum()).round(1), strict=True))
    for header, first in ("time", 0), ("start", 5):
        path = write("a.csv", table(*rows[first:], header=f"{header},Used (kWh),Sum (kWh)"))
        assert only(path, column="Used")["start"] == HOURS[first].isoformat()


def test_ids_far_above_the_header_name_the_series():
    path = CASES / "ids_above_header.xlsx"
    read = inspect(path, column="Measured").to_dict()["series"]
    assert {each["name"]: each["total"] for each in read} == {
        "XX001 Measured [KWH]": 48,
        "XX002 Measured [KWH]": 16,
    }
    for name in "XX002 Measured", "Measured [KWH] (column 4)":
        assert only(path, column=name)["total"] == 16


@pytest.mark.parametrize(
    "labels",
    [
        range(1, 25),
        range(1, 26),
        [f"H{hour}Q{quarter}" for hour in range(1, 25) for quarter in range(1, 5)],
        [f"{hour:02}:00" for hour in range(24)],
    ],
)
@pytest.mark.parametrize(
    "options", [{}, {"start": "2025-06-01 00:00", "step": 60, "header_row": 3}]
)
def test_hours_across_the_page_are_refused_by_name(write, labels, options):
    prices = ";".join(f"{40 + n % 7},50" for n in range(len(labels)))
    text = (
        "Mercado;Fecha Emisión :31/05/2025 - 13:10;;01/06/2025;Precio (EUR/MWh);;;;\n\n"
        f";{';'.join(map(str, labels))};\nA (EUR/MWh);{prices};\nB (EUR/MWh);{prices};"
    )
    with pytest.raises(InputError, match="line 3 has the hours across the page"):
        inspect(write("a.txt", text), **options)


@pytest.mark.parametrize("word", ["", "Hora "])
def test_the_advice_on_hours_across_the_page_works(write, word):
    def day(hours):
        header = ",".join(["date", *(f"{word}{n + 1}" for n in range(hours))])
        return write("a.csv", table(["2025-06-01", *(100 * KWH[:hours]).round()], header=header))

    series = only(day(24), unit="EUR/MWh")
    assert (series["intervals"], series["mean"]) == (24, approx(100 * KWH[:24].mean()))
    if word:
        with pytest.raises(InputError, match="hours across the page, in 25 columns"):
            inspect(day(25), unit="EUR/MWh")


def test_homes_that_are_numbered_like_hours_stay_series(write):
    header = ",".join(["time", *map(str, range(1, 25))])
    rows = ([time, *np.roll(KWH[:24], n)] for n, time in enumerate(HOURS[:30]))
    assert len(inspect(write("a.csv", table(*rows, header=header)), unit="kWh").series) == 24


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ((CASES / "readings.xml").read_text(), "XML"),
        ('<feed xmlns="urn:x"><a>1</a></feed>', "XML"),
        ("<html><table><tr><td>2025-06-01 00:00<td>1", "HTML"),
        ('[{"time": "2025-06-01 00:00", "kWh": 1}]', "JSON"),
    ],
)
def test_other_formats_are_named(write, text, name):
    with pytest.raises(InputError, match=f"is {name}, which is not read. Export the data as CSV"):
        inspect(write("a.xls", text))


def zipped(path, members):
    with ZipFile(path, "w", ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def test_a_member_that_cannot_be_read_does_not_spoil_a_zip(tmp_path):
    members = {
        "signature": bytes(range(256))[5:] + bytes(9) + b"!",
        "torn.xlsx": b"PK\x03\x04",
        "logo.png": b"\0",
    }
    members["a.csv"] = table(*zip(HOURS, KWH, strict=True))
    read = inspect(zipped(tmp_path / "a.zip", members))
    assert np.sum(read.series[0].values) == approx(KWH.sum())
    assert all(words in " ".join(read.notes) for words in ("signature: is not a text", "logo.png"))


def test_a_zip_past_a_limit_is_refused(tmp_path):
    with pytest.raises(InputError, match="holds 5,001 files, and the limit"):
        inspect(zipped(tmp_path / "a.zip", {f"{n}.csv": "" for n in range(5001)}))
    with pytest.raises(InputError, match=r"a\.csv: line 2 has over 10,000,000 characters"):
        inspect(zipped(tmp_path / "a.zip", {"a.csv": "time,kWh\n" + "1," * 6_000_000}))


@pytest.mark.parametrize("minutes", [7, 11, 13])
def test_nem12_intervals_must_divide_a_day(write, minutes):
    day = ",".join(["300,20250601", *["1"] * (1440 // minutes), "A"])
    with pytest.raises(InputError, match=f"line 1: this 200 record has intervals of '{minutes}'"):
        inspect(write("a.csv", f"200,N1,E1,E1,E1,N1,M1,kWh,{minutes},\n{day}"))
