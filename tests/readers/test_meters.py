import json
from datetime import datetime
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pytest import approx

from wattbid import InputError, inspect
from wattbid.readers import files
from wattbid.readers.meters import columns
from wattbid.readers.meters.series import name_parts

PUBLISHED = Path(__file__).parents[3] / "shared" / "data" / "meters"
DATES = "%Y-%m-%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d-%b-%y", "%Y%m%d", "%b %d %Y"
CLOCKS = "%H:%M", "%H:%M:%S", "%I:%M %p"


def spelled(seed):
    """A random table of two meters over a clock change, its file, and the options it needs."""
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    zone, day = pick(
        ("Europe/Berlin", "2024-03-30"),
        ("Europe/Berlin", "2024-10-26"),
        ("America/Chicago", "2024-03-09"),
        ("Australia/Sydney", "2024-04-06"),
    )
    step = pd.Timedelta(minutes=pick(15, 30, 60))
    edges = pd.date_range(day, pd.Timestamp(day) + pd.Timedelta(days=10), freq=step, tz=zone)
    kwh = pd.DataFrame(
        rng.gamma(2, pick(0.2, 900), (len(edges) - 1, 2)).round(2), edges[:-1], ["007", "Müller"]
    )
    form, unit = pick(("energy", "kWh"), ("energy", "Wh"), ("power", "kW"), ("counter", "kWh"))
    shown = kwh * {"Wh": 1000, "kW": pd.Timedelta(hours=1) / step}.get(unit, 1)
    if form == "counter":
        shown = shown.reindex(edges).shift(fill_value=0).cumsum() + 500
    date, clock, times = pick(*DATES), pick(*CLOCKS), shown.index
    when = {
        "one": {"Timestamp": times.strftime(f"{pick(*DATES[:4])} {clock}")},
        "two": {"Date": times.strftime(date), "Time": times.strftime(clock)},
        "range": {
            "Date": times.strftime(date),
            "Time": times.strftime("%H:%M - ") + (times + step).strftime("%H:%M"),
        },
        "offset": {"Start": [time.isoformat() for time in times]},
        "ends": {
            "Interval end": (times + step * int(form != "counter")).strftime("%Y-%m-%d %H:%M")
        },
    }[pick("one", "two", "range", "offset", "ends")]
    separator, (decimal, thousands) = (
        pick(",", ";", "\t", "|"),
        pick((".", ""), (",", ""), (".", ","), (",", ".")),
    )
    cells = shown.map(lambda v: f"{v:,.2f}".translate({44: thousands or None, 46: decimal}))
    if pick("wide", "long") == "wide":
        table = pd.DataFrame(when | {f"{name} [{unit}]": cells[name].array for name in kwh})
    else:
        parts = [
            pd.DataFrame({"Meter ID": name, **when, "Value": cells[name].array, "Unit": unit})
            for name in kwh
        ]
        table = pd.concat(parts).sort_index(kind="stable") if pick(0, 1) else pd.concat(parts)
    table = table.iloc[:: pick(1, -1)].rename(
        columns=lambda n: n if "[" in n else pick(str.upper, str.lower, str)(n)
    )
    title = pick("", f"Export of my meters\nCreated{separator}2024-11-05\n\n")
    text = title + table.to_csv(sep=separator, index=False) + pick("", "\n\n", f"{separator}\n")
    text = text.replace("\n", pick("\n", "\r\n"))
    return kwh, text.encode(pick("utf-8", "utf-8-sig", "utf-16", "cp1252")), zone


@pytest.mark.filterwarnings("ignore::wattbid.InputWarning")
@pytest.mark.parametrize("seed", range(120))
def test_any_spelling_reads_back(write, seed, monkeypatch):
    kwh, content, zone = spelled(seed)
    if seed % 3 == 0:
        monkeypatch.setattr(files, "_BLOCK_BYTES", 5001)
    read = {
        name_parts(s)[0].split(" [")[0]: s.to_pandas()
        for s in inspect(write("m.csv", content), timezone=zone).series
    }
    assert read.keys() == set(kwh)
    for name, series in read.items():
        assert list(series.index) == list(kwh.index)
        assert series.to_numpy() == approx(kwh[name].to_numpy(), abs=1e-6)


def one(write, text, **options):
    read = inspect(write("m.csv", text), **options)
    [series] = read.series
    return series.to_dict() | {"notes": " ".join(read.notes), "values": series.values}


def hourly(values, start="2024-05-20", header="time,kWh"):
    times = pd.date_range(start, periods=len(values), freq="h").strftime("%Y-%m-%d %H:%M")
    return header + "".join(f"\n{time},{value}" for time, value in zip(times, values, strict=True))


@pytest.mark.parametrize(
    ("text", "message", "option", "total"),
    [
        ("time,kWh\n01/02/2024 00:00,1\n01/02/2024 01:00,2", "--dates dmy", {"dates": "mdy"}, 3),
        ("time,use\n2024-05-20 00:00,1\n2024-05-20 00:30,2", "--unit kW", {"unit": "kW"}, 1.5),
        (
            "time;kWh\n2024-05-20 00:00;1.234\n2024-05-20 01:00;2.000",
            "--decimal",
            {"decimal": ","},
            3234,
        ),
        ("time,kWh\n2024-05-20 00:00,1", "--step", {"step": 15}, 1),
        ("hour,kWh\n1,5\n2,6", "--start", {"start": "2024-01-01"}, 11),
        (
            "date,hour,kWh\n" + "".join(f"2024-10-27,{hour},1\n" for hour in range(1, 26)),
            "--timezone",
            {"timezone": "Europe/Berlin"},
            25,
        ),
    ],
)
def test_what_is_ambiguous_names_the_option_that_settles_it(write, text, message, option, total):
    with pytest.raises(InputError, match=f"m.csv: .*{message}"):
        one(write, text)
    assert one(write, text, **option)["total"] == total


def test_gaps_and_duplicates_are_counted(write):
    lines = hourly([1, 2, "", 4, 5, 6]).splitlines()
    read = one(
        write, "\n".join([*lines[:4], lines[2], *lines[5:], lines[-1][:-1] + "7", "Total,20"])
    )
    assert (read["intervals"], read["missing"], read["total"]) == (6, 2, 1 + 2 + 5 + 7)
    for note in "counted once: 1", "the last counts: 1", "add nothing to the total: 2", "(Total)":
        assert note in read["notes"]


def test_a_counter_bridges_gaps_and_resets(write):
    read = one(write, hourly([10, 11, "", 15, 0, 2]), cumulative=True)
    assert (read["values"].tolist(), read["missing"]) == ([1, 2, 2, 0, 2], 1)
    assert "resets" in read["notes"]


@pytest.mark.parametrize(("day", "hours"), [("2024-03-30", 71), ("2024-10-26", 73)])
def test_clock_changes_are_found_without_a_time_zone(write, day, hours):
    times = pd.date_range(day, periods=hours, freq="h", tz="Europe/Berlin").strftime(
        "%Y-%m-%d %H:%M"
    )
    read = one(write, "time,kWh" + "".join(f"\n{time},{n % 7}" for n, time in enumerate(times)))
    assert (read["values"].tolist(), read["missing"]) == ([n % 7 for n in range(hours)], 0)
    assert read["end"].endswith("T00:00:00")


def test_a_file_that_ignores_clock_changes_loses_nothing(write):
    days = "2024-03-09", "2024-03-10"
    rows = "".join(f"{day},{hour},2\n" for day in days for hour in range(1, 25))
    read = one(write, "Date,Hour,MW\n" + rows, timezone="America/Toronto")
    assert (read["total"], read["start"]) == (96_000, "2024-03-09T00:00:00-05:00")


def test_a_change_of_resolution_keeps_the_energy(write):
    times = [
        *pd.date_range("2024-05-20", periods=24, freq="h"),
        *pd.date_range("2024-05-21", periods=96, freq="15min"),
    ]
    read = one(write, "time,kW" + "".join(f"\n{time},4" for time in times))
    assert (read["step_minutes"], read["intervals"], read["total"]) == (15, 192, 4 * 48)


def test_a_row_for_each_day(write):
    header = "Customer,Category,date," + ",".join(
        f"{h // 2}:{30 * (h % 2):02}" for h in range(1, 49)
    )
    rows = [
        f"{c},{kind},{day}/07/2012," + ",".join([str(c)] * 48)
        for c in (1, 2)
        for day in (13, 14)
        for kind in ("GC", "GG")
    ]
    series = inspect(write("m.csv", "\n".join([header, *rows])), unit="kWh", column="GG").series
    assert [(s.name, s.values.sum(), s.step_minutes) for s in series] == [
        ("1 GG", 96, 30),
        ("2 GG", 192, 30),
    ]


def test_nem12(write):
    def channel(suffix, value, quality):
        return f"200,N1,E1B1,1,{suffix},N1,S,Wh,30,\n300,20240102,{f'{value},' * 48}{quality},,,,\n"

    text = f"100,NEM12,202401050000,A,B\n{channel('E1', 500, 'A')}{channel('B1', '.5', 'S14')}900\n"
    read = inspect(write("m.csv", text)).to_dict()
    assert [(s["name"], s["total"]) for s in read["series"]] == [("N1 E1", 24), ("N1 B1", 0.024)]
    assert read["series"][0]["start"] == "2024-01-02T00:00:00+10:00"
    assert "Estimated or substituted values: 48 in N1 B1" in read["notes"][1]
    with pytest.raises(InputError, match="line 3: a 300 record needs"):
        inspect(write("m.csv", text.replace("500,", "", 1)))


def test_xlsx_with_real_dates_on_a_second_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["About this export"])
    sheet = book.create_sheet()
    for row in (
        ["Time", "007"],
        [None, "kWh"],
        *([datetime(2024, 5, 20, h), 1.234] for h in range(3)),
    ):
        sheet.append(row)
    book.save(tmp_path / "m.xlsx")
    [series] = inspect(tmp_path / "m.xlsx").series
    assert (series.name, series.values.tolist()) == ("007 (kWh)", [1.234] * 3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no rows of times and numbers"),
        (hourly([1, 2, "x3", 4]), "line 4, column 'kWh': 'x3' is not a number"),
        (
            hourly([1, 2, 3]).replace("05-20 01", "02-30 01"),
            "line 3, column 'time': '2024-02-30 01:00'",
        ),
        (hourly([1, 2, 3, 4]).replace("2024-05-20 03", "2124-05-20 03"), "jump far at line 5"),
        (hourly([1] * 9).replace("04:00", "04:25"), "line 6 lies between"),
        (hourly([1, 2, "1e999"]), "past the limit"),
    ],
)
def test_a_fault_is_placed(cli, write, text, message):
    code, out, err = cli("inspect", write("m.csv", text), "--json")
    assert (code, out, message in err) == (2, "", True), err


def test_too_many_values_are_refused_before_they_are_read(write, monkeypatch):
    monkeypatch.setattr(columns, "MOST_VALUES", 100)
    monkeypatch.setattr(columns, "blocks", None)
    with pytest.raises(InputError, match="over the limit of 100"):
        inspect(write("m.csv", hourly([1] * 200)))


@pytest.mark.skipif(not PUBLISHED.exists(), reason="the publishers' files are not in the project")
@pytest.mark.parametrize(
    ("file", "options", "totals"),
    [
        ("ausgrid", ["--unit=kW"], [2807.131, 674.048]),
        (
            "citylearn",
            ["--unit=kWh", "--start=2022-07-31 23:00", "--column=non_shiftable_load"],
            [10583.353],
        ),
        ("entsoe", [], [64.7837 * 2207]),
        ("fluvius", [], [286.321, 48.321]),
        ("greenbutton", [], [3103.11]),
        ("ieso_demand", ["--unit=MW"], [135_101_455e3, 154_455_959e3]),
        ("ieso_zonal", ["--unit=MW"], [82_217_788e3, 81_894_197e3, 30_080_116e3]),
        ("london", [], [74.053]),
        ("nem12", [], [270.738, 589.172]),
        ("opsd", ["--unit=kWh"], [585.494, 1565.211, 2039.121]),
        ("smard", [], [40_192_601_750, 23_277_643_500, 1_021_887_750]),
    ],
)
def test_publishers_files_give_their_totals(cli, file, options, totals):
    code, out, err = cli("inspect", next(PUBLISHED.glob(f"{file}*")), *options, "--json")
    assert code == 0, err
    read = [series["total"] for series in json.loads(out)["series"]]
    assert all(approx(total, rel=1e-6) in read for total in totals)


def test_units_in_cells_and_after_a_numbered_name(write):
    text = hourly(["1.5 kW,2", "2.5 kW,3"], header="time,heat pump,House 1 kWh")
    assert [series.values.sum() for series in inspect(write("m.csv", text)).series] == [4, 5]
