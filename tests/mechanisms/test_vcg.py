from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import linear_sum_assignment

from wattbid import BidMatrix, InputError, OrderBook, clear
from wattbid.mechanisms.one_to_one import _assignment as assignment

PAPER = np.array([[6, 4, 1], [10, 6, 3], [7, 6, 4], [9, 10, 3]], dtype=float)


def matrix(bids, grid_cost=30):
    sellers, buyers = np.shape(bids)
    return BidMatrix(
        [f"S{n + 1}" for n in range(sellers)], [f"B{n + 1}" for n in range(buyers)], bids, grid_cost
    )


def pairs(outcome):
    return [(trade["seller"], trade["buyer"]) for trade in outcome.to_dict()["trades"]]


def exhaustive_cost(bids, grid_cost):
    """The least total cost, trying every way to give each buyer a seller or the grid."""
    return min(
        sum(grid_cost[j] if i is None else bids[i][j] for j, i in enumerate(choice))
        for choice in product([None, *range(len(bids))], repeat=len(grid_cost))
        if len({*choice} - {None}) == sum(i is not None for i in choice)
    )


def resolved_cost(bids, grid_cost):
    """The same from SciPy, with the grid as one more seller for each buyer."""
    grid = np.where(np.eye(len(grid_cost)), grid_cost, np.inf)
    costs = np.vstack([bids, grid])
    return costs[linear_sum_assignment(costs)].sum()


def assert_payments_follow_definition(name, book, least_cost, seed=0):
    outcome = clear(book, name, seed=seed)
    bids, grid_cost = book.bids, book.grid_cost
    sellers, buyers = outcome.matches.seller, outcome.matches.buyer - len(bids)
    assert len(set(sellers)) == len(set(buyers)) == len(sellers)
    best = least_cost(bids, grid_cost)
    assert bids[sellers, buyers].sum() + np.delete(grid_cost, buyers).sum() == approx(best)
    assert outcome.details["total_cost"] == approx(best)
    expected = np.zeros(len(book.ids))
    for i, j in zip(sellers, buyers, strict=True):
        without = bids.copy()
        without[i if name == "vcg" else (i, j)] = np.inf
        expected[i] = least_cost(without, grid_cost) - (best - bids[i, j])
        expected[len(bids) + j] = -expected[i]
    assert outcome.money == approx(expected, rel=1e-9, abs=1e-7)


@pytest.mark.parametrize(("name", "paid"), [("vcg", [11, 7, 0]), ("vcg-per-bid", [7, 7, 0])])
def test_worked_example(name, paid):
    outcome = clear(matrix([[2, 3], [10, 6], [12, 7]]), name)
    assert pairs(outcome) == [("S1", "B1"), ("S2", "B2")]
    assert outcome.money.tolist() == [*paid, -paid[0], -paid[1]]


def test_raising_a_losing_bid_pays_only_under_the_printed_rule():
    truth, lie = matrix([[2, 3], [10, 6], [12, 7]]), matrix([[2, 25], [10, 6], [12, 7]])
    assert clear(lie, "vcg-per-bid").money[0] == 11
    for name, gain in ("vcg", 0), ("vcg-per-bid", 4):
        honest, lying = (truth.utilities(clear(book, name))[0] for book in (truth, lie))
        assert lying - honest == gain


def test_papers_matrix_has_three_optima_and_the_seed_picks_among_them():
    outcomes = [clear(matrix(PAPER), seed=seed) for seed in range(60)]
    assert {outcome.details["total_cost"] for outcome in outcomes} == {14}
    assert len({tuple(pairs(outcome)) for outcome in outcomes}) == 3


def test_printed_rule_pays_4_where_the_paper_says_5():
    outcomes = (clear(matrix(PAPER), "vcg-per-bid", seed=seed) for seed in range(60))
    assert {o.money[0] for o in outcomes if ("S1", "B2") in pairs(o)} == {4}


def test_papers_matrix_without_each_seller():
    costs = [clear(matrix(np.delete(PAPER, i, axis=0))).details["total_cost"] for i in range(4)]
    assert costs == [16, 14, 15, 14]
    assert matrix(PAPER).utilities(clear(matrix(PAPER)))[:4].tolist() == [2, 0, 1, 0]


@st.composite
def small_matrices(draw):
    sellers, buyers = draw(st.integers(1, 5)), draw(st.integers(1, 4))
    bid = st.one_of(st.integers(-4, 12), st.integers(-400, 1200).map(lambda n: n / 97), st.none())
    bids = [[draw(bid) for _ in range(buyers)] for _ in range(sellers)]
    return matrix(bids, [draw(st.integers(-2, 16)) for _ in range(buyers)])


@pytest.mark.parametrize("name", ["vcg", "vcg-per-bid"])
@given(book=small_matrices(), seed=st.integers(0, 9))
def test_matching_and_payments_equal_exhaustive_search(name, book, seed):
    assert_payments_follow_definition(name, book, exhaustive_cost, seed)


@pytest.mark.parametrize("name", ["vcg", "vcg-per-bid"])
@pytest.mark.parametrize("shape", [(60, 45), (45, 60), (50, 50)])
@pytest.mark.parametrize("loss", [0, 0.05, 1], ids=["long chains", "small loss", "paper"])
def test_payments_equal_solving_again(name, shape, loss):
    rng = np.random.default_rng(1)
    cost, demand = rng.uniform(500, 1000, shape[0]), rng.uniform(10, 100, shape[1])
    bids = np.outer(cost, demand) / (1 - loss * rng.random(shape))
    assert_payments_follow_definition(name, matrix(bids, 1500 * demand), resolved_cost)


def test_a_huge_grid_cost_does_not_blur_the_payments():
    outcome = clear(matrix([[0.02, 0.03], [0.1, 0.06], [0.12, 0.07]], 1e15))
    assert outcome.money[:2] == approx([0.11, 0.07])


@pytest.mark.parametrize("name", ["vcg", "vcg-per-bid"])
def test_one_assignment_is_solved(name, monkeypatch):
    calls = []

    def counted(costs):
        calls.append(costs.shape)
        return linear_sum_assignment(costs)

    monkeypatch.setattr(assignment, "linear_sum_assignment", counted)
    clear(matrix(PAPER), name)
    assert calls == [(4, 3)]


@given(book=small_matrices(), data=st.data())
def test_no_seller_gains_by_lying_under_vcg(book, data):
    bids = book.bids.copy()
    possible = np.isfinite(bids[0])
    bids[0, possible] = [data.draw(st.integers(-6, 20)) for _ in range(possible.sum())]
    honest, lying = (book.utilities(clear(b))[0] for b in (book, matrix(bids, book.grid_cost)))
    assert lying <= honest + 1e-9


def test_rows_and_columns_of_a_matrix_may_come_in_any_order():
    book = matrix(PAPER)
    turned = BidMatrix(book.sellers[::-1], book.buyers[::-1], PAPER[::-1, ::-1], 30)
    for seed in range(10):
        assert clear(book, seed=seed).to_dict() == clear(turned, seed=seed).to_dict()


@pytest.mark.parametrize("name", ["vcg", "vcg-per-bid", "grid-only"])
@pytest.mark.parametrize("shape", [(0, 0), (2, 0), (0, 2)])
def test_one_sided_matrix(name, shape):
    assert pairs(clear(matrix(np.zeros(shape)), name)) == []


def test_orders_become_the_bids_of_equation_26():
    for seed in range(30):
        rng = np.random.default_rng(seed)
        supply, cost = rng.uniform(1, 9, 4), rng.uniform(5, 25, 4)
        demand, tariff = rng.uniform(1, 6, 3), rng.uniform(15, 35, 3)
        loss = rng.uniform(0, 0.4, (4, 3))
        rows = [(f"S{i + 1}", "sell", supply[i], cost[i]) for i in range(4)]
        rows += [(f"B{j + 1}", "buy", demand[j], tariff[j]) for j in range(3)]
        listed = {f"S{i + 1}": {f"B{j + 1}": loss[i, j] for j in range(3)} for i in range(4)}
        enough = demand < supply[:, None] * (1 - loss)
        bids = np.where(enough, np.outer(cost, demand) / (1 - loss), np.inf)
        expected = clear(matrix(bids, demand * tariff))
        outcome = clear(OrderBook.from_orders(rows, loss=listed))
        assert pairs(outcome) == pairs(expected)
        assert outcome.money == approx(expected.money)


def test_a_lone_seller_is_paid_the_grid_bill_and_the_exchange_keeps_the_line_cost():
    rows = [("S", "sell", 10, 8), ("B", "buy", 4, 30)]
    book = OrderBook.from_orders(rows, loss={"S": {"B": 0.2}}, line_cost={"S": {"B": 1.1}})
    outcome = clear(book)
    assert outcome.kwh == approx([5, 4])
    assert outcome.money == approx([114.5, -120])
    assert outcome.auctioneer == approx(5.5)


def test_rows_with_one_id_are_one_participant():
    rows = [("S", "sell", 3, 12), ("S", "sell", 2, 5), ("rival", "sell", 9, 11)]
    book = OrderBook.from_orders([*rows, ("B", "buy", 1, 30), ("B", "buy", 3, 20)])
    outcome = clear(book)
    assert outcome.money.tolist() == [44, 0, -44]
    assert book.utilities(outcome).tolist() == [44 - (2 * 5 + 2 * 12), 0, 30 + 3 * 20 - 44]


@pytest.mark.parametrize(
    ("supply", "cost", "trades"), [(0.3, 5, 1), (0.299, 5, 0), (1, 9.99, 1), (1, 10, 0)]
)
def test_an_exact_fit_trades_but_a_bid_equal_to_the_grid_bill_does_not(supply, cost, trades):
    rows = [("S", "sell", supply, cost), ("B", "buy", 0.1 + 0.2, 10)]
    assert len(clear(OrderBook.from_orders(rows)).matches) == trades


def test_too_many_pairs_are_refused_before_memory_is_taken():
    rows = [(f"{side}{n}", side, 1, 1) for side in ("sell", "buy") for n in range(6000)]
    with pytest.raises(InputError, match="6,000 sellers by 6,000 buyers"):
        clear(OrderBook.from_orders(rows))


@pytest.mark.parametrize("seed", range(40))
def test_a_warm_start_changes_no_total_and_no_payment(seed, monkeypatch):
    monkeypatch.setattr(assignment, "_FEWEST_FOR_A_WARM_START", 2)
    guess, guessed = assignment._guessed_margins, []
    monkeypatch.setattr(assignment, "_guessed_margins", lambda *a: guessed.append(a) or guess(*a))
    rng = np.random.default_rng(seed)
    sellers, buyers = rng.integers(12, 24, 2)
    cost, demand = rng.uniform(-3, 10, sellers), rng.uniform(1, 10, buyers)
    bids = (np.outer(cost, demand) * rng.uniform(1, 1.2, (sellers, buyers))).round(seed % 3)
    bids[rng.random(bids.shape) < 0.1] = np.inf
    assert_payments_follow_definition("vcg", matrix(bids, 9 * demand), resolved_cost)
    assert guessed


def test_a_huge_grid_bill_does_not_blur_a_warm_start():
    rng = np.random.default_rng(0)
    bids = np.outer(rng.uniform(5, 10, 300), rng.uniform(1, 10, 240))
    grid_cost = np.where(np.arange(240) < 8, 1e15, 200)
    bids[4:, :8] = np.inf
    bids[4:8, 4:8] = 1
    total = clear(matrix(bids, grid_cost)).details["total_cost"]
    assert total == approx(resolved_cost(bids, grid_cost), rel=1e-12)
