import numpy as np
import pytest
from pytest import approx

from wattbid import InputError, MarketModel, run
from wattbid.results.metrics import jain_index


@pytest.mark.parametrize(
    ("amounts", "index"), [([3, 3], 1), ([5, 0, 0, 0], 0.25), ([1, 2, 3], 6 / 7), ([0], None)]
)
def test_jain_index(amounts, index):
    assert jain_index(amounts) == approx(index)


def test_summary_follows_from_the_tables(day):
    summary, trades = day.summary, day.trades
    sellers = day.orders.query("side == 'sell'")["id"].unique()
    wins = trades["seller"].value_counts().reindex(sellers, fill_value=0)
    assert summary["jain_index"] == approx(jain_index(wins))
    assert summary["trades"] == len(trades) == day.steps["trades"].sum()
    assert summary["local_kwh"] == approx(trades["kwh"].sum())
    assert summary["local_price"] == approx(np.average(trades["price"], weights=trades["kwh"]))
    imported = day.ledger.query("source == 'grid'")["kwh"].sum()
    assert summary["self_sufficiency"] == approx(1 - imported / summary["load_kwh"])


def test_bills_follow_from_the_ledger(day):
    paid, earned = (day.ledger.groupby(end)["money"].sum() for end in ("target", "source"))
    bills = paid.sub(earned, fill_value=0)
    assert day.participants["bill"].to_numpy() == approx(bills[day.participants.index].to_numpy())


@pytest.mark.parametrize("town", [{}, {"battery_start": 0.6}])
@pytest.mark.parametrize("scenario", ["rural3", "synthetic"])
def test_baseline_is_a_real_run_without_a_market(scenario, town):
    traded, alone = (run(scenario, mechanism=name, **town) for name in ("vcg", "grid-only"))
    agents = traded.participants
    assert agents["baseline_bill"].to_numpy() == approx(alone.participants["bill"].to_numpy())
    assert alone.summary["savings"] == alone.summary["local_kwh"] == 0
    # Bills come from the ledger and utilities from the true books: two routes to one number.
    assert agents["savings"].to_numpy() == approx(agents["utility"].to_numpy(), abs=1e-6)
    assert agents["savings"].min() >= 0
    assert traded.summary["savings"] > 0


def test_results_are_a_snapshot():
    model = MarketModel()
    empty = model.results()
    model.run_for(2)
    early = model.results()
    model.run_for(2)
    for table in "steps", "trades", "orders", "ledger":
        assert len(getattr(empty, table)) == 0
        assert getattr(early, table).reset_index()["time"].nunique() == 2
    assert empty.participants["utility"].sum() == 0


def test_a_run_without_detail_has_the_same_totals(day):
    lean = run(detail=False)
    assert lean.participants.equals(day.participants)
    with pytest.raises(InputError, match="detail=True"):
        _ = lean.trades


def test_rounding_is_no_export_and_has_no_price():
    results = run(mechanism="uniform")
    night = results.steps.query("renewable_kwh == 0")
    assert night["export_price"].isna().all()
    assert results.ledger.query("flow in ['import', 'export']")["kwh"].min() > 1e-12
