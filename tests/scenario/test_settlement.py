"""A community's keys, tariffs and invoices, against sums made by hand."""

import re
import tomllib

import openpyxl
import pandas as pd
import pytest
from pytest import approx

import wattbid
from wattbid import InputError
from wattbid.viz.dashboard.actions import act
from wattbid.viz.dashboard.layout import cards
from wattbid.viz.dashboard.session import Session

pytestmark = pytest.mark.filterwarnings("ignore:.*All values are the same")
FLUVIUS = {"P1": (70, 0, 0), "P2": (10, 30, 10), "P3": (20, 22, 22.5)}
FLUVIUS |= {"P4": (0, 30, 22.5), "P5": (0, 18, 22.5), "P6": (0, 20, 22.5)}
PAIR = {"roof": (1, 0, 0), "flat": (0, 3, 1)}


@pytest.fixture
def community(tmp_path):
    def make(members, start="2025-01-31", days=2, **settings):
        """Each member injects and takes the same in every hour, and has a key."""
        hours = pd.date_range(start, periods=24 * days, freq="h", name="time")
        table = pd.DataFrame(members, index=["generation", "load", "key"]).T.rename_axis("id")
        table[["key"]].to_csv(tmp_path / "members.csv")
        files = {"participants": "members.csv"}
        for role in "load", "generation":
            pd.DataFrame(table[role].to_dict(), hours).to_csv(tmp_path / f"{role}.csv")
            files[role] = {"file": f"{role}.csv", "unit": "kWh", "cumulative": False}
        usual = {"timezone": "UTC", "local_fee": 0, "mechanism": {"name": "fixed-key", "price": 15}}
        return wattbid.load_scenario("community", folder=tmp_path, **files | usual | settings)

    return make


def test_without_netting_the_example_of_fluvius_is_a_run(community):
    results = wattbid.run(community(FLUVIUS, netting=False))
    bills = results.bills
    assert list(bills.index) == list(results.participants.index) == list(FLUVIUS)
    assert (bills["bought_kwh"] / 48).tolist() == approx([0, 9, 18, 22.5, 18, 20])
    assert (bills["grid_export_kwh"] / 48).tolist() == approx([4.9, 1.7, 5.9, 0, 0, 0])
    assert bills["baseline_bill"].tolist() == approx(
        [48 * (30 * c - 8 * g) for g, c, _ in FLUVIUS.values()]
    )
    assert (set(results.trades["seller"]), results.summary["prosumers"]) == ({"P1", "P2", "P3"}, 6)
    assert "6 homes under fixed-key" in wattbid.report(results)
    netted = wattbid.run(community(FLUVIUS)).bills
    assert netted.loc["P2", "baseline_bill"] == approx(48 * 30 * 20)


def test_the_dashboard_shows_a_community_whose_exports_are_apart(community):
    session = Session(community(FLUVIUS, netting=False))
    for page in "market", "savings", "why", "cheat":
        act(session, "page", page)
        assert cards(session)


@pytest.mark.parametrize(
    ("keys", "message"),
    [((0, -1), "line 3.*key"), ((1, None), "'flat' has no key"), ((0, 0), "all keys are 0")],
)
def test_bad_keys_name_their_cause(community, keys, message):
    members = {name: (*own[:2], key) for (name, own), key in zip(PAIR.items(), keys, strict=True)}
    with pytest.raises(InputError, match=f"members.csv.*{message}"):
        wattbid.run(community(members))


def test_what_needs_places_asks_for_them(community):
    with pytest.raises(InputError, match="markets: needs the participants' places"):
        community(PAIR, markets=2)


@pytest.mark.parametrize("local_vat", [True, False])
def test_an_invoice_line_by_line(community, local_vat):
    night = [{"start": "22:00", "end": "6:00", "price": 18}]
    tariff = {"retail_periods": night, "standing_charge": 3100, "local_fee": 5, "premium": 2}
    results = wattbid.run(community(PAIR, vat=0.25, local_vat=local_vat, **tariff))
    january = results.invoices.set_index(["id", "month"]).loc["flat", "2025-01"]
    a_kw = 8 * 18 + 16 * 30
    vat = 0.25 * (2 * a_kw + 24 * 5 + 100 + 24 * 15 * local_vat)
    expected = {"grid_import_cost": 2 * a_kw, "bought_cost": 360, "local_fees": 120, "vat": vat}
    expected |= {"standing_charge": 100, "premium": 48, "bought_kwh": 24, "days": 1}
    expected |= {
        "total": 2 * a_kw + 360 + 120 + 100 + vat - 48,
        "baseline_total": 1.25 * (3 * a_kw + 100),
    }
    assert january[list(expected)].to_dict() == expected
    assert results.invoices["total"].sum() == approx(results.bills["bill"].sum(), abs=1)
    # At its true bid a buyer pays what the grid would have cost it.
    keen = wattbid.run(results.scenario, mechanism="pay-as-bid")
    assert keen.bills.loc["flat", "savings"] == approx(0, abs=1e-6)


def test_a_charge_sees_each_members_meter_and_only_its_own_days(community, examples, tmp_path):
    wattbid.load_plugin(examples / "peak_charge.py")
    members = {"both": (2, 3, 1), "late": (0, 5, 1)}
    scenario = community(members, netting=False, charges="peak-charge")
    (tmp_path / "members.csv").write_text("id,key,first_day\nboth,1,\nlate,1,2025-02-01")
    invoices = wattbid.run(scenario).invoices.set_index(["id", "month"])
    assert invoices["peak_charge"].to_dict() == {
        ("both", "2025-01"): 3 * 400,
        ("both", "2025-02"): 3 * 400,
        ("late", "2025-02"): 5 * 400,
    }


@pytest.mark.parametrize(
    ("cap", "credit"), [(500, [500, 500]), ("imports", [240, 240]), (9999, [960] * 2)]
)
def test_export_credit_is_capped_month_by_month(community, cap, credit):
    scenario = community({"roof": (5, 1, 1)}, netting=False, retail_fee=20, mechanism="grid-only")
    results = wattbid.run(scenario, export_credit_cap=cap)
    assert results.invoices["grid_export_credit"].tolist() == credit
    assert (results.summary["savings"], results.summary["seller_savings"]) == (0, 0)


def test_pages_and_workbook_keep_members_apart_and_names_as_text(community, tmp_path):
    members = {"=1+1": (1, 0, 0), "<b>007": (0, 3, 1), "Müller/2": (0, 0.7, 1)}
    results = wattbid.run(community(members))
    results.save(out := tmp_path / "out", "csv")
    pd.testing.assert_frame_equal(wattbid.load(out).invoices, results.invoices, check_dtype=False)
    page = (out / "invoice-pages/2-_b_007.html").read_text(encoding="utf-8")
    assert ("&lt;b&gt;007" in page, "Müller" in page, "1+1" in page) == (True, False, False)
    header, first, *_ = openpyxl.load_workbook(out / "invoice-book.xlsx").active.rows
    row = {name.value: cell for name, cell in zip(header, first, strict=True)}
    assert (row["Member"].value, row["Member"].data_type) == ("=1+1", "s")
    assert (row["Total (€)"].value, row["Total (€)"].number_format) == (-3.6, "#,##0.00")


@pytest.mark.parametrize("country", range(5))
def test_each_countrys_template_runs_and_is_saved_whole(country, examples, tmp_path):
    page = (examples.parent / "docs/countries.md").read_text(encoding="utf-8")
    common, *own = re.findall(r"```toml\n(.*?)```", page, re.DOTALL)
    settings = {}
    for template in common.replace("AS_A_SHARE", "0.2"), own[country]:
        settings |= tomllib.loads(re.sub(r"= [A-Z_]{5,}", "= 9", template))
    results = wattbid.run(wattbid.init(tmp_path), retail=None, compare_keys=False, **settings)
    results.save(tmp_path / "out")
    again = wattbid.run(wattbid.load(tmp_path / "out").scenario)
    pd.testing.assert_frame_equal(again.invoices, results.invoices)
    assert results.invoices["vat"].all()
