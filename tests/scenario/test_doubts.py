"""A column, unit, key, price or yield that is not read as the user may think is named."""

import pytest
from pytest import approx

import wattbid
from wattbid import InputError, InputWarning

pytestmark = pytest.mark.filterwarnings("ignore::wattbid.InputWarning")


def with_table(file, name, text):
    file.with_name(f"{name}.csv").write_text(text, "utf-8")
    return file


def test_keys_may_be_called_sharing_key(case, run):
    results, told = run(case("key_column"))
    assert (results.bills["bought_kwh"][["A", "B"]].tolist(), told) == (approx([12, 4]), "")


def test_keys_that_make_no_whole_are_told_with_their_sum(case, run):
    assert "keys add up to 60 %" in run(case("keys_below_100"))[1]
    assert run(case("keys_below_100"), mechanism="pro-rata")[1] == ""


@pytest.mark.parametrize(
    "people",
    ["id,key\nA,A-17\nB,\nRoof,C", "id,key\nA,1\nB,\nRoof,", "id,key,key\nA,-1,2\nB\nRoof"],
)
def test_faulty_keys_stop_only_the_rules_that_need_them(case, run, people):
    file = with_table(case("text_under_key"), "participants", people)
    for rule in "uniform", "pro-rata":
        results, told = run(file, mechanism=rule)
        assert (results.summary["local_kwh"], "keys are not read" in told) == (approx(16), True)
    with pytest.raises(InputError, match=r"participants\.csv: .*key"):
        wattbid.run(file, mechanism="fixed-key")


@pytest.mark.slow
def test_a_run_with_text_under_key_is_compared_saved_and_opened(case, tmp_path):
    wattbid.run(file := case("text_under_key"), compare_keys=True).save(tmp_path / "out")
    assert "keys are left out" in (tmp_path / "out/report.html").read_text("utf-8")
    assert wattbid.run(wattbid.load(tmp_path / "out").scenario).summary["local_kwh"] == approx(16)
    assert {"pro-rata", "fixed-key"} & set(wattbid.compare(file).index) == {"pro-rata"}


@pytest.mark.parametrize(
    ("table", "text", "warning"),
    [
        ("participants", "id,retail\nA,3", "'retail' is not read. Did you mean 'retail_price'?"),
        (
            "participants",
            "id,street,,floor\nA,B,3",
            "'street', 'floor' and 'number 3' are not read",
        ),
        ("participants", "id,battery_kwh (net)\nA,3", "'net' in the header of the column 'battery"),
        ("participants", "id,first_day\nA,soon", "the column 'first_day' holds no dates"),
        ("branches", "from,to,in_service\ngrid,A,False", "the column 'in_service' is not read"),
        ("branches", "```\nfrom,to,km\ngrid,A,3\nTotal,,3\n```", "line 4 is taken for a total"),
        ("branches", "from,to,km (yd)\ngrid,A,3", "'yd' in the header of the column 'km'"),
        (
            "devices",
            "home,device,kw,arrival (UTC),departure (hh:mm),target_kwh\nA,car,3,8:00,9:00,1",
            "'UTC' in the header of the column 'arrival' is not read.",
        ),
    ],
)
def test_what_is_not_read_is_named(case, run, table, text, warning):
    told = run(with_table(case("unread_column"), table, text), **{table: f"{table}.csv"})[1]
    assert (warning in told, "hh:mm" in told) == (True, False)


def test_books_and_points_name_it_too(write):
    with pytest.warns(InputWarning) as told:
        wattbid.read_book(write("b.csv", "id,side,kwh (MWh),price (ct/kWh),key\nA,buy,1,2,3"))
    assert [str(each.message)[:22] for each in told] == [
        "'MWh' in the header of",
        "the column 'key' is no",
    ]
    with pytest.warns(InputWarning, match="the column 'z' is not read"):
        wattbid.cluster(write("p.csv", "id,kind,x,y,z\nA,prosumer,1,2,3"), 1)


def test_impedances_may_be_for_each_km_and_other_units_are_refused(case):
    file = case("unit_in_header")
    assert wattbid.run(file).summary["min_voltage"] == approx(0.9873, abs=5e-5)
    for header, message in (
        ("r_ohm (Ω/km)", "each line needs its length"),
        ("capacity_kw (A)", "cannot be in A"),
        ("x_ohm (p.u.)", "cannot be in p.u."),
    ):
        with pytest.raises(InputError, match=message):
            wattbid.run(with_table(file, "branches", f"from,to,{header}\ngrid,A,1"))
    with pytest.raises(InputError, match="cannot be in Ah"):
        wattbid.run(with_table(file, "participants", "id,battery_kwh (Ah)\nA,200"))


def test_a_price_out_of_proportion_is_questioned_wherever_it_comes_from(case, run):
    assert "the retail_price of 'A' reaches 3,250 ct/kWh" in run(case("currency_sign"))[1]
    file = case("daily_prices")
    for settings, warning in (
        ({"feed_in_price": 0.08}, "feed_in_price is as low as 0.08 ct/kWh"),
        ({"local_fee": 0.12}, "so €0.12 is written 12"),
        ({"mechanism.price": 1000}, "mechanism.price reaches 1,000 ct/kWh"),
        ({"feed_in_periods": [{"price": 800}]}, "feed_in_periods reaches 800"),
        ({"retail.add": 2100}, "prices.csv: its mean price reaches 2,125 ct/kWh"),
        ({"standing_charge": 9}, "standing_charge is only €0.09"),
    ):
        assert warning in run(file, **settings)[1]
    assert run(file, currency="CZK", feed_in_price=200)[1] == ""


def test_a_yield_out_of_proportion_is_questioned_and_the_advice_works(case, run):
    assert "1 kW of PV would yield up to 4 kW" in run(file := case("whole_plant_as_pv"))[1]
    assert run(file, **{"pv.scale": 1 / 5})[1] == ""
    assert "never yield more than 0.8 W" in run(file, **{"pv.scale": 1 / 5000})[1]
    file = with_table(case("membership"), "participants", "id,pv_kw\nA\nB\nRoof,0.5")
    assert "'Roof' generates up to 2 kW, far more than its pv_kw" in run(file)[1]


def test_export_that_is_never_positive_is_generation(case, run):
    for more, is_told in ("", True), ("scale = -1", False):
        results, told = run(case("negative_export", more))
        assert results.bills.loc["Roof", ["renewable_kwh", "load_kwh"]].tolist() == approx([16, 0])
        assert ("scale = -1" in told) == is_told


def test_a_pools_pairs_are_not_drawn(case):
    from wattbid.results.report.figures import town_map

    for rule, is_drawn in ("pro-rata", False), ("uniform", False), ("vcg", True):
        figure = town_map(wattbid.run(case("two_roofs"), mechanism=rule, detail="trades"))
        assert any("Trade" in text.get_text() for text in figure.legends[0].texts) == is_drawn


def test_a_device_table_has_limits(case, meter):
    file = with_table(case("two_files"), "cars", "home,device,kw\n" + "B,car,1\n" * 200_000)
    with pytest.raises(InputError, match=r"cars\.csv: has over 50,000 rows"):
        wattbid.run(file, devices="cars.csv")
    meter(file.with_name("b-2.csv"), "2025-06-02", "2026-06-01", "D", B=[1, 2])
    with_table(file, "cars", "home,device,kw,arrival\n" + "B,car,1,18:00\n" * 3000)
    with pytest.raises(InputError, match="about 1,095,000 stays"):
        wattbid.run(file, devices="cars.csv")
