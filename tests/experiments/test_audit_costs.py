"""A slow plug-in gets a shorter audit, which says so and does not depend on the clock."""

import time
from itertools import count

import pytest

from tests.experiments.lp_vcg import ByLinearProgrammes
from tests.experiments.plugins import planted
from wattbid import audit
from wattbid.experiments.audit import auditing, costs
from wattbid.experiments.audit.order_books import Ranges
from wattbid.experiments.audit.shelf import Shelf


def burdened(work):
    """`vcg-double`, after `work(book)`."""

    def change(book, fair, rng):
        work(book)
        return fair

    return planted("vcg-double", change)


def through_all_subsets(book):
    for _ in range(2 ** len(book.kwh)):
        pass


def waiting(seconds):
    return burdened(lambda _: time.sleep(seconds))


def costs_of(rule):
    return costs.measure_costs(rule, Shelf(rule, None, Ranges(), 0).growing(), may_limit=True)


@pytest.fixture
def in_a_tenth_of_the_time(monkeypatch):
    for part in "TRIALS", "BATCHES", "SIZES":
        name = f"_SECONDS_FOR_{part}"
        monkeypatch.setattr(auditing, name, getattr(auditing, name) / 10)


def test_a_busy_machine_counts_the_same_cost(monkeypatch):
    rule = burdened(through_all_subsets)
    calm, clock = costs_of(rule), costs.thread_time
    monkeypatch.setattr(costs, "thread_time", lambda: 2 * clock())
    monkeypatch.setattr(costs, "perf_counter", lambda: 16 * clock())
    assert costs_of(rule) == calm
    assert (calm.largest, calm.by_clock) == (12, False)


def test_waiting_is_timed():
    measured = costs_of(waiting(0.12))
    assert (measured.by_clock, measured.largest) == (True, 8)
    assert 0.1 < measured.seconds[0] < 0.4


def test_books_keep_to_what_a_rule_can_clear_and_given_trials_are_made():
    sizes = []
    rule = burdened(lambda book: sizes.append(len(book.kwh)) or through_all_subsets(book))
    done = audit(rule, trials=100)
    assert (done.truthful.trials, done.passed, max(sizes) <= 20) == (100, True, True)
    assert "left out books of more than 12 orders." in done.to_dict()["left_out"]


@pytest.mark.slow
@pytest.mark.usefixtures("in_a_tenth_of_the_time")
def test_an_lp_for_each_trader_gets_fewer_trials_and_the_same_each_time():
    first, again = (audit(ByLinearProgrammes()) for _ in range(2))
    assert first.to_dict() == again.to_dict()
    assert (first.passed, 0 < first.truthful.trials < 300) == (True, True)
    assert "some of the usual trials" in first.left_out
    assert audit(ByLinearProgrammes(rebate=0.01)).truthful.refuted


@pytest.mark.slow
@pytest.mark.usefixtures("in_a_tenth_of_the_time")
def test_a_given_book_is_cleared_as_often_as_its_cost_allows(examples):
    calls = count()
    rule = burdened(lambda _: (next(calls), [None for _ in range(100_000)]))
    done = audit(rule, examples / "orders.csv")
    assert next(calls) < 400
    assert "--trials 3000" in done.left_out
    assert "--traders" not in done.left_out


def test_a_quick_plug_in_misses_nothing():
    assert audit(burdened(lambda _: None), trials=20).left_out == ""
