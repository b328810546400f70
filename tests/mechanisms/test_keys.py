import numpy as np
import pytest
from pytest import approx

import wattbid
from wattbid import InputError, InputWarning, OrderBatch, OrderBook, clear, clear_batch
from wattbid.mechanisms.books.sharing import Sharing
from wattbid.scenario.settings import town_of

KEYS = "pro-rata", "fixed-key", "relative-key", "optimal-key", "hybrid-key"


def book_of(injection, offtake, keys):
    names = [f"P{n}" for n in range(1, len(keys) + 1)]
    sells = [(f"{name} out", "sell", kwh, 8) for name, kwh in zip(names, injection, strict=True)]
    buys = [(name, "buy", kwh, 30) for name, kwh in zip(names, offtake, strict=True)]
    return OrderBook.from_orders(
        sells + buys,
        keys=dict(zip(names, keys, strict=True)),
        connections={f"{name} out": name for name in names},
    )


@pytest.mark.parametrize(
    ("name", "credited", "left"),
    [
        ("fixed-key", [9, 18, 22.5, 18, 20], [4.9, 1.7, 5.9]),
        ("relative-key", [9.5806, 18.25, 24.0565, 18, 20], [7.0790, 1.0113, 2.0226]),
        ("optimal-key", [11.4901, 21.6516, 28.8583, 18, 20], [0, 0, 0]),
        ("pro-rata", np.array([30, 22, 30, 18, 20]) / 1.2, [0, 0, 0]),
        ("hybrid-key", [9 + 21 / 2.6, 18 + 4 / 2.6, 22.5 + 7.5 / 2.6, 18, 20], [0, 0, 0]),
    ],
)
def test_the_example_of_fluvius(name, credited, left):
    book = book_of([70, 10, 20, 0, 0, 0], [0, 30, 22, 30, 18, 20], [0, 10, 22.5, 22.5, 22.5, 22.5])
    outcome = clear(book.to_dict(), name, price=15)
    assert outcome.kwh[7:] == approx(credited, abs=1e-4)
    assert [70, 10, 20] - outcome.kwh[:3] == approx(left, abs=1e-4)
    assert abs(outcome.money) == approx(15 * outcome.kwh)


@pytest.mark.parametrize("seed", range(40))
def test_the_keys_against_a_table_of_every_offer(seed):
    rng = np.random.default_rng(seed)
    made, used, key = rng.exponential(1, (3, 5)) ** 3 * (rng.random((3, 5)) < 0.7)
    key[0] += 0.1
    book, key = book_of(made, used, key), key / key.sum()
    credited = {name: clear(book, name).kwh[5:] for name in KEYS}
    offers = np.outer(made, key) * (1 - np.eye(5))
    assert credited["fixed-key"] == approx(np.minimum(used, offers.sum(axis=0)), abs=1e-8)
    offers /= np.maximum(1 - key, 1e-12)[:, None]
    assert credited["relative-key"] == approx(np.minimum(used, offers.sum(axis=0)), abs=1e-8)
    assert (credited["optimal-key"] >= credited["relative-key"] - 1e-8).all()
    for name in "pro-rata", "hybrid-key":
        assert credited[name].sum() == approx(min(made.sum(), used.sum()), abs=1e-8)


def test_a_year_of_rural3():
    homes = (town := town_of(wattbid.load_scenario("rural3"))).prosumers
    net, shared = homes.load.factors @ (homes.renewable.scales - homes.load.scales).T, np.zeros(2)
    for part in np.array_split(net[(net > 0).any(axis=1)], 8):
        batch = OrderBatch.from_arrays(part > 0, abs(part), 0, homes.ids)
        keyed = batch.orders.replace(sharing=Sharing(town.sharing.keys, {}))
        shared += [clear_batch(OrderBatch(keyed, batch.book_of), n).kwh.sum() / 2 for n in KEYS[:2]]
    assert shared == approx([91_044, 53_301], abs=1)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"A": -1, "B": 2}, "the key of 'A' must be 0 or more"),
        ({"A": 1}, "'B' has no key"),
        ({"A": 0, "B": 0}, "all keys are 0"),
        ({"A": 1, "B": 1, "C": 1}, "unknown participant 'C'"),
    ],
)
def test_bad_keys_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        OrderBook.from_orders([("A", "buy", 1, 9), ("B", "buy", 1, 9)], keys=keys)


def test_keys_in_a_table_and_under_a_rule_that_has_no_use_for_them(write):
    book = write(
        "b.csv",
        "id,side,kwh,price,sharing_key \uff08%\uff09\nS,sell,4,8,\nA,buy,9,5,3\nB,buy,9,30,1\n",
    )
    assert clear(book, "fixed-key").kwh == approx([4, 3, 1])
    with pytest.warns(InputWarning, match="uniform does not use the book's keys"):
        clear(book, "uniform")
