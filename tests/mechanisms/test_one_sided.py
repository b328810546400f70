"""pma, cma and their baselines."""

import numpy as np
import pytest
from pytest import approx

from wattbid import OrderBook, clear


def cleared(rows, name, seed=0, **tables):
    return clear(OrderBook.from_orders(rows, **tables), name, seed=seed)


def round_by_round(left, open_kwh, margin, room):
    """Algorithm 1 with nothing merged."""
    open_kwh, room, won = list(open_kwh), list(room), [0] * len(margin)
    while left and any(open_kwh):
        lot = min(left, *filter(None, open_kwh))
        able = [j for j, m in enumerate(margin) if m > 0 and open_kwh[j] and room[j] >= lot]
        if not able:
            break
        winner = max(able, key=margin.__getitem__)
        won[winner] += lot
        open_kwh[winner] -= lot
        room[winner] -= lot
        left -= lot
    return won


@pytest.mark.parametrize("lines", [True, False])
@pytest.mark.parametrize(("name", "sign"), [("pma", 1), ("cma", -1)])
def test_merged_rounds_equal_single_ones(name, sign, lines):
    for seed in range(150):
        rng = np.random.default_rng(seed)
        own, kwh, price = rng.integers(5, 60), rng.integers(1, 20, 5), rng.uniform(4, 16, 5)
        cost, room = rng.uniform(0, 2, 5) * lines, rng.integers(0, 20, 5) if lines else [99] * 5
        host_side, other_side = ("sell", "buy")[::sign]
        rows = [(f"A{j}", other_side, kwh[j], price[j]) for j in range(5)]
        tables = {
            table: {"H": {f"A{j}": values[j] for j in range(5)}}
            if name == "pma"
            else {f"A{j}": {"H": values[j]} for j in range(5)}
            for table, values in [("line_cost", cost), ("line_capacity", room)]
            if lines
        }
        outcome = cleared([*rows, ("H", host_side, own, 10 - 2 * sign)], name, **tables)
        won = round_by_round(own, kwh, sign * (price - 10 + 2 * sign) - cost, room)
        assert outcome.kwh[:5] == approx(won)
        assert outcome.money[:5] == approx(-sign * price * won)
        assert outcome.auctioneer == approx(cost @ won) == outcome.line_charges
        assert outcome.details == approx({("grid_kwh", "unsold_kwh")[sign > 0]: own - sum(won)})


@pytest.mark.parametrize("name", ["pma", "cma"])
def test_several_hosts_take_the_same_turns_with_or_without_tables(name):
    for seed in range(30):
        rng = np.random.default_rng(seed)
        rows = [(f"{s}{n}", s, *rng.integers(1, 9, 2)) for s in ("sell", "buy") for n in range(6)]
        bare, tabled = (cleared(rows, name, seed, loss=t) for t in (None, {"sell0": {"buy0": 0}}))
        assert bare.money == approx(tabled.money)


def test_one_tiny_demand_does_not_cause_millions_of_rounds(monkeypatch):
    from wattbid.mechanisms.one_sided._auction import Turn

    awards, award = [], Turn.award
    monkeypatch.setattr(Turn, "award", lambda *given: awards.append(award(*given)))
    rows = [("S", "sell", 5000, 1), ("big", "buy", 9000, 10), ("tiny", "buy", 1e-6, 5)]
    outcome = cleared(rows, "pma", line_capacity={"S": {"big": 4000}})
    assert outcome.kwh == approx([4000, 4000, 1e-6])
    assert len(awards) <= 3


def test_losses_count_in_the_margin():
    rows = [("S", "sell", 5, 10), ("far", "buy", 4, 22), ("near", "buy", 4, 20)]
    outcome = cleared(rows, "pma", loss={"S": {"far": 0.2}})
    assert outcome.kwh == approx([5, 0.8, 4])
    assert outcome.money == approx([97.6, -17.6, -80])


def mesh(direct_flow):
    """Two ways from S to B: a direct line, and a dearer pair of lines through M."""
    lines = [
        {"start": "S", "end": "hall", "cost": 1, "capacity": 1000, "flow": direct_flow},
        {"start": "M", "end": "S", "cost": 1, "capacity": 45},
        {"start": "M", "end": "hall", "cost": 1.5},
    ]
    orders = [{"id": "S", "side": "sell", "kwh": 100, "price": 2}]
    orders += [{"id": f"B{n}", "side": "buy", "kwh": 20, "price": 14 - n} for n in range(4)]
    buses = {f"B{n}": "hall" for n in range(4)}
    return {"kind": "orders", "orders": orders, "network": {"lines": lines, "buses": buses}}


@pytest.mark.parametrize("name", ["pma", "first-price"])
@pytest.mark.parametrize(
    ("flow", "kwh", "charges"),
    [(200, 80, 80), (970, 60, 20 + 100), (1000, 40, 100), (-1000, 80, 80)],
)
def test_the_cheapest_path_with_room_is_taken(name, flow, kwh, charges):
    outcome = clear(mesh(flow), name)
    assert (outcome.kwh[0], outcome.line_charges) == (kwh, charges)


SALE = [("S", "sell", 10, 2), ("A", "buy", 7, 8), ("B", "buy", 3, 12), ("C", "buy", 5, 7)]
PURCHASE = [("B", "buy", 10, 20), ("S", "sell", 7, 12), ("T", "sell", 3, 5), ("U", "sell", 5, 14)]


@pytest.mark.parametrize(
    ("rows", "name", "money"),
    [
        (SALE, "first-price", [92, -56, -36, 0]),
        # A wins first and keeps its own 8, which is better than B's 12. Then B has no rival.
        (SALE, "second-price", [92, -56, -36, 0]),
        ([*SALE, ("D", "buy", 3, 9)], "second-price", [83, -56, -27, 0, 0]),
        (PURCHASE, "first-price", [-99, 84, 15, 0]),
        ([*PURCHASE, ("V", "sell", 2, 6)], "second-price", [-102, 84, 18, 0, 0]),
    ],
)
def test_baselines_trade_whole_orders_by_the_best_total(rows, name, money):
    assert cleared(rows, name).money.tolist() == money


@pytest.mark.parametrize(("lots", "host", "sign"), [("pma", "sell", 1), ("cma", "buy", -1)])
def test_direction_of_tables_4_1_and_4_4(lots, host, sign):
    """The host does better with lots than at first price, and worst at second price."""
    gains = np.zeros((20, 3))
    for seed in range(20):
        rng, other = np.random.default_rng(seed), "buy" if host == "sell" else "sell"
        rows = [(f"A{n}", other, rng.uniform(40, 1500), rng.uniform(7, 14)) for n in range(40)]
        book = OrderBook.from_orders([("H", host, 5000, 1.2 if sign > 0 else 20), *rows])
        names = lots, "first-price", "second-price"
        gains[seed] = [book.utilities(clear(book, name))[0] for name in names]
    assert (np.diff(gains) <= 1e-9).all()
    assert (np.diff(gains.mean(axis=0)) < 0).all()


@pytest.mark.parametrize(("name", "sign"), [("pma", 1), ("cma", -1)])
def test_with_new_offers_each_lot_goes_at_the_best_of_fresh_draws(name, sign):
    host, side = ("sell", "buy")[::sign]
    bidders = [(f"A{n}", side, 1e6, 10 + 4 * sign) for n in range(3)]
    # The tiny order cannot win, so it keeps the lots at their least size.
    book = OrderBook.from_orders(
        [("host", host, 1000, 10 - 9 * sign), ("tiny", side, 1e-6, 10 - 8 * sign), *bidders]
    )
    prices = [abs(clear(book, name, renewal=8, seed=n).money[0]) / 1000 for n in range(10)]
    # The best of three even draws lies three quarters along their range.
    assert np.mean(prices) == approx(10 + 2 * sign, abs=0.1)
    assert np.std(prices) < 0.3
