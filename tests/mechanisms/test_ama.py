import numpy as np
import pytest
from pytest import approx

from wattbid import OrderBook, clear

# Table 5.1, as energy and total price.
ASKS = [(10, 80), (20, 240), (30, 330), (50, 550), (10, 90), (60, 780), (60, 720)]
BIDS = [(20, 300), (40, 220), (70, 1050), (10, 60), (10, 100), (20, 300), (40, 480), (30, 450)]
TABLE = OrderBook.from_orders(
    (f"{side[0].upper()}{n + 1}", side, kwh, total / kwh)
    for side, orders in [("sell", ASKS), ("buy", BIDS)]
    for n, (kwh, total) in enumerate(orders)
)


def trades(outcome):
    return {(t["seller"], t["buyer"]): t["kwh"] for t in outcome.to_dict()["trades"]}


def gains(outcome):
    return TABLE.utilities(outcome).sum() + outcome.auctioneer


def test_screening_of_table_5_1():
    details = clear(TABLE, "ama").details
    assert details["mean_price"] == approx(11.3)
    assert details["fair_range"] == approx([7.167, 12.333], abs=5e-4)
    assert details["screened"] == ["B2", "B4", "S6"]


def test_walk_through_of_table_5_1():
    certain = {("S1", "B5"): 10, ("S5", "B3"): 10, ("S3", "B8"): 30, ("S4", "B3"): 50}
    certain |= {("S7", "B7"): 40}
    # B1 and B6 are alike in all but name, so the seed decides who gets which seller.
    printed = certain | {("S2", "B1"): 20, ("S7", "B6"): 20}
    swapped = certain | {("S2", "B6"): 20, ("S7", "B1"): 20}
    outcomes = [clear(TABLE, "ama", seed=seed) for seed in range(20)]
    assert {trades(outcome) == printed for outcome in outcomes} == {True, False}
    for outcome in outcomes:
        assert trades(outcome) in (printed, swapped)
        assert outcome.matches.kwh.sum() == 180
        assert TABLE.worth(outcome.kwh)[TABLE.sells].sum() == 2010
        assert gains(outcome) == approx(520)


def test_strict_and_best_possible_of_table_5_1():
    for seed in range(20):
        strict = clear(TABLE, "ama", strict=True, seed=seed)
        assert (strict.matches.kwh.sum(), gains(strict)) == approx((150, 550))
    assert gains(clear(TABLE, "uniform")) == approx(570)


def test_when_demand_is_short_the_largest_buyer_leads():
    rows = [("S1", "sell", 9, 1), ("S2", "sell", 5, 3), ("S3", "sell", 9, 2)]
    rows += [("B1", "buy", 5, 10), ("B2", "buy", 12, 10)]
    outcome = clear(OrderBook.from_orders(rows), "ama")
    assert trades(outcome) == {("S1", "B2"): 9, ("S3", "B2"): 3, ("S2", "B1"): 5}
    assert (outcome.details["scarce"], outcome.details["fair_range"]) == ("demand", [None, None])


PAIR = OrderBook.from_orders(
    [("S", "sell", 2, 9), ("B", "buy", 2, 20), ("rival", "buy", 1, 17)], line_cost={"S": {"B": 1}}
)


@pytest.mark.parametrize(
    ("payment", "earned", "paid"),
    [("midpoint", 28, 30), ("second-price", 32, 34), ("spread", 18, 40)],
)
def test_payment_rules(payment, earned, paid):
    outcome = clear(PAIR, "ama", payment=payment)
    assert outcome.money.tolist() == [earned, -paid, 0]
    assert (outcome.auctioneer, outcome.line_charges) == (paid - earned, 2)


def test_random_payment_spans_ask_to_bid():
    prices = [-clear(PAIR, "ama", seed=seed).money[1] / 2 for seed in range(100)]
    assert 10 <= min(prices) < 11
    assert 19 < max(prices) <= 20


@pytest.mark.parametrize("strict", [False, True])
def test_heaps_give_what_scanning_every_partner_gives(strict):
    cases = set()
    for seed in range(100):
        rng = np.random.default_rng(seed)
        rows = [(f"{s}{n}", s, *rng.integers(1, 7, 2)) for s in ("sell", "buy") for n in range(8)]
        books = (OrderBook.from_orders(rows, loss=t) for t in (None, {"sell0": {"buy0": 0}}))
        heaps, scanned = (clear(book, "ama", strict=strict, seed=seed) for book in books)
        assert trades(heaps) == trades(scanned)
        cases.add(heaps.details["scarce"])
    assert cases == {"supply", "demand"}


def test_lines_charge_by_ptdf():
    # Of a kWh from S to B, 2/3 take the direct line and 1/3 the two others.
    orders = [{"id": "S", "side": "sell", "kwh": 3, "price": 1}]
    orders += [{"id": "B", "side": "buy", "kwh": 3, "price": 30}]
    lines = [
        {"start": a, "end": b, "cost": c}
        for a, b, c in [("S", "B", 3), ("M", "S", 1), ("M", "B", 5)]
    ]
    outcome = clear({"kind": "orders", "orders": orders, "network": {"lines": lines}}, "ama")
    assert outcome.line_charges == approx(3 * (2 / 3 * 3 + 1 / 3 * (1 + 5)))
