"""The rules that hold for every registered mechanism."""

import json

import numpy as np
import pytest
from pytest import approx

from wattbid import InputError, OrderBook, clear
from wattbid.mechanisms import MECHANISMS
from wattbid.mechanisms.feasibility import check_outcome

SEEDS = range(40)


@pytest.fixture(params=MECHANISMS)
def mechanism(request):
    return MECHANISMS.create(request.param)


def random_market(seed, mechanism):
    """Rows and pair tables. Few distinct numbers make ties common, and ids repeat."""
    rng = np.random.default_rng(seed)
    rows = [
        (f"{side[0].upper()}{rng.integers(5)}", side, rng.integers(most) / 2, rng.integers(*prices))
        for side, most, prices in [("sell", 13, (-3, 9)), ("buy", 7, (-1, 14))]
        for _ in range(rng.integers(1, 8))
    ]
    sellers, buyers = (sorted({r[0] for r in rows if r[1] == side}) for side in ("sell", "buy"))
    values = {"loss": [0, 0.1, 0.2], "line_cost": [0, 1, 2], "line_capacity": [0, 2, 50]}
    tables = {
        name: {seller: {buyer: rng.choice(values[name]) for buyer in buyers} for seller in sellers}
        for name in mechanism.honours
        if rng.random() < 0.5
    }
    return rows, tables


def cleared(mechanism, rows, seed=0, **tables):
    return clear(OrderBook.from_orders(rows, **tables), mechanism, seed=seed)


def assert_same(first, second, ids=None):
    first, second = (o.participants.loc[list(ids or first.ids)] for o in (first, second))
    assert first.to_numpy() == approx(second.to_numpy(), abs=1e-9)


def test_describes_itself(mechanism):
    assert mechanism.describe().endswith(".")
    assert mechanism.claims.source


def test_outcomes_are_feasible_and_balanced(mechanism):
    for seed in SEEDS:
        rows, tables = random_market(seed, mechanism)
        book = OrderBook.from_orders(rows, **tables)
        outcome = clear(book, mechanism, seed=seed)
        check_outcome(book, outcome)
        assert outcome.money.sum() + outcome.auctioneer == approx(0, abs=1e-9)
        shown = json.loads(json.dumps(outcome.to_dict(), allow_nan=False))
        assert set(shown["participants"]) == {row[0] for row in rows}
        for trade in shown["trades"]:
            pair = {name: table[trade["seller"]][trade["buyer"]] for name, table in tables.items()}
            assert trade["kwh"] == approx(trade["sent_kwh"] * (1 - pair.get("loss", 0)))
            assert trade["sent_kwh"] <= pair.get("line_capacity", np.inf) + 1e-9


def test_claims_of_rationality_and_balance_hold(mechanism):
    for seed in SEEDS:
        rows, tables = random_market(seed, mechanism)
        book = OrderBook.from_orders(rows, **tables)
        outcome = clear(book, mechanism, seed=seed)
        if mechanism.claims.individually_rational:
            assert book.utilities(outcome).min() >= -1e-9
        if mechanism.claims.budget_balanced:
            assert outcome.auctioneer >= -1e-9


def test_order_of_rows_does_not_matter(mechanism):
    for seed in SEEDS:
        rows, tables = random_market(seed, mechanism)
        shuffled = [rows[i] for i in np.random.default_rng(seed).permutation(len(rows))]
        first, second = (cleared(mechanism, each, seed, **tables) for each in (rows, shuffled))
        assert_same(first, second)
        assert first.trades.round(9).equals(second.trades.round(9))


@pytest.mark.parametrize(
    "rows",
    [
        [("A", "sell", 4, 5), ("B", "sell", 4, 5), ("C", "buy", 4, 20)],
        [("A", "buy", 4, 20), ("B", "buy", 4, 20), ("C", "sell", 4, 5)],
    ],
    ids=["sellers", "buyers"],
)
def test_equal_bidders_fare_equally(mechanism, rows):
    a, b, _ = np.mean([cleared(mechanism, rows, seed).kwh for seed in range(200)], axis=0)
    assert abs(a - b) <= 0.25 * (a + b)


@pytest.mark.parametrize("side", ["sell", "buy"])
@pytest.mark.parametrize("count", [0, 1, 3])
def test_empty_or_one_sided_book_clears_to_nothing(mechanism, side, count):
    outcome = cleared(mechanism, [(f"A{n}", side, 2, 10 + n) for n in range(count)])
    assert outcome.to_dict()["trades"] == []
    assert outcome.money.tolist() == outcome.kwh.tolist() == [0] * count
    assert outcome.auctioneer == 0


def test_negative_prices_trade_like_positive_ones(mechanism):
    rows = [("S1", "sell", 4, 1), ("S2", "sell", 4, 3), ("B1", "buy", 4, 9), ("B2", "buy", 4, 7)]
    lowered = [(*row[:3], row[3] - 20) for row in rows]
    assert cleared(mechanism, lowered).kwh == approx(cleared(mechanism, rows).kwh)


@pytest.mark.parametrize("kwh", [0, 1e-14, 9e-10])
def test_dust_never_sets_a_price(mechanism, kwh):
    for seed in SEEDS[:15]:
        rows, tables = random_market(seed, mechanism)
        dust = [(f"{s}{p}", s, kwh, p) for s in ("buy", "sell") for p in (-50, 2.5, 5.5, 50)]
        dusty = cleared(mechanism, rows + dust, seed, **tables)
        assert_same(cleared(mechanism, rows, seed, **tables), dusty)
        assert not dusty.kwh[-len(dust) :].any()


@pytest.mark.parametrize(
    ("table", "value"), [("loss", 0.5), ("line_cost", 5), ("line_capacity", 0)]
)
def test_pair_tables_count_before_the_ranking_or_are_refused(mechanism, table, value):
    rows = [("far", "sell", 20, 10), ("near", "sell", 20, 11), ("B", "buy", 4, 30)]
    tables = {table: {"far": {"B": value}}}
    if table in mechanism.honours:
        far, _, bought = cleared(mechanism, rows, **tables).kwh
        assert far == 0
        assert bought == approx(cleared(mechanism, rows).kwh[-1])
    else:
        with pytest.raises(InputError, match=f"cannot honour the table '{table}'"):
            cleared(mechanism, rows, **tables)
