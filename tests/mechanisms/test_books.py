import numpy as np
import pytest

from wattbid import BidMatrix, InputError, Order, OrderBook

ROWS = [("S", "sell", 2, 9), ("B", "buy", 1, 20), ("S", "sell", 1, 4), ("B", "buy", 2, 30)]


def test_a_book_gives_its_rows_back():
    assert list(OrderBook.from_orders(ROWS)) == [Order(*row) for row in ROWS]


def test_a_book_cannot_be_changed():
    prices = np.array([1.0, 2, 3, 4])
    book = OrderBook.from_orders(ROWS).replace(price=prices)
    prices[0] = 99
    assert book.price[0] == 1
    with pytest.raises(ValueError, match="read-only"):
        book.price[0] = 99


def test_sellers_use_their_cheapest_steps_first_and_buyers_their_dearest():
    worth = OrderBook.from_orders(ROWS).worth(np.array([[0.5, 2, 3], [0.5, 2, 3]]))
    assert worth.tolist() == [[2, 13, 22], [15, 60, 80]]


@pytest.mark.parametrize(
    ("rows", "tables", "message"),
    [
        ([("A", "buy", -1, 5)], {}, "'A' has an order of -1 kWh"),
        ([("A", "buy", 1, np.nan)], {}, "at nan"),
        ([("A", "buy", np.inf, 1)], {}, "inf kWh"),
        ([("A", "bid", 1, 5)], {}, "'buy' or 'sell', not 'bid'"),
        ([("A", "buy", 1, 5), ("A", "sell", 1, 9)], {}, "'A' both buys and sells"),
        (ROWS, {"loss": {"S": {"B": 1}}}, "loss.S.B: must be a share"),
        (ROWS, {"loss": {"B": {"S": 0.1}}}, "unknown seller 'B'"),
        (ROWS, {"line_cost": {"S": {"b": 1}}}, "Did you mean 'B'"),
        (ROWS, {"line_capacity": {"S": {"B": -1}}}, "0 kWh or more"),
    ],
)
def test_bad_orders_are_named(rows, tables, message):
    with pytest.raises(InputError, match=message):
        OrderBook.from_orders(rows, **tables)


@pytest.mark.parametrize(
    ("sellers", "bids", "grid_cost", "message"),
    [
        (["S", "B"], [[1], [2]], 9, "'B' is listed twice"),
        (["S", "T"], [[1]], 9, "a row for each of 2 sellers"),
        (["S"], [[1, 2]], 9, "the row of 'S' needs an entry for each of 1"),
        (["S"], [[-np.inf]], 9, "bids: must be numbers"),
        (["S"], [[1]], [9, 9], "grid_cost: needs one for each"),
    ],
)
def test_bad_matrices_are_named(sellers, bids, grid_cost, message):
    with pytest.raises(InputError, match=message):
        BidMatrix(sellers, ["B"], bids, grid_cost)
