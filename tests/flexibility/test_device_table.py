import warnings
from datetime import datetime, time

import numpy as np
import openpyxl
import pytest

import wattbid

HEAD = "home,device,kw,arrival,departure,target_kwh,days,name\n"


def town_with(community, rows, head=HEAD, hours=168, **more):
    return community("id\nA\nB\n", head + rows, load=dict.fromkeys("AB", np.zeros(hours)), **more)


def test_an_impossible_target_is_told_with_its_shortfall(community):
    town = town_with(community, "A,car,3,18:00,22:00,20,weekdays\n")
    told = r"devices.csv, line 2: A's car leaves 8 kWh short of its target in 5 stays"
    for kinds in (), "cars":
        with pytest.warns(wattbid.InputWarning, match=told):
            run = wattbid.run(town, flexible=kinds).summary
        assert run["missed_kwh"] == pytest.approx(5 * 8)
        assert run["grid_import_kwh"] == pytest.approx(5 * 12)


def test_the_night_on_which_the_clocks_go_forward_is_an_hour_short(community):
    town = town_with(community, "A,car,1,22:00,06:00,8,saturday\n", hours=71, start="2026-03-28")
    with pytest.warns(wattbid.InputWarning, match="1 kWh short of its target in 1 stay"):
        assert wattbid.run(town).summary["load_kwh"] == pytest.approx(7)


@pytest.mark.parametrize(
    ("arrival", "departure"),
    [
        ("2026-01-06 18:00", "2026-01-07 07:00"),
        ("2026-01-06T18:00:00", "7:00"),
        ("06.01.2026 6:00 PM", "07.01.2026 7 AM"),
        ("6 Jan 2026 18:00", "7 January 2026"),
        ("2026-01-06 18:00", "2026-01-06 24:00"),
    ],
)
def test_a_single_stay_as_people_write_it(community, arrival, departure):
    steps = wattbid.run(town_with(community, f"A,Car,4,{arrival},{departure},6\n")).steps
    assert steps["load_kwh"][lambda kwh: kwh > 0].tolist() == [4, 2]
    assert f"{steps['load_kwh'].idxmax():%d %H:%M}" == "06 18:00"


@pytest.mark.parametrize("kinds", [(), "cars"])
def test_a_stay_counts_for_its_part_of_a_step(community, kinds):
    rows = "A,car,6,12:10,13:50,9,monday\nB,car,6,15:10,15:30,3,monday\n"
    with pytest.warns(wattbid.InputWarning, match="B's car leaves 1 kWh short"):
        results = wattbid.run(town_with(community, rows, hours=24), flexible=kinds)
    assert results.steps["grid_import_kwh"].iloc[12:16].tolist() == pytest.approx([5, 4, 0, 2])
    assert results.summary["missed_kwh"] == pytest.approx(1)


@pytest.mark.parametrize(
    ("prices", "drawn"), [([30, 20, 10], [2, 3, 3]), ([30, 10, 20], [2, 5, 1])]
)
def test_two_stays_in_one_step_each_get_their_own_target(community, prices, drawn):
    """The first can draw 1 kWh of the shared hour, and the second 4."""
    rows = "A,car,6,01:00,02:10,3\nA,car,6,02:20,03:30,5\n"
    town = town_with(community, rows, hours=24, prices=[40, *prices, *[40] * 20])
    steps = wattbid.run(town, flexible="cars").steps
    assert steps["grid_import_kwh"].iloc[1:4].tolist() == pytest.approx(drawn)


def test_a_workbook_with_real_times_and_two_cars_at_one_home(community):
    town = town_with(community, "A,car,1,18:00,20:00,1\n")
    book = openpyxl.Workbook()
    for row in (
        ["Home", "Device", "Name", "kW (W)", "Arrival", "Departure", "Target kWh"],
        ["A", "car", "van", 2000, time(8), time(12), 3],
        ["A", "car", "=1+1", 5000, datetime(2026, 1, 6), datetime(2026, 1, 6, 9), 7],
    ):
        book.active.append(row)
    book.active["C3"].data_type = "s"
    book.save(town.folder / "cars.xlsx")
    with warnings.catch_warnings(action="error", category=wattbid.InputWarning):
        results = wattbid.run(town, devices="cars.xlsx", flexible="cars")
    assert results.summary["load_kwh"] == pytest.approx(7 * 3 + 7)


def test_a_saved_run_takes_its_devices_along(community, tmp_path):
    rows, heat = "A,car,3,18:00,07:00,9\nB,heat-pump,2\n", {"B": np.ones(48)}
    settings = {"flexible": "cars,heat-pumps", "compare_keys": False}
    town = town_with(
        community, rows, hours=48, prices=np.arange(48) % 7 + 20, heat_pump=heat, settings=settings
    )
    (results := wattbid.run(town)).save(tmp_path)
    (town.folder / "devices.csv").unlink()
    saved = wattbid.load(tmp_path)
    assert saved.summary["shifted_kwh"] == wattbid.run(saved.scenario).summary["shifted_kwh"] > 0
    assert saved.steps["planned_load_kwh"].tolist() == results.steps["planned_load_kwh"].tolist()
    assert "Planning alone" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("rows", "told"),
    [
        ("", "no devices below the header"),
        ("C,car,3,18:00,07:00,9", "line 2, column 'home'.*'C'"),
        ("A,bike,3,18:00,07:00,9", "column 'device'.*bike"),
        ("A,battery,3", "battery_kwh of the participants"),
        ("A,car,0,18:00,07:00,9", "column 'kw': must be from"),
        ("A,car,3,18:00,,9", "column 'departure': a car needs"),
        ("A,car,3,evening,07:00,9", "column 'arrival': 'evening' is not a time"),
        ("A,car,3,18:00,01/07/2026 07:00,9", "column 'departure': .* is not a time"),
        ("A,car,3,18:00,2026-01-07 07:00,9", "column 'departure': has a date"),
        ("A,car,3,2026-01-08 18:00,2026-01-07 07:00,9", "must be after the arrival"),
        ("A,car,3,2026-01-08 18:00,07:00,9,weekends", "column 'days': is only for"),
        ("A,car,3,9999-12-31 24:00,07:00,9", "column 'arrival'"),
        ("A,car,3,18:00,07:00,9,often", "column 'days'"),
        ("A,car,3,18:00,07:00,9\nA,car,3,06:00,09:00,2", "line 3.*still there from line 2"),
        ("A,car,3,18:00,07:00,9\nA,car,4,08:00,09:00,2", "line 3.*Give a second car a name"),
        ("A,heat pump,3", r"Add a \[\[heat_pump\]\] file for 'A'"),
        ("B,heat pump,3,18:00", "column 'arrival': is only for a car"),
        ("B,heat pump,1", "column 'kw': its series draws more.*Raise it to 1.5 or more"),
        ("B,heat pump,2\nB,heat pump,2", "line 3.*one heat pump"),
    ],
)
def test_a_wrong_row_is_refused_with_its_place(community, rows, told):
    with pytest.raises(wattbid.InputError, match=f"devices.csv.*{told}"):
        town_with(community, rows + "\n", heat_pump={"B": np.full(168, 1.5)})


def test_what_cannot_count_is_told(community):
    with pytest.warns(wattbid.InputWarning) as told:
        town_with(community, "A,car,3,2025-01-08 18:00,07:00,9\n", heat_pump={"B": np.ones(168)})
    words = " ".join(str(each.message) for each in told)
    assert "line 2: no such stay falls between 2026-01-05 and 2026-01-11" in words
    assert "has no heat pump for 'B'" in words
