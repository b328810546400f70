"""A `clear_batch` that differs from `clear` fails the audit, and stops a run if it matters."""

import json
import warnings

import numpy as np
import pytest
from pytest import approx

import wattbid
from tests.experiments.plugins import in_turn
from wattbid import BatchOutcome, InputWarning, OrderBatch, OrderBook, PluginError, audit, run
from wattbid.experiments.incentives.probing import check_consistent
from wattbid.mechanisms import MECHANISMS

STEPWISE = {"prosumers": 30, "markets": 3, "generators": 3}
IN_BLOCKS = STEPWISE | {"battery_share": 0, "generators": 0}
TOWNS = [
    pytest.param(STEPWISE, id="stepwise"),
    pytest.param(IN_BLOCKS, id="in blocks", marks=pytest.mark.slow),
]


def rationed(batch, price=20.0, groups=None):
    """Each participant's kWh if all who accept the price trade, and the longer side is cut."""
    orders, sells = batch.orders, batch.orders.sells
    groups = batch.book_of if groups is None else groups
    willing = np.where(orders.is_sell, orders.price <= price, orders.price >= price)
    kwh = np.bincount(orders.owner, orders.kwh * willing, len(orders.ids))
    supply, demand = (np.bincount(groups, kwh * side)[groups] for side in (sells, ~sells))
    return kwh * np.minimum(supply, demand) / np.where(sells, supply, demand).clip(min=1e-12)


def settled(batch, kwh, price=20.0, fee=0.0):
    money = (np.where(batch.orders.sells, price, -price) - fee) * kwh
    return BatchOutcome.pooled(batch, kwh, money, auctioneer=-batch.sum_by_book(money))


def fair(batch, rngs):
    return settled(batch, rationed(batch))


def at_the_mean_price(batch, rngs):
    count = np.bincount(batch.book_of_order, minlength=len(batch)).clip(min=1)
    mean = np.bincount(batch.book_of_order, batch.orders.price, len(batch)) / count
    return settled(batch, rationed(batch), mean[batch.book_of])


def queued(line_up):
    """`line_up(count, number, rngs)` gives the order in which a book's participants are served."""

    def clear_all(batch, rngs):
        kwh = np.zeros(len(batch.book_of))
        for number, book in enumerate(batch):
            members = np.flatnonzero(batch.book_of == number)
            willing = np.where(book.is_sell, book.price <= 20, book.price >= 20)
            own = np.bincount(book.owner, book.kwh * willing, len(book.ids))
            queue = line_up(len(members), number, rngs)
            total = min(own[book.sells].sum(), own[~book.sells].sum())
            for side in book.sells, ~book.sells:
                kwh[members] += in_turn(own * side, total, queue)
        return settled(batch, kwh)

    return clear_all


by_lot = queued(lambda count, number, rngs: rngs(number).permutation(count))
by_place = queued(lambda count, *_: np.arange(count))


def rule_of(alone, together):
    class TwoWays(wattbid.Mechanism):
        name = "two-ways"

        def clear(self, book, rng):
            return alone(OrderBatch.from_books([book]), lambda _: rng)[0]

        def clear_batch(self, batch, rngs):
            return together(batch, rngs)

    return TwoWays()


def with_fee(fee, alone=fair):
    return rule_of(alone, lambda b, rngs: settled(b, alone(b, rngs).kwh, fee=fee(b)))


def one_after_another(batch, rngs):
    """It takes each book's participants to stand together."""
    mean = np.bincount(batch.book_of_order, batch.orders.price, len(batch))
    mean = mean / np.bincount(batch.book_of_order, minlength=len(batch)).clip(min=1)
    return settled(batch, rationed(batch), mean[np.sort(batch.book_of)])


OTHER_RULES = {
    "a small fee": with_fee(lambda b: 0.02),
    "a fee beside lots": with_fee(lambda b: 0.5, by_lot),
    "after the first book": with_fee(lambda b: 1.0 * (b.book_of > 0)),
    "in every third book": with_fee(lambda b: 1.0 * (b.book_of % 3 == 2)),
    "another price": rule_of(fair, lambda b, _: settled(b, rationed(b, 21), 21)),
    "no trade": rule_of(fair, lambda b, _: settled(b, 0 * rationed(b))),
    "half the energy": rule_of(by_lot, lambda b, rngs: settled(b, by_lot(b, rngs).kwh / 2)),
    "one mean for all books": rule_of(
        at_the_mean_price, lambda b, _: settled(b, rationed(b), b.orders.price.mean())
    ),
    "books in a row": rule_of(at_the_mean_price, one_after_another),
}
ONLY_THE_AUDIT_SEES = {
    "over 32 books": with_fee(lambda b: 1.0 * (len(b) > 32)),
    "from book 1,024": with_fee(lambda b: 1.0 * (b.book_of >= 1024)),
    "negative prices": with_fee(lambda b: 1.0 * (b.orders.price.min(initial=0) < 0)),
    "energy leaks": rule_of(fair, lambda b, _: settled(b, rationed(b, groups=0 * b.book_of))),
    "it raises": with_fee(lambda b: 1 // int(len(b) != 5) - 1),
}
OTHER_LOTS = {
    "the first book's generator": rule_of(by_lot, lambda b, rngs: by_lot(b, lambda _: rngs(0))),
    "seeded by the number": rule_of(by_lot, lambda b, _: by_lot(b, np.random.default_rng)),
    "another way to draw": rule_of(
        by_lot, queued(lambda count, number, rngs: rngs(number).random(count).argsort())
    ),
    "ties from the end": rule_of(by_place, queued(lambda count, *_: np.arange(count)[::-1])),
    "ties by lot": rule_of(by_place, by_lot),
}
SOUND = {
    "pro rata": rule_of(fair, fair),
    "by lot": rule_of(by_lot, by_lot),
    "a solver's slack": rule_of(fair, lambda b, _: settled(b, rationed(b), 20 + 1e-7)),
}
FAULTY = OTHER_RULES | ONLY_THE_AUDIT_SEES | OTHER_LOTS


@pytest.mark.parametrize("fault", FAULTY)
@pytest.mark.slow
def test_the_audit_finds_the_difference_and_it_replays(fault):
    done = audit(rule := FAULTY[fault], trials=1)
    found = done.batches.counterexample
    assert (done.passed, done.to_dict()["batches"]["refuted"]) == (False, True)
    if found.participant is None:
        with pytest.raises(PluginError):
            wattbid.clear_batch(found.batch, rule, seed=found.batch_seeds)
        return
    number = found.batch_seeds.index(found.seed) if len(found.batch) < 100 else 1024
    together = wattbid.clear_batch(found.batch, rule, seed=found.batch_seeds)[number]
    alone = wattbid.clear(found.batch[number], rule, seed=found.batch_seeds[number])
    assert not np.allclose(together.participants, alone.participants, rtol=1e-6, atol=0)


@pytest.mark.parametrize("rule", [*SOUND, "vcg", "trade-reduction", "hybrid-key"])
def test_batches_that_agree_are_not_accused(rule):
    verdict = audit(SOUND.get(rule, rule), trials=1).batches
    assert (verdict.refuted, verdict.trials > 1000) == (False, True)


def test_a_given_book_is_batched_with_others_like_it(examples):
    book = examples / "orders.csv"
    assert audit(OTHER_RULES["one mean for all books"], book, trials=1).batches.refuted
    assert not audit(SOUND["by lot"], book, trials=1).batches.refuted


def test_strict_fails_on_it(cli, write):
    source = """
import wattbid

class Hasty(wattbid.Mechanism):
    name = "hasty"

    def clear(self, book, rng):
        return wattbid.clear(book, "uniform")

    def clear_batch(self, batch, rngs):
        return wattbid.clear_batch(batch, "own-price")
"""
    command = "audit", "hasty", "--plugin", write("hasty.py", source), "--trials=5"
    code, out, _ = cli(*command, "--strict")
    assert (code, "Batches agree" in out, "REFUTED" in out) == (1, True, True)
    code, out, _ = cli(*command, "--json")
    assert (code, len(json.loads(out)["batches"]["counterexample"]["batch"])) == (0, 1)


@pytest.mark.parametrize("town", TOWNS)
@pytest.mark.parametrize("fault", OTHER_RULES)
def test_a_run_refuses_batches_that_are_another_rule(fault, town):
    with pytest.raises(PluginError, match="two-ways: clear_batch gives another outcome than clear"):
        run("synthetic", mechanism=OTHER_RULES[fault], **town)


@pytest.mark.parametrize("town", TOWNS)
@pytest.mark.parametrize("way", OTHER_LOTS)
def test_other_lots_or_ties_only_warn(way, town):
    with pytest.warns(InputWarning, match="may only draw lots, break ties") as said:
        assert run("synthetic", mechanism=OTHER_LOTS[way], **town).summary["local_kwh"] > 0
    assert len(said) == 1


@pytest.mark.parametrize("rule", SOUND)
def test_batches_that_agree_run_in_silence(rule):
    with warnings.catch_warnings(action="error"):
        assert run("synthetic", mechanism=SOUND[rule], **STEPWISE).summary["local_kwh"] > 0


def test_a_run_checks_only_until_each_market_has_traded():
    books = []

    class Counted(MECHANISMS["uniform"]):
        def clear(self, book, rng):
            books.append(book)
            return super().clear(book, rng)

        clear_batch = MECHANISMS["uniform"].clear_batch

    assert run(mechanism=Counted()).summary["savings"] == approx(
        run(mechanism="uniform").summary["savings"]
    )
    assert len(books) == 3


def test_a_rule_without_a_working_clear_still_runs():
    with pytest.warns(InputWarning, match="ZeroDivisionError.* used unchecked"):
        run("synthetic", mechanism=rule_of(lambda *_: 1 / 0, fair), **STEPWISE)


@pytest.mark.slow
def test_compare_and_sweep_refuse_it_too():
    rule, town = OTHER_RULES["a small fee"], wattbid.load_scenario("synthetic", **IN_BLOCKS)
    with pytest.raises(PluginError, match="another outcome than clear"):
        wattbid.compare(town, [rule, "uniform"])
    plan = {
        "scenario": "synthetic",
        "settings": IN_BLOCKS,
        "grid": {"mechanism": [rule]},
        "seeds": 1,
    }
    assert "another outcome than clear" in wattbid.sweep(plan, workers=1).runs["error"][0]


def test_the_searches_for_lies_notice_a_leak_between_books():
    rows = [("S", "sell", 3, 5), ("T", "sell", 2, 9), ("B", "buy", 4, 40)]
    check_consistent(SOUND["by lot"], book := OrderBook.from_orders(rows))
    with pytest.raises(PluginError, match="another outcome than clear"):
        check_consistent(OTHER_RULES["one mean for all books"], book)
