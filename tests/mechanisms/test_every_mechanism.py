"""The rules that hold for every mechanism that can clear a town's market."""

import json
import tracemalloc

import numpy as np
import pytest
from pytest import approx

from wattbid import InputError, OrderBook, clear
from wattbid.mechanisms import MECHANISMS, town_mechanisms
from wattbid.mechanisms.books.feasibility import check_outcome

SEEDS = range(40)


VARIANTS = [
    {"name": "first-price", "host": "buyer"},
    {"name": "second-price", "host": "buyer"},
    *({"name": "ama", "payment": rule} for rule in ("midpoint", "second-price", "spread")),
    *({"name": name, "renewal": 2} for name in ("pma", "cma")),
    {"name": "ama", "strict": True},
    *({"name": "uniform", "price_rule": rule} for rule in ("last-ask", "last-bid")),
    {"name": "pay-as-bid", "k": 0.3},
]


@pytest.fixture(params=[*town_mechanisms(), *VARIANTS], ids=str)
def mechanism(request):
    return MECHANISMS.create(request.param)


def trades_at_all(mechanism):
    return mechanism.name != "grid-only"


def random_market(seed, mechanism):
    """Rows and pair tables. Few distinct numbers make ties common, and ids repeat."""
    rng = np.random.default_rng(seed)
    rows = [
        (f"{side[0].upper()}{rng.integers(5)}", side, rng.integers(most) / 2, rng.integers(*prices))
        for side, most, prices in [("sell", 13, (-3, 9)), ("buy", 7, (-1, 14))]
        for _ in range(rng.integers(1, 10))
    ]
    sellers, buyers = (sorted({r[0] for r in rows if r[1] == side}) for side in ("sell", "buy"))
    values = {"loss": [0, 0.1, 0.2], "line_cost": [0, 1, 2], "line_capacity": [0, 2, 50]}
    tables = {
        name: {seller: {buyer: rng.choice(values[name]) for buyer in buyers} for seller in sellers}
        for name in mechanism.honours
        if name in values and rng.random() < 0.5
    }
    return rows, tables


def cleared(mechanism, rows, seed=0, **tables):
    return clear(OrderBook.from_orders(rows, **tables), mechanism, seed=seed)


def assert_same(first, second, ids=None):
    first, second = (o.participants.loc[list(ids or first.ids)] for o in (first, second))
    assert first.to_numpy() == approx(second.to_numpy(), rel=1e-12, abs=1e-9)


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
        for end, column in ("seller", "sent_kwh"), ("buyer", "kwh"):
            for id_, kwh in outcome.trades.groupby(end)[column].sum().items():
                assert shown["participants"][id_]["kwh"] == approx(kwh)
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


@pytest.mark.parametrize(("sellers", "buyers"), [(6, 3), (3, 6)])
def test_equal_bidders_fare_equally(mechanism, sellers, buyers):
    rows = [(f"S{n}", "sell", 4, 5) for n in range(sellers)]
    rows += [(f"B{n}", "buy", 4, 20) for n in range(buyers)]
    kwh = np.mean([cleared(mechanism, rows, seed).kwh for seed in range(200)], axis=0)
    assert kwh.any() == trades_at_all(mechanism)
    for side in kwh[:sellers], kwh[sellers:]:
        assert side == approx(side.mean(), rel=0.35)


@pytest.mark.parametrize("side", ["sell", "buy"])
@pytest.mark.parametrize("count", [0, 1, 3])
def test_empty_or_one_sided_book_clears_to_nothing(mechanism, side, count):
    outcome = cleared(mechanism, [(f"A{n}", side, 2, 10 + n) for n in range(count)])
    assert outcome.to_dict()["trades"] == []
    assert outcome.money.tolist() == outcome.kwh.tolist() == [0] * count
    assert outcome.auctioneer == 0


def test_negative_prices_trade_like_positive_ones(mechanism):
    rows = [(f"S{n}", "sell", 4, 1 + n / 4) for n in range(4)]
    rows += [(f"B{n}", "buy", 4, 9 - n / 2) for n in range(3)]
    usual, lowered = (cleared(mechanism, [(*r[:3], r[3] - cut) for r in rows]) for cut in (0, 20))
    assert usual.kwh.any() == trades_at_all(mechanism)
    # A reward is never negative, so no buyer who wants to be paid posts one.
    assert lowered.kwh == approx(usual.kwh * (mechanism.name != "reward-game"))


def test_splitting_an_order_into_thousands_changes_nothing(mechanism):
    rows = [("S", "sell", 3000, 4), ("T", "sell", 2500, 5), ("U", "sell", 2800, 6)]
    rows += [("B", "buy", 2000, 20), ("C", "buy", 1500, 18), ("D", "buy", 2500, 17)]
    split = [(id_, side, 1, price) for id_, side, kwh, price in rows for _ in range(kwh)]
    whole = cleared(mechanism, rows)
    assert whole.kwh.any() == trades_at_all(mechanism)
    assert_same(whole, cleared(mechanism, split))


def test_a_leftover_from_rounding_sets_no_price(mechanism):
    def market(wanted):
        rows = [(f"S{n}", "sell", 0.1, 4 + n) for n in range(3)] + [("dear", "sell", 5, 15)]
        return cleared(mechanism, [*rows, ("B", "buy", 0.15, 30), ("C", "buy", wanted, 25)])

    for leftover in -1e-14, 1e-14:
        assert_same(market(0.15), market(0.15 + leftover))


def test_no_seller_by_buyer_table_is_built_without_need(mechanism):
    if dict(mechanism).get("renewal"):
        pytest.skip("every round is a trade of its own")
    if mechanism.name in ("vcg", "vcg-per-bid", "reward-game"):
        pytest.skip("the rule itself weighs or pays every pair")
    rng = np.random.default_rng(0)
    rows = [(f"{s}{n}", s, *rng.uniform(1, 9, 2)) for s in ("sell", "buy") for n in range(1500)]
    loss = {"sell0": {"buy0": 0.1}} if "loss" in mechanism.honours else None
    book = OrderBook.from_orders(rows, loss=loss)
    tracemalloc.start()
    clear(book, mechanism).to_dict()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 1500 * 1500 * 2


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
    rows = [("far", "sell", 4, 10), ("B", "buy", 4, 30)]
    rows[1:1] = [(f"near{n}", "sell", 4, 11) for n in range(4)]
    tables = {table: {"far": {"B": value}}}
    if table in mechanism.honours:
        # Where sellers take turns, the first serves the buyer whatever the others ask.
        ranks_sellers = mechanism.name != "pma" or table == "line_capacity"
        for seed in range(10):
            far, *_, bought = cleared(mechanism, rows, seed, **tables).kwh
            assert far == 0 or not ranks_sellers
            assert bought == approx(4 * trades_at_all(mechanism))
    else:
        with pytest.raises(InputError, match=f"cannot honour the table '{table}'"):
            cleared(mechanism, rows, **tables)


def test_line_limits_are_kept_or_refused(mechanism):
    orders = [{"id": f"S{n}", "side": "sell", "kwh": 2, "price": 5 + n} for n in range(3)]
    orders += [{"id": f"B{n}", "side": "buy", "kwh": 2, "price": 20 + n} for n in range(3)]
    buses = {order["id"]: order["side"] for order in orders}
    lines = [{"start": "sell", "end": "buy", "capacity": 5, "flow": 1}]
    book = {"kind": "orders", "orders": orders, "network": {"buses": buses, "lines": lines}}
    if "line_limits" in mechanism.honours:
        assert clear(book, mechanism).matches.kwh.sum() == approx(4 * trades_at_all(mechanism))
    else:
        with pytest.raises(InputError, match="cannot honour the lines' capacities"):
            clear(book, mechanism)
