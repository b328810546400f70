import numpy as np
from pytest import approx
from scipy.optimize import linprog

from wattbid import clear
from wattbid.readers.books import as_book


def book_of(rows, lines, buses=None):
    orders = [dict(zip(("id", "side", "kwh", "price"), row, strict=True)) for row in rows]
    network = {"lines": lines, "buses": buses or {}}
    return as_book({"kind": "orders", "orders": orders, "network": network})


def test_three_bus_loop_by_hand():
    # A kWh from A to C puts 2/3 on line AC, and one from B puts 1/3. With 5 allowed, A sells 3
    # and B 9. One more kWh for C takes 2 more from B and 1 less from A: 2 × 20 − 10.
    rows = [("A", "sell", 50, 10), ("B", "sell", 50, 20), ("C", "buy", 12, 90)]
    lines = [{"start": "A", "end": "B"}, {"start": "B", "end": "C"}]
    outcome = clear(book_of(rows, [*lines, {"start": "A", "end": "C", "capacity": 5}]), "nodal")
    assert outcome.kwh == approx([3, 9, 12])
    assert outcome.details["prices"] == approx({"A": 10, "B": 20, "C": 30})
    assert outcome.auctioneer == approx(12 * 30 - 3 * 10 - 9 * 20)


def test_a_line_that_is_over_its_limit_takes_only_counterflow():
    line = [{"start": "A", "end": "B", "capacity": 5, "flow": 7}]
    for seller, buyer, kwh in ("A", "B", 0), ("B", "A", 12):
        book = book_of([(seller, "sell", 20, 1), (buyer, "buy", 20, 9)], line)
        assert clear(book, "nodal").kwh == approx([kwh, kwh])


def test_ties_behind_a_full_line_share_pro_rata():
    rows = [("A", "sell", 9, 1), ("B", "sell", 3, 1), ("C", "buy", 20, 9)]
    lines = [{"start": "A", "end": "B"}, {"start": "B", "end": "C", "capacity": 4}]
    assert clear(book_of(rows, lines), "nodal").kwh == approx([3, 1, 4])


def test_gains_equal_a_plain_programme_over_voltage_angles():
    congested = 0
    for seed in range(60):
        rng = np.random.default_rng(seed)
        ends = [(n, (n + 1) % 5) for n in range(5)] + [(0, 2), (1, 3)]
        reactance, capacity = rng.uniform(0.5, 2, 7), rng.uniform(1, 6, 7)
        flow = capacity * rng.uniform(-0.8, 0.8, 7)
        sign, bus = np.tile([1, -1], 5), rng.integers(5, size=10)
        kwh, price = rng.uniform(1, 9, 10), rng.integers(-5, 25, 10) * 1.0
        rows = [(f"A{n}", ("sell", "buy")[n % 2], kwh[n], price[n]) for n in range(10)]
        lines = [
            {"start": str(a), "end": str(b), "reactance": x, "capacity": c, "flow": f}
            for (a, b), x, c, f in zip(ends, reactance, capacity, flow, strict=True)
        ]
        book = book_of(rows, lines, {f"A{n}": str(bus[n]) for n in range(10)})
        outcome = clear(book, "nodal")

        incidence = np.array([np.eye(5)[a] - np.eye(5)[b] for a, b in ends])
        per_angle = incidence / reactance[:, None]
        line_flows = np.hstack([np.zeros((7, 10)), per_angle])
        injections = np.eye(5)[:, bus] * sign
        plain = linprog(
            np.append(sign * price, np.zeros(5)),
            A_ub=np.vstack([line_flows, -line_flows]),
            b_ub=np.append(capacity - flow, capacity + flow),
            A_eq=np.hstack([injections, -incidence.T @ per_angle]),
            b_eq=np.zeros(5),
            bounds=[(0, most) for most in kwh] + [(None, None)] * 5,
        )
        assert book.utilities(outcome).sum() + outcome.auctioneer == approx(-plain.fun, abs=1e-7)
        angles = np.linalg.pinv(incidence.T @ per_angle) @ injections @ outcome.kwh
        assert (abs(flow + per_angle @ angles) <= capacity + 1e-7).all()
        # At its own price, each would choose just what it was given.
        prices = np.array([outcome.details.get("prices", {}).get(id_, np.nan) for id_ in book.ids])
        assert outcome.kwh[sign * (prices - price) < -1e-7] == approx(0)
        keen = sign * (prices - price) > 1e-7
        assert outcome.kwh[keen] == approx(kwh[keen])
        assert outcome.auctioneer >= -1e-7
        congested += outcome.auctioneer > 1e-3
    assert congested > 30
