"""Each invoice is rounded by itself, and its page can be checked by hand."""

import re
from html import unescape
from itertools import product
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from pytest import approx

import wattbid
from wattbid.results.invoices.rounding import in_whole_cents

pytestmark = pytest.mark.filterwarnings("ignore::wattbid.InputWarning")

EQUAL_MEMBERS = Path(__file__).parents[1] / "scenario/cases/equal_members/scenario.toml"
AMONG_MEMBERS = np.array([False, True, True, False, False])


def table_rows(page):
    rows = re.findall(r"<tr[^>]*><td>(.*?)(?=<tr|</table|\n)", page)
    return {cells[0]: cells[1:] for cells in (unescape(row).split("<td>") for row in rows)}


def cents(amount):
    return round(100 * float(re.sub("[€,]", "", amount).replace("−", "-")))


def test_equal_members_get_equal_invoices():
    results = wattbid.run(EQUAL_MEMBERS)
    assert results.invoices["vat"].tolist() == [59] * 4
    assert len(results.invoices.drop(columns="id").drop_duplicates()) == 1
    report = table_rows(wattbid.report(results))
    assert (report["M0"][5], report["Total"][5]) == ("€3.71", "€14.84")


@pytest.mark.parametrize("seed", range(20))
def test_rounding_keeps_equals_equal_and_payments_balanced(seed):
    rng = np.random.default_rng(seed)
    kinds = 9 if seed else 5000
    copies = rng.integers(1, 4, kinds)
    owed = rng.uniform(0, 30, (kinds, 5)) * (rng.random((kinds, 5)) < 0.7)
    owed[:, 2] *= -(owed[:, 1] @ copies) / (owed[:, 2] @ copies)
    owed = owed.repeat(copies, axis=0)
    whole = in_whole_cents(owed, AMONG_MEMBERS)
    assert (whole == whole.round()).all()
    assert (whole == whole[copies.cumsum() - 1].repeat(copies, axis=0)).all()
    assert whole[:, AMONG_MEMBERS].sum() == 0
    assert (whole[owed == 0] == 0).all()
    assert abs(whole - owed)[:, ~AMONG_MEMBERS].max() < 1
    assert abs(whole - owed).max() < 2


def test_an_invoice_without_local_trade_has_the_nearest_total():
    owed = np.random.default_rng(0).uniform(-9, 9, (200, 5)) * ~AMONG_MEMBERS
    assert in_whole_cents(owed, AMONG_MEMBERS).sum(axis=1) == approx(owed.sum(axis=1).round())


@pytest.mark.parametrize("total", [100, 2.5])
def test_equal_buyers_and_equal_sellers_balance_whatever_their_numbers(total):
    for buyers, sellers in product(range(1, 8), repeat=2):
        owed = np.zeros((buyers + sellers, 5))
        owed[:buyers, 1], owed[buyers:, 2] = total / buyers, -total / sellers
        whole = in_whole_cents(owed, AMONG_MEMBERS)
        assert whole.sum() == 0
        assert (np.ptp(whole[:buyers, 1]), np.ptp(whole[buyers:, 2])) == (0, 0)
        assert (whole * owed >= 0).all()
        assert abs(whole - owed).max() <= max(buyers, sellers)


def test_a_page_the_workbook_and_the_report_agree(tmp_path, examples):
    wattbid.load_plugin(examples / "peak_charge.py")
    tariff = {"vat": 0.19, "local_fee": 4, "premium": 2, "standing_charge": 1234, "days": 2}
    tariff |= {"mechanism": {"name": "pro-rata", "price": 15.5}, "charges": "peak-charge"}
    results = wattbid.run(wattbid.init(tmp_path), compare_keys=False, **tariff)
    results.save(out := tmp_path / "out")
    report = table_rows((out / "report.html").read_text("utf-8"))
    assert "Monthly peak" in report
    invoices = results.invoices.set_index("id")
    assert invoices["due_to_community"].sum() == approx(results.summary["auctioneer"], abs=0.5)
    header, *cells = openpyxl.load_workbook(out / "invoice-book.xlsx").active.values
    book = {row[0]: dict(zip(header, row, strict=True)) for row in cells}
    buyers = invoices.query("bought_kwh > 0 and grid_import_kwh > 0")
    assert len(buyers) > 1
    for name, invoice in buyers.iterrows():
        (path,) = out.glob(f"invoice-pages/*-{name}.html")
        page = table_rows(path.read_text("utf-8"))
        lines = list(page)[: list(page).index("Total")]
        total = cents(page["Total"][2])
        assert sum(cents(page[line][2]) for line in lines) == total == invoice["total"]
        assert cents(report[name][5]) == total == round(100 * book[name]["Total (€)"])
        for kwh, price, amount in (page[line] for line in lines if page[line][1]):
            assert float(kwh) * float(price) == approx(abs(cents(amount)), abs=1.1)
        assert page["From neighbours"][1] == "15.500"
        assert book[name]["From neighbours (ct/kWh)"] == approx(15.5)
        (vat,) = (line for line in lines if line.startswith("VAT, 19 % of "))
        assert cents(page[vat][2]) == approx(0.19 * cents(vat.split()[-1]), abs=1.1)
        due = [cents(page[f"Due to {whom}"][2]) for whom in ("the community", "your supplier")]
        assert due == [invoice["bought_cost"] - invoice["sold_credit"], total - due[0]]
        assert cents(page["Monthly peak"][2]) == invoice["peak_charge"] > 0
