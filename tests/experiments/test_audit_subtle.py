"""Lies at a price seen, splits, long curves, tilted draws, false names and groups."""

import json

import numpy as np
import pytest
from pytest import approx

from tests.experiments import subtle_faults as faults
from tests.experiments.test_audit import replayed_gain
from wattbid import OrderBook, audit, clear, scorecard
from wattbid.experiments.audit.evidence import _lower_bound
from wattbid.mechanisms import MECHANISMS

LONE = {
    f"{kind}: {name}": rule
    for kind in ("AT_A_PRICE_SEEN", "SPLITS", "LONG_CURVES")
    for name, rule in getattr(faults, kind).items()
}
DUOPOLY = OrderBook.from_orders([("S1", "sell", 1, 10), ("S2", "sell", 1, 10), ("B", "buy", 1, 32)])
CONTESTED = OrderBook.from_orders(
    [("S1", "sell", 2, 8), ("S2", "sell", 2, 11), ("S3", "sell", 2, 14), ("B", "buy", 3, 32)]
)


def gain_of(names, rule, found):
    shown = json.loads(json.dumps(found.to_dict())) | {"settings": {}}
    return replayed_gain(rule, shown, names)


@pytest.mark.parametrize("fault", LONE)
@pytest.mark.slow
def test_a_lone_lie_is_found_and_replays(fault):
    done = audit(LONE[fault], trials=300)
    found = done.truthful.counterexample
    assert not done.passed
    assert gain_of([found.participant], LONE[fault], found) == approx(found.gain)


def test_an_order_of_a_given_book_is_split_too():
    found = audit(faults.SPLITS["four"], CONTESTED, trials=100).truthful.counterexample
    assert np.bincount(found.reported_book.owner).max() == 4


@pytest.mark.parametrize("fault", faults.TILTS)
@pytest.mark.slow
def test_a_small_tilt_is_found(fault):
    book = None if fault == "by rank" else CONTESTED
    found = audit(faults.TILTS[fault], book, trials=1000).truthful.counterexample
    assert gain_of([found.participant], faults.TILTS[fault], found) == approx(found.gain)
    assert 0 < found.lower_bound < found.expected_gain


@pytest.mark.parametrize("fault", faults.OTHER_SIDE)
@pytest.mark.slow
def test_a_false_name_on_the_other_side_refutes_the_claim(fault):
    rule = faults.OTHER_SIDE[fault]
    done = audit(rule, trials=200)
    found = done.false_names.counterexample
    assert (done.false_names.claimed, done.passed) == (True, False)
    truth, report = found.true_book, found.reported_book
    who = truth.ids.index(found.participant)
    assert report.sells[report.ids.index(found.partner)] != truth.sells[who]
    honest, faked = (clear(book, rule, seed=found.seed) for book in (truth, report))
    own = [who, *range(len(truth.ids), len(report.ids))]
    net = max(faked.kwh[who] - faked.kwh[own[1:]].sum(), 0)
    worth = truth.worth(np.array([net]), np.array([who]))[0] * (-1 if truth.sells[who] else 1)
    assert faked.money[own].sum() + worth - truth.utilities(honest)[who] == approx(found.gain)


@pytest.mark.parametrize("fault", faults.GROUPS)
@pytest.mark.slow
def test_a_group_of_more_than_two_refutes_the_claim(fault):
    done = audit(faults.GROUPS[fault], trials=500)
    found = done.collusion.counterexample
    assert (done.collusion.claimed, done.passed, len(found.group) > 2) == (True, False, True)
    assert gain_of(found.group, faults.GROUPS[fault], found) == approx(found.gain)


@pytest.mark.parametrize("rule", faults.SOUND)
@pytest.mark.slow
def test_a_sound_rule_is_not_accused(rule):
    assert audit(faults.SOUND[rule], trials=300).passed


def test_only_a_claim_makes_a_groups_gain_fail_the_audit():
    rule = MECHANISMS.create("vcg-double")
    plain = audit(rule, DUOPOLY, trials=100)
    assert (plain.collusion.refuted, plain.false_names.refuted, plain.passed) == (True, True, True)
    for claim in "group_truthful", "false_name_proof":
        assert not audit(faults.claiming(rule, **{claim: True}), DUOPOLY, trials=100).passed


def test_a_claim_for_groups_keeps_to_its_side():
    def claimed_for(side):
        rule = faults.idle_plus(lambda book: book.sells * book.price[book.is_sell].sum())
        return audit(faults.claiming(rule, truthful_for=side), DUOPOLY, trials=60).collusion

    assert claimed_for("sell").refuted
    assert (claimed_for("buy").refuted, claimed_for("buy").scope) == (False, "buyers' reports")


def test_a_cartels_size_is_its_share_of_the_gains_from_trade():
    """The sellers earn nothing, and could take all 22 by asking 32."""
    done = audit("vcg-double", DUOPOLY, trials=100)
    assert done.collusion.size_by_group == approx({"pair": 1, "side": 1}, abs=1e-3)
    assert (done.truthful.size, done.collusion.size_books) == (None, 1)
    assert scorecard([done])["collusion_size"].tolist() == [done.to_dict()["collusion"]["size"]]
    assert scorecard([done])["No pair gains"].tolist() == ["fails"]


def test_the_sizes_of_a_lie_a_deficit_and_waste():
    book = OrderBook.from_orders([("S", "sell", 1, 10), ("B", "buy", 1, 30)])
    assert audit("uniform", book, trials=100).truthful.size == approx(0.5, abs=1e-3)
    assert audit("vcg-double", book, trials=20).budget_balanced.size == approx(1)
    assert audit("grid-only", book, trials=20).efficient.size == approx(1)


def test_the_command_tells_the_size(cli, write):
    _, out, _ = cli(
        "audit", "vcg-double", "--book", write("b.json", DUOPOLY.to_dict()), "--trials=99"
    )
    assert "Size: 100 % for a pair and 100 % for a whole side" in " ".join(out.split())


def test_the_bound_takes_a_rare_gain_and_leaves_a_fair_bet():
    rng = np.random.default_rng(0)
    assert 0 < _lower_bound(1.0 * (rng.random(4000) < 0.01)) < 0.01
    fair = (rng.choice([0.0, 1, -9], 1000, p=[0.9, 0.09, 0.01]) for _ in range(200))
    assert max(map(_lower_bound, fair)) < 0
