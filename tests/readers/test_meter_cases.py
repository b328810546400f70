"""Small files of kinds that real exports showed, with the values that they were made from."""

import re
import shlex
from pathlib import Path
from zipfile import ZipFile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pytest import approx

from wattbid import InputError, inspect, meter_figure
from wattbid.readers.meters.sketch import sketch

CASES = Path(__file__).parent / "cases"
PV_MODEL = {"column": "P", "unit": "W", "timezone": "UTC"}
MADRID = {"timezone": "Europe/Madrid"}


@pytest.mark.parametrize(
    ("file", "options", "expected"),
    [
        ("counter_small_dip.csv", {}, {"total": 13.827}),
        ("counter_dip.csv", {"unit": "kWh", "cumulative": True}, {"total": 12.702}),
        ("counter_irregular.csv", {"unit": "kWh"}, {"total": 5.285}),
        ("code_column_before_unit.csv", {}, {"total": 8.594, "name": "Quantity"}),
        (
            "autumn_hour_blank.csv",
            {"timezone": "Europe/Brussels"},
            {"total": 5.97, "intervals": 20, "start": "2021-10-31T00:00:00+02:00"},
        ),
        (
            "no_clock_change.csv",
            {"timezone": "Europe/Dublin"},
            {"start": "2024-03-25T00:00:00+00:00"},
        ),
        ("nem12_unit_changes.csv", {}, {"total": 43.2}),
        ("nem12_null_intervals.csv", {}, {"missing": 24}),
        ("blocks_per_day.csv", {"column": "Usage Delivered"}, {"total": 6.102, "missing": 0}),
        ("blocks_per_day.csv", {"column": "Usage Received"}, {"total": 5.894, "missing": 0}),
        (
            "title_rows_with_dates.xlsx",
            {"timezone": "Europe/Lisbon", "stamps": "end"},
            {"total": 11.0015},
        ),
        ("unlabelled_total_row.xlsx", {}, {"total": 13.326}),
        ("pv_model_footer.csv", PV_MODEL, {"total": 5.183}),
        ("pv_model_times.csv", PV_MODEL, {"total": 5.183}),
        ("hora_1_to_24.csv", MADRID, {"total": 23.962, "intervals": 48}),
        (
            "hour_25_00.csv",
            MADRID,
            {"total": 12.405, "intervals": 25, "start": "2024-10-27T00:00:00+02:00"},
        ),
        (
            "hour_range_kl.csv",
            {"unit": "NOK/kWh", "column": "NO1"},
            {"total": 26.18, "start": "2022-01-13T00:00:00"},
        ),
        ("names_above_type_row.csv", {"column": "Total power"}, {"total": 4.5771}),
    ],
)
def test_a_case(file, options, expected):
    [series] = inspect(CASES / file, **options).to_dict()["series"]
    assert {key: series[key] for key in expected} == approx(expected, abs=5e-5)


def test_reactive_energy_is_never_read(write):
    with pytest.raises(InputError, match="kVArh, which is reactive") as refusal:
        inspect(CASES / "nem12_reactive.csv", unit="kWh")
    assert "--unit" not in str(refusal.value)
    rows = [
        f"{time},{kind},{n},{unit}"
        for n, time in enumerate(HOURS[:3], 1)
        for kind, unit in (("A+", "kWh"), ("R+", "kvarh"))
    ]
    for text in (
        "time,kind,value,unit\n" + "\n".join(rows),
        table([1, 2, 3], header="time,value,R (kVArh)", more=",9"),
    ):
        assert [s.values.sum() for s in inspect(write("m.csv", text), unit="kWh").series] == [6]


HOURS = pd.date_range("2024-05-13", periods=72, freq="h").strftime("%Y-%m-%d %H:%M")
USE = np.random.default_rng(0).gamma(2, 0.2, 72).round(3)


def table(values=USE, times=HOURS, header="time,kWh", more=""):
    return header + "".join(f"\n{t},{v}{more}" for t, v in zip(times, values, strict=False)) + "\n"


def spelt(form):
    return pd.to_datetime(HOURS).strftime(form)


MINUTES = "00:00", "00:07", "00:30", "00:41", "00:51", "01:00"
UNEVEN = table([1000, 2000, 0, 600, 0, 0], [f"2024-05-13 {time}" for time in MINUTES], "time,W")
SPRING = pd.date_range("2024-03-31", periods=24, freq="h").strftime("%Y-%m-%d %H:%M")


@pytest.mark.parametrize(
    ("text", "given", "advice", "total"),
    [
        (
            table(USE.reshape(3, 24).cumsum(axis=1).round(3).ravel()),
            "",
            "--cumulative",
            USE[1:].sum(),
        ),
        (table(np.arange(72) % 24), "", "--no-cumulative", 3 * 276),
        (table([5120.5] * 72), "", "--cumulative", 0),
        (table(9000 + USE.cumsum(), header="time,state"), "--unit kW", "--unit kWh", USE[1:].sum()),
        (table([3e7, 4e7, 3e7], header="time,v"), "--unit kWh", "--column v", 1e8),
        (table() + ",4.2\n", "", "--last-row 73", USE.sum()),
        (table(times=spelt("%j/%Y@%H")), "", "--time-format %j/%Y@%H", USE.sum()),
        (table(times=spelt("%Y-%d-%m %H:%M")), "", "--time-format '%Y-%d-%m %H:%M'", USE.sum()),
        (
            table(times=spelt("d%j-%Y,h%H"), header="a,b,kWh"),
            "",
            "--time-format 'd%j-%Y h%H'",
            USE.sum(),
        ),
        (table() + table(USE * 2), "", "--last-row 73", USE.sum()),
        (table() + table(USE * 2), "", "--header-row 74", 2 * USE.sum()),
        (UNEVEN, "", "--step 15", (7 * 1000 + 23 * 2000 + 10 * 600) / 60_000),
        (
            table(times=SPRING),
            "--timezone Europe/Paris --clock local",
            "--clock standard",
            USE[:24].sum(),
        ),
        (
            "year,month,day,hour,kWh\n" + "".join(f"2024,10,27,{h},1\n" for h in range(1, 26)),
            "",
            "--timezone Europe/Berlin",
            25,
        ),
        (
            table(header="time,kWh,note", more=",1").replace(",1\n", ",x\n", 1),
            "--unit kWh",
            "",
            USE.sum(),
        ),
        (
            table(header="time,a,b", more=",1").replace(",1\n", ",x\n", 1),
            "--unit kWh",
            "--column a",
            USE.sum(),
        ),
    ],
    ids=lambda each: each if isinstance(each, str) and len(each) < 45 else "",
)
def test_a_refusals_advice_gives_the_right_total(cli, write, text, given, advice, total):
    command = "inspect", write("m.csv", text), *shlex.split(given), "--json"
    if advice:
        code, _, err = cli(*command)
        assert (code, advice.split()[0] in err) == (2, True), err
        if (
            advice.startswith(("--last-row 73", "--step", "--unit", "--clock"))
            and "several" not in err
        ):
            assert advice in " ".join(err.split())  # with its value
    code, out, err = cli(*command, *shlex.split(advice))
    assert code == 0, err
    assert float(re.search(r'"total": ([^,]+)', out)[1]) == approx(total)


def test_the_table_can_be_pointed_out(write):
    text = (
        table([7, 7, 7], header="printed,code")
        + "x\n"
        + table(header="a,b,kWh", times=[f"2001-01-01,{t}" for t in HOURS])
    )
    options = {"header_row": 6, "last_row": 30, "time_column": "b"}
    for told in options, options | {"time_column": 2, "time_format": "%Y-%m-%d %H:%M"}:
        [series] = inspect(write("m.csv", text), **told).series
        assert (series.values.tolist(), str(series.to_pandas().index[0])) == (
            USE[:24].tolist(),
            "2024-05-13 00:00:00",
        )


def test_an_autumn_hour_that_is_there_once_can_be_local(write):
    times = pd.date_range("2024-10-26", periods=72, freq="h").strftime("%Y-%m-%d %H:%M")
    file = write("m.csv", table(times=times))
    assert "pass --clock local" in inspect(file, timezone="Europe/Berlin").notes[0]
    [series] = inspect(file, timezone="Europe/Berlin", clock="local").to_dict()["series"]
    assert (series["start"], series["missing"]) == ("2024-10-26T00:00:00+02:00", 1)


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (table(USE * 1000), "Over 100 kW on average"),
        (table(header="time,Wh"), "Under 2 W on average"),
        (table([*USE[:30], 999.9, *USE[31:]]), "dwarf all others"),
        (table([15] * 72), "All values are the same"),
        (table(header="time,ct/kWh"), "Unusually low for a price"),
        (table(USE * 300, header="time,EUR/kWh"), "Unusually high for a price"),
        ("Inverter size (kW): 5\n\n" + table(header="time,P"), "taken from a title"),
    ],
    ids=lambda each: each[:22],
)
def test_what_is_doubtful_gets_a_note(write, text, note):
    assert note in " ".join(inspect(write("m.csv", text)).notes)
    assert inspect(write("m.csv", table())).notes == []


@pytest.mark.parametrize(
    "option",
    [
        {"start": "2020-01-01"},
        {"dates": "mdy"},
        {"sheet": "x"},
        {"blanks": "zero", "cumulative": True},
    ],
)
def test_an_option_without_effect_gets_a_note(write, option):
    notes = inspect(write("m.csv", table(USE.cumsum())), **option).notes
    assert f"The option {next(iter(option))} has no effect" in " ".join(notes)


def test_a_counter_that_stands_still_beside_one_that_runs(write):
    text = table((300 + USE.cumsum()).round(3), header="time,Import kWh,Export kWh", more=",0.8")
    assert [s.values.sum() for s in inspect(write("m.csv", text)).series] == approx(
        [USE[1:].sum(), 0]
    )


@pytest.mark.parametrize(
    ("to", "changed"), [("2025-03-29", "2025-03-30"), ("2025-10-25", "2025-10-26")]
)
@pytest.mark.parametrize("start", ["2024-01-13", "2024-03-30", "2024-10-26"])
def test_a_moved_series_keeps_its_local_times_and_its_energy(write, start, to, changed):
    times = pd.date_range(start, periods=72, freq="h", tz="Europe/Berlin")
    file = write("m.csv", table(times.hour + 1 + USE, times.strftime("%Y-%m-%d %H:%M")))
    [series] = inspect(file, timezone="Europe/Berlin", move_to=to, cumulative=False).series
    moved = series.to_pandas()
    assert (str(moved.index[0])[:16], moved.sum()) == (
        f"{to} 00:00",
        approx((times.hour + 1 + USE).to_numpy().sum()),
    )
    usual = moved[~moved.index.hour.isin([2, 3])]
    assert ((usual - usual.index.hour - 1).between(0, USE.max() + 1e-9)).all()
    assert changed in moved.index.strftime("%Y-%m-%d")


def test_zipped_files(tmp_path):
    with ZipFile(path := tmp_path / "m.zip", "w") as archive:
        text = (CASES / "nem12_unit_changes.csv").read_text()
        archive.writestr("january.csv", text)
        archive.writestr("../more/february", text.replace("300,202401", "300,202402"))
        archive.writestr("__MACOSX/._january.csv", b"\0\5")
    assert inspect(path).series[0].to_dict()["total"] == approx(2 * 43.2)
    with ZipFile(path, "w") as archive:
        archive.writestr("a.csv", table())
        archive.write(CASES / "unlabelled_total_row.xlsx", "b.xlsx")
    assert "--sheet" in inspect(path).notes[0]
    assert inspect(path, sheet="a.csv").series[0].values.sum() == approx(USE.sum())
    assert list(tmp_path.iterdir()) == [path]


def test_nem12_with_a_new_meter_a_day_sent_again_and_an_estimate(write):
    def day(date, count, value, quality="A"):
        return f"300,{date},{f'{value},' * count}{quality},,,,\n"

    text = (
        "100,NEM12,202401050000,A,B\n200,N1,E1,1,E1,N1,S,kWh,30,\n"
        + day(20240101, 48, 9)
        + day(20240101, 48, 0.6)
    )
    text += (
        "200,N1,E1,1,E1,N1,S,MWh,5,\n"
        + day(20240102, 288, 0.0002, "V")
        + "400,1,280,A,,\n400,281,288,S14,,\n"
    )
    read = inspect(
        write("m.csv", text + "200,N1,E1,1,V1,N1,S,V,30,\n" + day(20240101, 48, 230) + "900\n")
    )
    [series] = read.series
    assert series.values.tolist() == approx([0.1] * 288 + [0.2] * 288)
    assert "substituted values: 8 in N1 E1" in " ".join(read.notes)
    with pytest.raises(InputError, match="line 8: a 400 record needs"):
        inspect(write("m.csv", text.replace("281,288", "281,289")))


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        *(
            ("hora_1_to_24.csv", "kWh", spelt)
            for spelt in ("K Wh", "kW h", "kW·h", "kW-hr", "k W h")
        ),
        ("nem12_null_intervals.csv", "100,NEM12", "Your data\nSent,today\nFor,you\n\n100,NEM12"),
        ("code_column_before_unit.csv", "PT15M", '"PT15M\nnew meter"'),
        ("blocks_per_day.csv", "Usage\xa0 Delivered", "USAGE_DELIVERED"),
    ],
)
def test_a_file_spelt_otherwise_in_one_place_reads_the_same(file, old, new, write):
    def totals(path):
        return [(each["total"], each["intervals"]) for each in inspect(path).to_dict()["series"]]

    text = (CASES / file).read_text("utf-8-sig")
    assert old in text
    assert totals(write(file, text.replace(old, new, 1))) == totals(CASES / file)


def test_a_formula_without_a_value_is_refused_where_it_is_a_reading(tmp_path):
    book = openpyxl.Workbook()
    for row in ["time", "kWh"], *zip(HOURS[:5], USE, strict=False), ["Total", "=SUM(B2:B6)"]:
        book.active.append(row)
    book.save(path := tmp_path / "m.xlsx")
    assert inspect(path).series[0].values.sum() == approx(USE[:5].sum())
    for cell in "B4", "A3":
        book.active[cell], kept = "=1+1", book.active[cell].value
        book.save(path)
        with pytest.raises(InputError, match=f"the formula in {cell} has no stored value"):
            inspect(path)
        book.active[cell] = kept


def test_a_no_break_space_makes_no_other_meter(write):
    text = table(header="time,kWh,meter", more=",Haus 1").replace("Haus 1", "Haus\u00a01", 1)
    assert [(s.name, s.missing) for s in inspect(write("m.csv", text)).series] == [("Haus 1", 0)]


def test_inspect_draws_what_it_read(cli, write, tmp_path):
    file = write("m.csv", table(header="time,$a$ (kWh)"))
    assert cli("inspect", file, "--out", tmp_path / "out")[0] == 0
    assert (tmp_path / "out/meters.png").stat().st_size > 10_000
    course, days, _ = meter_figure(read := inspect(file)).axes
    assert course.lines[0].get_ydata() == approx(USE)
    assert days.images[0].get_array().T.ravel().tolist() == approx(USE.tolist())
    assert sketch(read.series[0]).day == approx(USE.reshape(3, 24).mean(axis=0))
