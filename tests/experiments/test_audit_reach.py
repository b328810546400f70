"""Flaws that show only at some scale or size or under some lie, and rules that keep state."""

import json
from itertools import count
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from tests.experiments import plugins
from tests.experiments.plugins import at_a_fixed_price, own_bid, paying, planted
from wattbid import InputError, InputWarning, audit, clear

PRO_RATA = Path(__file__).with_name("pro_rata.json")


def rebate_if(condition):
    """On sellers' own asks, which makes asking more pay."""
    return planted(
        "vcg-double", lambda b, fair, rng: paying(fair, 0.02 * abs(own_bid(b, fair)) * condition(b))
    )


def orders_of(book):
    return np.bincount(book.owner, book.kwh > 0, len(book.ids))


FLAWED = {
    "pro rata": at_a_fixed_price(plugins.pro_rata),
    "largest first": at_a_fixed_price(
        lambda kwh, total, _: plugins.in_turn(kwh, total, np.argsort(-kwh))
    ),
    "smallest first": at_a_fixed_price(
        lambda kwh, total, _: plugins.in_turn(kwh, total, np.argsort(kwh))
    ),
    "tiny orders": rebate_if(lambda book: book.kwh.max() < 0.1),
    "huge orders": rebate_if(lambda book: book.kwh.min() > 1000),
    "negative prices": rebate_if(lambda book: book.price.max() < 0),
    "prices in euros": rebate_if(lambda book: abs(book.price).max() < 0.5),
    "prices by the MWh": rebate_if(lambda book: book.price.min() > 400),
    "large books": rebate_if(lambda book: len(book.ids) > 30),
    "a giant among dwarfs": rebate_if(
        lambda book: np.sort(book.kwh)[-1] > 50 * np.median(book.kwh) > 0
    ),
    "a bonus for each order": planted(
        "vcg-double",
        lambda b, fair, _: paying(fair, 0.01 * orders_of(b) * (fair.kwh > 0) * (orders_of(b) > 1)),
    ),
}
SOUND = {
    "by lot": at_a_fixed_price(plugins.by_lot),
    "equal shares": at_a_fixed_price(plugins.equally),
    "in the order of the book": at_a_fixed_price(
        lambda kwh, total, _: plugins.in_turn(kwh, total, np.arange(len(kwh)))
    ),
    "a gift to all": planted(
        "vcg-double", lambda book, fair, _: paying(fair, np.ones(len(book.ids)))
    ),
}


@pytest.mark.parametrize("flaw", FLAWED)
@pytest.mark.slow
def test_a_subtle_flaw_is_found_and_replays(flaw):
    found = audit(FLAWED[flaw]).truthful.counterexample
    truth, who = found.true_book, found.true_book.ids.index(found.participant)
    honest, lied = (
        clear(b.to_dict(), FLAWED[flaw], seed=found.seed) for b in (truth, found.reported_book)
    )
    assert truth.utilities(lied)[who] - truth.utilities(honest)[who] == approx(found.gain)
    assert found.gain > 0
    assert lied.kwh[who] <= truth.total_kwh[who] * (1 + 1e-8)


@pytest.mark.parametrize("rule", SOUND)
def test_a_sound_rule_raises_no_alarm(rule):
    done = audit(SOUND[rule], trials=1500)
    assert done.passed
    assert "lies across several auctions" in done.truthful.untried


def test_asking_for_more_pays_under_rationing():
    found = audit(FLAWED["pro rata"], PRO_RATA, trials=400).truthful.counterexample
    assert "kWh though it needs 4" in found.found_as
    assert found.reported_book.kwh.sum() > found.true_book.kwh.sum()


def test_a_gain_from_energy_that_one_does_not_have_is_none():
    """Selling 8 kWh would pay, but only by promising what cannot be delivered."""
    orders = [
        {"id": "S", "side": "sell", "kwh": 4, "price": 5},
        {"id": "B", "side": "buy", "kwh": 9, "price": 30},
    ]
    verdict = audit(FLAWED["pro rata"], {"kind": "orders", "orders": orders}, trials=200).truthful
    assert not verdict.refuted
    assert "taking on more than one can deliver or use" in verdict.untried


def test_books_keep_to_the_users_ranges():
    seen = []
    rule = planted("vcg-double", lambda book, fair, _: seen.append(book) or fair)
    ranges = {"prices": "-3,0.5", "kwh": (200, 900), "traders": (7, 9)}
    assert audit(rule, trials=100, ranges=ranges).efficient.trials == 10
    assert (
        -3 <= seen[0].price.min() <= seen[0].price.max() <= 0.5,
        7 <= len(seen[0].ids) <= 9,
    ) == (True, True)
    assert 200 <= seen[0].kwh.min() <= seen[0].kwh.max() <= 900
    narrow = rebate_if(lambda book: 777 < np.median(book.price) < 779)
    assert audit(narrow, trials=300, ranges={"prices": (777, 779)}).truthful.refuted


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"ranges": {"kwh": "5"}}, "kwh: must be two numbers"),
        ({"ranges": {"prices": (9, 2)}}, "prices: must be the lowest and then the highest"),
        ({"ranges": {"size": (1, 2)}}, "unknown setting 'size'"),
        ({"ranges": {"kwh": (1, 2)}, "book": PRO_RATA}, "ranges are for generated books"),
    ],
)
def test_bad_ranges(arguments, message):
    with pytest.raises(InputError, match=message):
        audit("uniform", **arguments)


def remembers_the_last_price():
    last = [0.0]

    def change(book, fair, rng):
        extra, last[0] = 0.01 * last[0] * fair.kwh, book.price.mean()
        return paying(fair, extra)

    return change


def changes_after_a_while():
    calls = count()
    return lambda book, fair, rng: paying(fair, 0.1 * fair.kwh * (next(calls) > 150))


def draws_elsewhere():
    own = np.random.default_rng(0)
    return lambda book, fair, rng: paying(fair, own.random() * fair.kwh)


@pytest.mark.parametrize(
    "habit", [remembers_the_last_price, changes_after_a_while, draws_elsewhere]
)
@pytest.mark.slow
def test_state_is_named_and_no_counterexample_is_made_up(habit):
    with pytest.warns(
        InputWarning, match="planted: one book and seed gave two outcomes, so it keeps state"
    ):
        done = audit(planted("vcg-double", habit()), trials=400)
    assert (done.keeps_state, done.passed) == (True, False)
    assert not any(verdict.refuted for verdict in done.verdicts.values())
    assert "keeps state" in json.dumps(done.to_dict())


@pytest.mark.parametrize(("name", "code"), [("vcg-per-bid", 1), ("vcg", 0), ("uniform", 0)])
@pytest.mark.slow
def test_strict_fails_only_on_a_refuted_claim(cli, name, code):
    assert cli("audit", name, "--trials=150")[0] == 0
    strict, out, _ = cli("audit", name, "--trials=150", "--strict", "--kwh=0.01,0.5")
    assert (strict, "Not tried" in out) == (code, name == "vcg")
