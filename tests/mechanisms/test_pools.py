"""The reference designs, against plain linear programmes and cases worked by hand."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import linprog

from wattbid import InputError, OrderBatch, OrderBook, clear, clear_batch
from wattbid.market.clearing.hub import Hub
from wattbid.mechanisms.common.optimum import best_gains

HAND = [
    *[("S1", "sell", 4, 2), ("S2", "sell", 1, 4), ("S3", "sell", 3, 6), ("S4", "sell", 5, 12)],
    *[("B1", "buy", 2, 20), ("B2", "buy", 6, 10), ("B3", "buy", 5, 3)],
]


def side(name):
    steps = st.tuples(st.integers(0, 3), st.integers(0, 12), st.integers(-6, 20))
    return st.lists(steps.map(lambda s: (f"{name}{s[0]}", name, s[1] / 3, s[2] / 2)), max_size=7)


MARKETS = st.builds(list.__add__, side("sell"), side("buy"))


def lp_gains(rows):
    if not rows:
        return 0
    sign = [1 if row[1] == "sell" else -1 for row in rows]
    cost = [s * row[3] for s, row in zip(sign, rows, strict=True)]
    return -linprog(cost, A_eq=[sign], b_eq=[0], bounds=[(0, row[2]) for row in rows]).fun


def cleared(rows, name, **settings):
    return clear(OrderBook.from_orders(rows), name, **settings)


@pytest.mark.parametrize("name", ["uniform", "pay-as-bid", "vcg-double", "nodal"])
@given(rows=MARKETS)
def test_gains_equal_the_linear_programme(name, rows):
    book = OrderBook.from_orders(rows)
    outcome = clear(book, name)
    assert book.utilities(outcome).sum() + outcome.auctioneer == approx(lp_gains(rows), abs=1e-9)
    assert best_gains(book) == approx(lp_gains(rows), abs=1e-9)


@given(rows=MARKETS)
def test_uniform_price_is_the_middle_of_the_dual_optima(rows):
    def dual(price):
        return sum(k * max((price - p) * (1 if s == "sell" else -1), 0) for _, s, k, p in rows)

    outcome = cleared(rows, "uniform")
    asks, bids = ([r[3] for r in rows if r[1] == s and r[2]] for s in ("sell", "buy"))
    assert outcome.kwh.any() == (min(asks, default=99) <= max(bids, default=-99))
    if outcome.kwh.any():
        clearing = [p for p in asks + bids if dual(p) < lp_gains(rows) + 1e-9]
        assert outcome.details["price"] == approx((min(clearing) + max(clearing)) / 2)


@pytest.mark.parametrize(("rule", "price"), [("midpoint", 8), ("last-ask", 6), ("last-bid", 10)])
def test_uniform_price_rules(rule, price):
    outcome = cleared(HAND, "uniform", price_rule=rule)
    assert outcome.kwh.tolist() == [4, 1, 3, 0, 2, 6, 0]
    assert outcome.money.tolist() == [price * kwh for kwh in (4, 1, 3, 0, -2, -6, 0)]


@pytest.mark.parametrize("name", ["uniform", "pay-as-bid", "vcg-double", "nodal", "mid-market"])
def test_equal_prices_trade_and_ties_share_pro_rata(name):
    rows = [("S1", "sell", 6, 7), ("S2", "sell", 2, 7), ("B", "buy", 4, 7)]
    assert cleared(rows, name).kwh.tolist() == [3, 1, 4]


def test_pay_as_bid_pairs_the_lowest_ask_with_the_highest_bid():
    assert cleared(HAND, "pay-as-bid").money.tolist() == [60, 10, 30, 0, -40, -60, 0]
    assert cleared(HAND, "pay-as-bid", k=0).money.tolist() == [8, 4, 18, 0, -4, -26, 0]
    assert cleared(HAND, "pay-as-bid", k=0.5).money.tolist() == [34, 7, 24, 0, -22, -43, 0]


def test_trade_reduction_by_hand():
    # S3 and B2 are left out. S1 and S2 must give up 3 kWh: S2 has only 1, so S1 gives up 2.
    outcome = cleared(HAND, "trade-reduction")
    assert outcome.kwh.tolist() == [2, 0, 0, 0, 2, 0, 0]
    assert outcome.money.tolist() == [12, 0, 0, 0, -20, 0, 0]
    assert outcome.auctioneer == 8


def test_trade_reduction_shares_the_excess_equally():
    rows = [("S1", "sell", 6, 1), ("S2", "sell", 9, 5)]
    rows += [("B1", "buy", 5, 20), ("B2", "buy", 3, 15), ("B3", "buy", 4, 8)]
    assert cleared(rows, "trade-reduction").kwh.tolist() == [6, 0, 4, 2, 0]


@pytest.mark.parametrize("name", ["trade-reduction", "vcg-double"])
def test_no_one_with_a_single_order_gains_by_another_price(name):
    for seed in range(25):
        rng = np.random.default_rng(seed)
        truth = OrderBook(tuple("ABCDEFGH"), range(8), [1, 0] * 4, *rng.uniform(1, 9, (2, 8)))
        honest = truth.utilities(clear(truth, name))
        for liar in range(8):
            lie = np.where(truth.owner == liar, rng.uniform(0, 10), truth.price)
            lying = truth.utilities(clear(truth.replace(price=lie), name))
            assert lying[liar] <= honest[liar] + 1e-9


@given(rows=MARKETS)
def test_vcg_double_equals_solving_again_without_each(rows):
    book = OrderBook.from_orders(rows)
    outcome = clear(book, "vcg-double")
    without = [lp_gains([row for row in rows if row[0] != id_]) for id_ in book.ids]
    assert book.utilities(outcome) == approx(lp_gains(rows) - np.array(without), abs=1e-9)
    assert outcome.details.get("deficit", 0) == approx(-outcome.auctioneer)
    assert outcome.auctioneer <= 1e-9


def test_continuous_follows_price_then_time():
    for seed in range(30):
        rng = np.random.default_rng(seed)
        rows = [(f"A{n}", ("sell", "buy")[n % 2], *rng.integers(1, 5, 2)) for n in range(10)]
        outcome = cleared(rows, "continuous", seed=seed)
        money, waiting = dict.fromkeys(outcome.ids, 0), []
        # One kWh at a time, looking through the whole book each time.
        for name in outcome.details["arrivals"]:
            _, own_side, kwh, price = rows[int(name[1:])]
            sign = 1 if own_side == "sell" else -1
            for _ in range(kwh):
                fits = [w for w in waiting if w[1] != own_side and sign * (w[2] - price) >= 0]
                if not fits:
                    waiting.append((name, own_side, price))
                    continue
                waiting.remove(best := max(fits, key=lambda w: sign * w[2]))
                money[name] += sign * best[2]
                money[best[0]] -= sign * best[2]
        assert outcome.money.tolist() == list(money.values())


def test_mid_market_by_hand():
    rows = [("S", "sell", 3, 8), ("B1", "buy", 4, 30), ("B2", "buy", 2, 30)]
    assert cleared(rows, "mid-market").money.tolist() == [57, -38, -19]
    assert cleared(rows, "mid-market", price=10).money.tolist() == [30, -20, -10]
    with_dear_plant = cleared([*rows, ("G", "sell", 1, 28)], "mid-market")
    assert (with_dear_plant.details["price"], with_dear_plant.kwh[-1]) == (21.5, 0)


def test_at_a_hub_losses_and_fees_count_before_the_ranking():
    rows = [("far", "sell", 20, 10), ("near", "sell", 20, 11), ("B", "buy", 3.6, 30)]
    book, hub = OrderBook.from_orders(rows), Hub(np.array([0.95, 1, 0.9]), np.array([1, 0, 2]))
    seen = hub.restate(book)
    at_hub = clear(seen, "uniform")
    outcome = hub.deliver(book, at_hub).outcome
    assert outcome.kwh == approx([0, 4, 3.6])
    assert outcome.money == approx([0, 44, -52])
    assert outcome.line_charges == outcome.auctioneer == approx(8)
    assert book.utilities(outcome) == approx(seen.utilities(at_hub))


def test_best_gains_with_losses_by_hand():
    # Each kWh sent gains 0.5 × 30 − 5 = 10 with B1, and 12 − 5 − 1 = 6 with B2.
    rows = [("S", "sell", 10, 5), ("B1", "buy", 3, 30), ("B2", "buy", 9, 12)]
    book = OrderBook.from_orders(rows, loss={"S": {"B1": 0.5}}, line_cost={"S": {"B2": 1}})
    assert best_gains(book) == approx(6 * 10 + 4 * 6)


def test_vcg_double_pays_in_full_when_the_others_exactly_suffice():
    steps = [("S", "sell", *step) for step in [(4.7, 16), (5.2, 28), (1.6, 26), (3.2, 26)]]
    outcome = clear(OrderBook.from_orders([*steps, ("B", "buy", 3, 17)]), "vcg-double")
    assert outcome.money == approx([3 * 17, -3 * 16])


def test_a_price_that_the_hub_takes_past_the_limit_is_refused():
    book = OrderBook.from_orders([("S", "sell", 1, 1e15), ("B", "buy", 1, 1)])
    with pytest.raises(InputError, match="no number may be larger"):
        Hub(np.full(2, 0.9), np.zeros(2)).restate(book)


@pytest.mark.parametrize("rule", ["uniform", "pay-as-bid"])
def test_a_negligible_shortfall_is_no_fault_at_any_price(rule):
    book = OrderBook.from_orders([("A", "sell", 1e-3 - 5e-10, 10), ("C", "buy", 1e-3, 30)])
    batch = OrderBatch.from_arrays(book.is_sell, [book.kwh] * 2, [book.price] * 2)
    for outcome in clear(book, rule), *clear_batch(batch, rule):
        assert outcome.kwh == approx([1e-3, 1e-3], abs=1e-9)
