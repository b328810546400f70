"""Faults planted in sound mechanisms must be found, and mere noise must not."""

from itertools import permutations

import numpy as np
import pytest
from pytest import approx

from tests.experiments.plugins import own_bid, paying, planted
from wattbid import Matches, OrderBook, Outcome, PluginError, audit
from wattbid.experiments.audit.orders import Orders
from wattbid.mechanisms import MECHANISMS
from wattbid.mechanisms.common.optimum import best_gains, best_matching_gains


@pytest.mark.parametrize("sound", ["vcg", "vcg-double"])
@pytest.mark.parametrize("rebate", [0.01, 0.0001])
def test_a_small_rebate_on_ones_own_bid(sound, rebate):
    rule = planted(sound, lambda book, fair, rng: paying(fair, rebate * own_bid(book, fair)))
    found = audit(rule, trials=200).truthful.counterexample
    assert "raises" in found.story
    assert len(found.true_book.ids) == 2


def test_a_flaw_that_shows_only_in_ties():
    def bonus_for_a_tie(book, fair, rng):
        same = (book.price[:, None] == book.price) & (book.owner[:, None] != book.owner)
        tied = (same & book.is_sell).any(axis=1) & book.is_sell
        return paying(fair, 0.01 * fair.kwh * (np.bincount(book.owner, tied, len(book.ids)) > 0))

    found = audit(planted("vcg-double", bonus_for_a_tie), trials=400).truthful.counterexample
    asks = found.reported_book.price[found.reported_book.is_sell]
    assert len(set(asks)) < len(asks)


def test_a_flaw_that_shows_only_in_quantities():
    def fee_for_each_kwh_listed(book, fair, rng):
        return paying(fair, -0.001 * book.total_kwh)

    found = audit(
        planted("vcg-double", fee_for_each_kwh_listed), trials=400
    ).truthful.counterexample
    assert (found.reported_book.price == found.true_book.price).all()


def test_a_fee_a_subsidy_and_a_missed_trade():
    fee = planted("uniform", lambda book, fair, rng: paying(fair, -0.01 * fair.kwh))
    subsidy = planted("uniform", lambda book, fair, rng: paying(fair, 0.001 * fair.kwh))

    def short(book, fair, rng):
        pairs = fair.matches
        return Outcome(
            book.ids, Matches(pairs.seller, pairs.buyer, pairs.kwh * 0.999), fair.money * 0.999
        )

    keys = "individually_rational", "budget_balanced", "efficient"
    for rule, broken in zip((fee, subsidy, planted("uniform", short)), keys, strict=True):
        verdicts = audit(rule, trials=1000).verdicts
        assert [key for key in keys if verdicts[key].refuted] == [broken]


@pytest.mark.parametrize(
    "noise",
    [
        lambda rng: rng.normal(),
        lambda rng: -49 if rng.random() < 0.02 else 1,
    ],
    ids=["normal", "nearly always lucky"],
)
@pytest.mark.slow
def test_noise_that_grows_with_a_lie_is_no_gain(noise):
    rule = planted("vcg-double", lambda b, fair, rng: paying(fair, noise(rng) * own_bid(b, fair)))
    book = OrderBook.from_orders([("S", "sell", 1, 5), ("B", "buy", 1, 20)])
    verdict = audit(rule, book, trials=40).truthful
    assert (verdict.trials, verdict.refuted) == (40, False)


def test_a_solvers_slack_is_no_gain():
    rule = planted("vcg-double", lambda b, fair, rng: paying(fair, 1e-7 * np.sin(own_bid(b, fair))))
    assert not audit(rule, trials=400).truthful.refuted


def test_a_gain_hidden_in_noise_comes_with_a_bound():
    def noisy_rebate(book, fair, rng):
        return paying(fair, rng.normal(0.05, 0.1) * own_bid(book, fair))

    found = audit(planted("vcg-double", noisy_rebate), trials=200).truthful.counterexample
    extra = (
        found.reported_book.price @ found.reported_book.kwh
        - found.true_book.price @ found.true_book.kwh
    )
    assert (found.draws, len(found.true_book.ids)) == (1000, 2)
    assert 0 < found.lower_bound < found.expected_gain < 0.07 * extra
    assert found.story.endswith("on average.")


@pytest.mark.parametrize("jackpot", [999, 1999])
def test_a_lottery_is_judged_exactly(jackpot):
    def gamble(book, fair, rng):
        stake = own_bid(book, fair)
        tickets = (0.999, paying(fair, -stake)), (0.001, paying(fair, jackpot * stake))
        return Outcome.drawn_from(tickets, rng)

    book = OrderBook.from_orders([("S", "sell", 1, 5), ("B", "buy", 1, 20)])
    verdict = audit(planted("vcg-double", gamble), book, trials=100).truthful
    assert verdict.refuted == (jackpot > 999)
    if found := verdict.counterexample:
        raised = found.reported_book.price[0] - found.true_book.price[0]
        assert (found.draws, found.expected_gain) == (0, approx(raised))


def test_a_mechanism_that_raises_on_a_lie_is_named():
    def fragile(book, fair, rng):
        return paying(fair, 0 * fair.kwh / float(1 // float(book.kwh.min()) + 1e9))

    with pytest.raises(PluginError, match=r"planted raised ZeroDivisionError \(test_audit_faults"):
        audit(planted("vcg-double", fragile))


def test_the_yardstick_for_matchings_equals_exhaustive_search():
    rng = np.random.default_rng(0)
    books = (Orders().generate(MECHANISMS.create("vcg"), rng) for _ in range(150))
    for book in (b for b in books if len(b.kwh) == len(b.ids) <= 6):
        asks, bids = (np.flatnonzero(side) for side in (book.is_sell, ~book.is_sell))

        def gain(ask, bid, book=book):
            if ask is None:
                return 0
            sent = book.kwh[bid] / (1 - book.between("loss", ask, bid))
            fits = sent <= min(book.kwh[ask], book.between("line_capacity", ask, bid)) + 1e-12
            cost = sent * (book.price[ask] + book.between("line_cost", ask, bid))
            return max(book.kwh[bid] * book.price[bid] - cost, 0) * fits

        choices = set(permutations([*asks, *[None] * len(bids)], len(bids)))
        assert best_matching_gains(book) == approx(max(sum(map(gain, c, bids)) for c in choices))


def test_the_yardstick_heeds_capacities():
    rows = [("near", "sell", 5, 10), ("far", "sell", 5, 2), ("B", "buy", 4, 20)]
    book = OrderBook.from_orders(rows, line_capacity={"far": {"B": 1}})
    assert best_gains(book) == approx(1 * 18 + 3 * 10)
