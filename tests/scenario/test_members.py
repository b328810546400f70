"""Members join and leave, and their files come in parts."""

import pytest
from pytest import approx

import wattbid
from wattbid import InputError

pytestmark = pytest.mark.filterwarnings("ignore::wattbid.InputWarning")


def invoice(results, name, *columns):
    return results.invoices.groupby("id").sum(numeric_only=True).loc[name, list(columns)].tolist()


def with_people(file, text):
    file.with_name("participants.csv").write_text(text)
    return file


@pytest.mark.parametrize("name", ["membership", "shorter_file"])
@pytest.mark.parametrize("netting", [True, False])
def test_a_joiner_shares_and_pays_only_for_its_days(case, run, name, netting):
    results, told = run(case(name), netting=netting)
    columns = "days", "bought_kwh", "grid_import_kwh", "standing_charge"
    assert invoice(results, "A", *columns) == approx([2, 7, 41, 60])
    assert invoice(results, "B", *columns) == approx([1, 3, 21, 30])
    assert told == ""


def test_steps_give_what_blocks_do_and_agents_know_their_days(case):
    model = wattbid.MarketModel(file := case("membership"))
    assert not model.participant("B").present
    model.run_for(24)
    assert model.participant("B").present
    model.run_model()
    assert model.results().invoices.round(9).equals(wattbid.run(file).invoices.round(9))


@pytest.mark.parametrize("day", ["01.06.2025", "1 June 2025", "2025-06-01 23:59", "45809"])
def test_a_last_day_is_included_however_it_is_written(case, day):
    file = with_people(case("membership"), f"id,Last day\nA,31.12.9999\nB,{day}\nRoof,-")
    assert invoice(wattbid.run(file), "B", "days", "bought_kwh") == approx([1, 3])


@pytest.mark.parametrize(
    ("days", "message"),
    [
        ("2025-06-31,", "line 3, column 'first_day': '2025-06-31' is not a date"),
        ("02/06/2025,", "line 3, column 'first_day': nothing tells whether"),
        ("2025-06-02,2025-06-01", "line 3, column 'last_day': is before"),
        (",2025-06-01", "'B' have none of the days"),
    ],
)
def test_days_that_cannot_stand_are_refused(case, days, message):
    with pytest.raises(InputError, match=message):
        wattbid.run(with_people(case("shorter_file"), f"id,first_day,last_day\nA\nB,{days}\nRoof"))


@pytest.mark.parametrize("rule", ["fixed-key", "relative-key"])
def test_keys_are_scaled_among_each_days_members(case, run, rule):
    """The roof has 8 kWh a day, and both homes can use all of it."""
    people = "id,key,first_day\nA,75,\nB,25,2025-06-02\nRoof,,"
    results, told = run(file := with_people(case("key_column"), people), mechanism=rule)
    assert results.bills["bought_kwh"][["A", "B"]].tolist() == approx([8 + 6, 2])
    assert "on 2025-06-01, the members' keys add up to 75," in told
    assert wattbid.best_keys(file).attrs["shared_kwh"]["present_keys"] == approx(16)


def test_roofs_cars_and_generators_count_only_on_their_days(case, meter):
    file = case("membership")
    meter(file.with_name("pv.csv"), "2025-06-01", "2025-06-03", unit="kW", Yield=[0, 0.5])
    file.with_name("cars.csv").write_text(
        "home,device,kw,arrival,departure,target_kwh\nB,car,5,18:00,22:00,10"
    )
    people = "id,kind,kw,cost,pv_kw,first_day\nA,,,,1\nB,,,,2,2025-06-02\nRoof\n"
    with_people(file, people + "G,generator,9,9,,2025-06-02")
    results = wattbid.run(file, pv="pv.csv", devices="cars.csv", mechanism="uniform")
    assert results.bills.loc[["A", "B"], "renewable_kwh"].tolist() == approx([12, 12])
    assert results.bills.loc["B", "load_kwh"] == approx(24 + 10)
    assert set(results.trades.query("seller == 'G'")["time"].dt.day) == {2}


def test_a_month_without_membership_has_no_invoice(case, meter):
    file = with_people(case("shorter_file"), "id,first_day\nA,\nB,2025-07-02")
    meter(file.with_name("a.csv"), "2025-06-29", "2025-07-04", A=[1, 2])
    meter(file.with_name("b.csv"), "2025-07-02", "2025-07-04", B=[1, 2])
    rows = wattbid.run(file, generation=[], standing_charge=930).invoices
    assert rows[["id", "month", "days", "standing_charge"]].to_numpy().tolist() == [
        ["A", "2025-06", 2, 62],
        ["A", "2025-07", 3, 90],
        ["B", "2025-07", 2, 60],
    ]


def test_a_shorter_file_cuts_only_its_own_invoice_and_the_advice_works(case, run):
    results, told = run(file := with_people(case("shorter_file"), "id\nA\nB\nRoof"))
    assert results.bills["load_kwh"][["A", "B"]].tolist() == approx([48, 24])
    assert "'B' cover only 2025-06-02, so it is a member only on those days" in told
    results, told = run(with_people(file, "id,first_day\nA\nB,2025-06-01\nRoof"))
    assert invoice(results, "B", "days", "estimated_kwh") == approx([2, 24])
    assert "24.000 kWh were made up" in told


def test_one_longer_file_does_not_lengthen_the_run(case, run, meter):
    file = case("last_interval")
    meter(file.with_name("a.csv"), "2025-05-01", "2025-06-03", A=[1, 2])
    results, told = run(file)
    assert (results.summary["days"], "other readings are left out" in told) == (2, True)


def test_a_missing_last_hour_is_filled_and_told(case, run):
    results, told = run(case("last_interval"))
    assert invoice(results, "B", "days", "estimated_kwh") == approx([2, 0.5])
    assert "b.csv: for 1 missing interval of this run" in told


def test_an_invoice_marks_what_was_made_up(case, tmp_path):
    results = wattbid.run(file := case("made_up_energy"), detail="trades")
    assert results.invoices["estimated_kwh"].tolist() == approx([0, 24, 0])
    results.save(tmp_path / "out")
    pages = [(tmp_path / f"out/invoice-pages/{n}.html").read_text("utf-8") for n in ("1-A", "2-B")]
    assert ["24.000 kWh of your use" in page for page in pages] == [False, True]
    assert not wattbid.run(file, days=1).invoices["estimated_kwh"].any()
    left = with_people(file, "id,last_day\nA\nB,2025-06-01\nRoof")
    assert not wattbid.run(left).invoices["estimated_kwh"].any()


@pytest.mark.parametrize("column", [[], ["B (kWh)"]])
def test_a_meters_files_are_joined(case, run, column):
    results, told = run(case("two_files"), load={"file": "b*.csv", "column": column})
    assert (results.bills.loc["B", "load_kwh"], told) == (approx(48), "")
    moved = wattbid.run(case("two_files", "move_to = 2026-01-01"))
    assert (str(moved.scenario.start), moved.scenario.days) == ("2026-01-01", 2)


def test_where_files_overlap_the_later_counts(case, run, meter):
    file = case("two_files")
    meter(file.with_name("b-2.csv"), "2025-06-01", "2025-06-03", B=[1, 2])
    meter(file.with_name("b-1.csv"), "2025-06-02", "2025-06-04", "15min", B=[0.5, 1])
    results, told = run(file)
    assert results.bills.loc["B", "load_kwh"] == approx(36 + 2 * 72)
    assert "b-2.csv and b-1.csv overlap in 96 intervals" in told
    meter(file.with_name("b-1.csv"), "2025-06-01", "2025-06-03", B=[1, 2])
    assert wattbid.run(file).bills.loc["B", "load_kwh"] == approx(72)
    meter(file.with_name("b-1.csv"), "2025-06-01", "2025-06-03", B=[3, 4])
    with pytest.raises(InputError, match="If they are two meters"):
        wattbid.run(file)


def test_price_files_are_joined_in_one_unit(case, meter):
    file = case("two_files")
    meter(file.with_name("p1.csv"), "2025-06-01", "2025-06-02", unit="ct/kWh", Price=[30])
    meter(file.with_name("p2.csv"), "2025-06-02", "2025-06-03", "15min", "EUR/MWh", Price=[200])
    assert invoice(wattbid.run(file, retail="p[12]*.csv"), "B", "grid_import_cost") == [1200]


@pytest.mark.parametrize(
    ("days", "hours"),
    [
        (["2025-06-01", "2025-06-02", "2025-06-03", "2025-06-04"], [24, 24, 24]),
        (["2025-03-29", "2025-03-30", "2025-03-31", "2025-04-01"], [24, 23, 24]),
        (["2025-10-25", "2025-10-26", "2025-10-27", "2025-10-28"], [24, 25, 24]),
    ],
)
def test_values_by_date_are_for_local_days(case, meter, days, hours):
    file = case("daily_prices")
    assert invoice(wattbid.run(file), "A", "grid_import_cost") == [1200]
    meter(file.with_name("load.csv"), days[0], days[-1], A=[1])
    meter(file.with_name("prices.csv"), days[0], days[-1], "D", "ct/kWh", Price=[30, 20, 10])
    prices = wattbid.run(file).steps["import_price"].round(9)
    assert prices.value_counts(sort=False).to_dict() == dict(zip([30, 20, 10], hours, strict=True))
    meter(file.with_name("load.csv"), days[0], days[-1], "D", A=[5, 9, 7])
    assert wattbid.run(file).steps["load_kwh"].resample("D").sum().tolist() == approx([5, 9, 7])
