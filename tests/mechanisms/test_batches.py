"""A batch gives each book what `clear` gives it, under every rule for order books."""

import numpy as np
import pytest
from pytest import approx

from tests.mechanisms.test_every_mechanism import VARIANTS, random_market
from wattbid import (
    BatchOutcome,
    BidMatrix,
    InputError,
    Matches,
    OrderBatch,
    OrderBook,
    PluginError,
    clear,
    clear_batch,
    load_plugin,
    read_book,
)
from wattbid.mechanisms import MECHANISMS

RULES = [name for name, rule in MECHANISMS.items() if "orders" in rule.books]
EDGES = [[], [("S", "sell", 1, 5)], [("B", "buy", 1, 5)], [("S", "sell", 0, 1), ("B", "buy", 2, 9)]]


@pytest.fixture(params=[*RULES, *VARIANTS, {"name": "mid-market", "price": 4}], ids=str)
def mechanism(request):
    return MECHANISMS.create(request.param)


def random_books(mechanism, count=40):
    books = [OrderBook.from_orders(rows) for rows in EDGES]
    for seed in range(count):
        rows, tables = random_market(seed, mechanism)
        rows = [rows[0], *(r for r in rows if r[1] == "buy")] if mechanism.one_seller else rows
        books.insert(seed % 5, OrderBook.from_orders(rows, **tables))
    return books


def assert_as_alone(outcomes, books, mechanism, seeds, scales=None):
    assert len(outcomes) == len(books)
    for number, (ours, book) in enumerate(zip(outcomes, books, strict=True)):
        alone, near = (
            clear(book, mechanism, seed=seeds[number]),
            1e-9 * (scales or {}).get(number, 1),
        )
        assert ours.ids == alone.ids
        for name in "kwh", "money", "auctioneer", "line_charges":
            assert getattr(ours, name) == approx(getattr(alone, name), abs=near), (number, name)
        assert outcomes.auctioneer[number] == approx(alone.auctioneer, abs=near)
        assert ours.details.keys() == alone.details.keys()
        for key, value in alone.details.items():
            assert ours.details[key] == (approx(value, abs=near) if type(value) is float else value)
        if not scales:
            assert ours.trades.round(9).equals(alone.trades.round(9))


def test_each_book_gets_what_clear_gives_it(mechanism):
    books = random_books(mechanism)
    outcomes = clear_batch(books, mechanism, seed=range(len(books)))
    assert_as_alone(outcomes, books, mechanism, range(len(books)))
    assert outcomes.money == approx(np.concatenate([each.money for each in outcomes]))
    assert outcomes.kwh == approx(np.concatenate([each.kwh for each in outcomes]))


def test_the_books_participants_and_rows_may_be_mixed_up(mechanism):
    books = [
        b.replace(loss=None, line_cost=None, line_capacity=None)
        for b in random_books(mechanism, 12)
    ]
    tidy, rng = OrderBatch.from_books(books), np.random.default_rng(0)
    people, rows = rng.permutation(len(tidy.book_of)), rng.permutation(len(tidy.orders.kwh))
    ids = tuple(tidy.orders.ids[n] for n in people)
    orders = tidy.orders.select(rows, ids=ids, owner=np.argsort(people)[tidy.orders.owner[rows]])
    mixed = clear_batch(OrderBatch(orders, tidy.book_of[people]), mechanism, seed=3)
    alone = np.concatenate([clear(book, mechanism, seed=3).money for book in books])
    assert mixed.money == approx(alone[people], abs=1e-9)


def test_a_huge_book_leaves_a_tiny_one_its_digits(mechanism):
    books = [
        b.replace(loss=None, line_cost=None, line_capacity=None)
        for b in random_books(mechanism, 12)
    ]
    scales = {number: (1.1e9, 1.3e-3)[number % 2] for number in range(len(books))}
    books = [book.replace(kwh=book.kwh * scales[n]) for n, book in enumerate(books)]
    assert_as_alone(clear_batch(books, mechanism), books, mechanism, [0] * len(books), scales)


@pytest.mark.parametrize("name", ["uniform", "pay-as-bid", "trade-reduction", "vcg-double"])
def test_prices_that_differ_in_their_last_digits_are_still_ranked(name):
    rng = np.random.default_rng(0)
    price = 1 + rng.integers(0, 9, (200, 6)) * 2.0**-50
    price[0] *= 1e6
    batch = OrderBatch.from_arrays(np.arange(6) < 3, rng.integers(1, 4, (200, 6)), price)
    assert_as_alone(clear_batch(batch, name), list(batch), name, [0] * 200)


@pytest.mark.parametrize(
    "name", ["uniform", "pay-as-bid", "trade-reduction", "mid-market", "vcg-double"]
)
def test_a_very_large_book_balances(name):
    rng, size = np.random.default_rng(0), (1, 200_000)
    batch = OrderBatch.from_arrays(rng.random(size) < 0.5, 0.1, rng.uniform(5, 30, size))
    outcome = clear(batch[0], name)
    sold, bought = (outcome.kwh[side].sum() for side in (batch.orders.sells, ~batch.orders.sells))
    assert 4000 < sold == approx(bought, rel=1e-12)


def test_tables_make_a_book_of_each_row():
    batch = OrderBatch.from_arrays([True, False], 2, [[4, 10], [7, 6], [0, 2]], ids=["S", "B"])
    assert list(batch[-1]) == [("S", "sell", 2, 0), ("B", "buy", 2, 2)]
    outcomes = clear_batch(batch, "uniform")
    assert outcomes.money.reshape(3, 2).tolist() == [[14, -14], [0, 0], [2, -2]]
    assert [each.details for each in outcomes] == [{"price": 7}, {}, {"price": 1}]
    assert len(clear_batch([], "vcg")) == 0


def test_a_plug_in_has_batches_without_asking(examples):
    [name] = load_plugin(examples / "posted_price.py")
    books = [b.replace(price=b.price + 15) for b in random_books(MECHANISMS.create(name), 10)]
    assert clear_batch(books, name).kwh.any()
    assert_as_alone(clear_batch(books, name, seed=5), books, name, [5] * len(books))


def test_books_keep_their_networks(examples):
    books = [read_book(examples / "mesh.json"), read_book(examples / "orders.csv")]
    assert_as_alone(clear_batch(books, "nodal"), books, "nodal", [0, 0])
    with pytest.raises(InputError, match="uniform cannot honour the lines"):
        clear_batch(books, "uniform")


TWO = OrderBatch.from_arrays([True, False], 2, [[4, 10], [4, 10]])
ONE = OrderBook.from_orders([("S", "sell", 1, 1), ("B", "buy", 1, 2)], loss={"S": {"B": 0.1}})


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda b: [], "must return a BatchOutcome"),
        (lambda b: BatchOutcome.pooled(OrderBatch.from_books([ONE]), 0, 0), "for the batch it was"),
        (lambda b: BatchOutcome.pooled(b, 3, 0), "trades 3 kWh, but its orders are for 2"),
        (lambda b: BatchOutcome.pooled(b, -1, 0), "0 kWh or more"),
        (lambda b: BatchOutcome.pooled(b, np.nan, 0), "kWh bought must add up to 0, not nan"),
        (
            lambda b: BatchOutcome.pooled(b, [1, 0, 0, 1], 0),
            "bought must add up to 0, not 1, in book 0",
        ),
        (lambda b: BatchOutcome.pooled(b, 1, [0, 0, 5, -4]), "add up to 0, not 1, in book 1"),
        (lambda b: BatchOutcome.pooled(b, 1, [5, 0, 0, -5]), "add up to 0, not 5, in book 0"),
        (lambda b: BatchOutcome.pooled(b, 1, [np.inf, 0, 0, 0]), "add up to 0, not inf"),
        (lambda b: BatchOutcome.settled(b, Matches([0], [3], [1]), earned=1, paid=1), "one book"),
        (
            lambda b: BatchOutcome.settled(b, Matches([1], [0], [1]), earned=1, paid=1),
            "from a seller",
        ),
    ],
)
def test_a_faulty_batch_is_caught(answer, message):
    class Faulty(MECHANISMS["uniform"]):
        def clear_batch(self, batch, rngs):
            return answer(batch)

    with pytest.raises(PluginError, match=f"mechanism uniform: infeasible outcome: .*{message}"):
        clear_batch(TWO, Faulty())


def test_a_pool_cannot_ignore_the_losses_that_it_claims_to_honour():
    class Lossless(MECHANISMS["uniform"]):
        honours = ("loss",)

    with pytest.raises(PluginError, match=r"sends 1 kWh, of which 0.9 arrive"):
        clear_batch([ONE], Lossless())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: clear_batch("book.csv"), "For one book, use clear"),
        (lambda: clear_batch(ONE), "For one book, use clear"),
        (lambda: clear_batch([ONE, BidMatrix([], [], [], 0)]), "book 1 is a BidMatrix"),
        (lambda: clear_batch([ONE], "uniform"), "uniform cannot honour the table 'loss'"),
        (lambda: clear_batch(TWO, "bundle-vcg"), "clears books of kind 'bundles'"),
        (lambda: clear_batch(TWO, seed=[1]), "seed: needs one for each of 2 books, not 1"),
        (lambda: clear_batch(TWO, seed=[1, -1]), "seed: must be a whole number"),
        (lambda: OrderBatch(ONE, [0]), "book_of: needs a whole number, 0 or more, for each of 2"),
        (lambda: OrderBatch(ONE, [0, 0.5]), "book_of: needs a whole number"),
        (lambda: OrderBatch.from_arrays([True, False], 1, [1, 2]), "a row for each book"),
        (lambda: OrderBatch.from_arrays(["sell", "buy"], 1, [[1, 2]]), "is_sell: must be True"),
        (
            lambda: OrderBatch.from_arrays(True, 1, [[1, np.nan]]),
            "'1' has an order of 1 kWh at nan",
        ),
        (
            lambda: OrderBatch.from_arrays(True, 1, [[1, 2]], ids="AA"),
            "ids: needs a name of its own",
        ),
        (
            lambda: BatchOutcome.pooled(TWO, [1, 1], 0),
            "kwh: needs an entry for each participant: 4",
        ),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(InputError, match=message):
        call()
