"""The shortcuts for many copies of a book give what `clear` gives for each."""

import numpy as np
import pytest
from pytest import approx

import wattbid
from wattbid import OrderBook
from wattbid.mechanisms import MECHANISMS
from wattbid.mechanisms.books.copies import Copies
from wattbid.mechanisms.copying import clear_copies, takes_shortcut
from wattbid.model import simulation_of

QUICK = [
    *("vcg", "vcg-per-bid", "pma", "cma", "ama"),
    {"name": "ama", "payment": "midpoint", "strict": True},
    {"name": "ama", "payment": "spread"},
]
OTHERS = ["uniform", {"name": "ama", "payment": "second-price"}, {"name": "pma", "renewal": 2}]


def random_book(rng, tables):
    """Whole numbers make ties, and some have curves."""
    sellers, buyers = (
        [f"{letter}{n}" for n in rng.permutation(rng.integers(1, 7))] for letter in "SB"
    )
    orders = [
        (name, side, rng.integers(1, 5), rng.integers(low, low + 12))
        for names, side, low in ((sellers, "sell", 5), (buyers, "buy", 9))
        for name in names
        for _ in range(rng.choice([1, 1, 2, 3]))
    ]
    most = {"loss": 0.1, "line_cost": 2, "line_capacity": 6}
    pairs = {
        name: {s: {b: most[name] * rng.random() for b in buyers} for s in sellers}
        for name in tables
    }
    return OrderBook.from_orders([orders[n] for n in rng.permutation(len(orders))], **pairs)


def copies_of(book, rng, count=12):
    shape = count, len(book.kwh)
    kwh = book.kwh * rng.choice([1, 1, 1, 1, 0.5, 2], shape)
    kwh[-2:] *= rng.random((2, shape[1])) < 0.8
    price = book.price + rng.choice([0, 0, 0, 1, -3, 0.37], shape)
    return Copies(book, kwh, price, rng.integers(3, size=count), np.random.default_rng)


def assert_as_cleared_singly(rule, copies):
    allotted = clear_copies(rule, copies)
    for number, seed in enumerate(copies.lot.tolist()):
        book = copies.book.replace(kwh=copies.kwh[number], price=copies.price[number])
        outcome = wattbid.clear(book, rule, seed=seed)
        assert allotted.kwh[number] == approx(outcome.kwh, abs=1e-7)
        assert allotted.money[number] == approx(outcome.money, abs=1e-6)


@pytest.mark.parametrize("choice", QUICK + OTHERS, ids=str)
@pytest.mark.parametrize("tables", [(), ("loss", "line_cost"), ("line_capacity",)], ids=str)
def test_random_books_with_ties_and_curves(choice, tables):
    rule, rng = MECHANISMS.create(choice), np.random.default_rng(0)
    tables = [name for name in tables if name in rule.honours]
    quick = choice in QUICK and ("line_capacity" not in tables or rule.name.startswith("vcg"))
    for _ in range(15 if quick else 2):
        copies = copies_of(random_book(rng, tables), rng)
        assert takes_shortcut(rule, copies) == quick
        assert_as_cleared_singly(rule, copies)


@pytest.mark.parametrize("name", ["pma", "cma"])
@pytest.mark.parametrize(("derating", "quick"), [(1, True), (0.03, False)])
def test_lines_that_may_be_full_are_left_to_the_rule(name, derating, quick):
    model = wattbid.MarketModel(mechanism=name, derating=derating, tie_lines=3, detail=False)
    model.run_for(2)
    simulation = simulation_of(model)
    book = simulation.latest.report_to(simulation.markets, 0)
    copies = copies_of(book.replace(kwh=book.kwh * 2, sharing=None), np.random.default_rng(1), 6)
    assert takes_shortcut(model.mechanism, copies) == quick
    assert_as_cleared_singly(model.mechanism, copies)


def test_a_subclass_is_cleared_by_its_own_code():
    class Shut(MECHANISMS["cma"]):
        def clear(self, book, rng):
            return wattbid.Outcome.no_trade(book.ids)

    book = OrderBook.from_orders([("S", "sell", 1, 5), ("B", "buy", 1, 20)])
    copies = copies_of(book, np.random.default_rng(0))
    assert clear_copies(MECHANISMS.create("cma"), copies).kwh.any()
    assert not clear_copies(Shut(), copies).kwh.any()
