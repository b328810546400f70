from itertools import product
from math import e

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import linprog

from wattbid import BundleBook, InputError, InputWarning, approximate_bundles, audit, clear


def random_book(seed, bidders=5, roomy=False):
    rng = np.random.default_rng(seed)
    slots = rng.integers(1, 5)
    bids = [
        (f"M{n}", rng.uniform(-5, 100), rng.integers(roomy, 7, slots))
        for n in range(bidders)
        for _ in range(rng.integers(1, 4))
    ]
    return BundleBook(rng.integers(0, 14, slots) + 18 * roomy, bids)


def exhaustive(book, without=None):
    options = [
        [None, *np.flatnonzero(book.owner == o)] for o in range(len(book.ids)) if o != without
    ]
    picks = ([bid for bid in pick if bid is not None] for pick in product(*options))
    return max(book.value[p].sum() for p in picks if (book.demand[p].sum(0) <= book.capacity).all())


def relaxed(book, without=None):
    rows = np.vstack([book.owner == np.arange(len(book.ids))[:, None], book.demand.T])
    allowed = (book.demand <= book.capacity).all(axis=1) & (book.owner != without)
    limits = [*np.ones(len(book.ids)), *book.capacity]
    return -linprog(-book.value, rows, limits, bounds=[(0, 1.0 * a) for a in allowed]).fun


def assert_feasible(book, winners):
    assert len(set(book.owner[winners])) == len(winners)
    assert (book.demand[winners].sum(axis=0) <= book.capacity).all()


@pytest.mark.parametrize("seed", range(15))
def test_vcg_equals_exhaustive_search(seed):
    book = random_book(seed)
    outcome, best = clear(book, "bundle-vcg"), exhaustive(book)
    assert (outcome.details["welfare"], outcome.details["optimal"]) == (approx(best), True)
    assert book.utilities(outcome) == approx(
        [best - exhaustive(book, n) for n in range(5)], abs=1e-7
    )


@pytest.mark.parametrize("seed", range(30))
def test_the_lottery_is_the_scaled_fractional_auction(seed):
    book = random_book(seed, bidders=12, roomy=seed % 2)
    outcome, best = clear(book, "bundle-randomized", seed=seed), relaxed(book)
    details, mean = outcome.details, np.zeros(len(book.value))
    for ticket in details["lottery"]:
        assert_feasible(book, ticket["winners"])
        mean[ticket["winners"]] += ticket["probability"]
    assert sum(ticket["probability"] for ticket in details["lottery"]) == approx(1)
    assert details["winners"] in [ticket["winners"] for ticket in details["lottery"]]
    assert book.value @ details["fractional"] == approx(best)
    assert mean * details["scale"] == approx(details["fractional"], abs=1e-8)
    expected = sum(chance * book.utilities(each) for chance, each in outcome.lottery)
    assert expected * details["scale"] == approx(
        [best - relaxed(book, n) for n in range(12)], abs=1e-6
    )


def test_draws_follow_the_lottery():
    book = BundleBook([10], [("A", 10, [6]), ("B", 9, [6])])
    won = np.mean([clear(book, "bundle-randomized", seed=s).kwh / 6 for s in range(400)], axis=0)
    assert won == approx([1 / 2, 1 / 3], abs=0.07)


@pytest.mark.parametrize("seed", range(20))
def test_algorithm_3_keeps_its_guarantee(seed):
    book = random_book(seed, bidders=25, roomy=True)
    details = approximate_bundles(book).details
    assert_feasible(book, details["winners"])
    assert details["welfare"] * details["factor"] >= relaxed(book)


def test_algorithm_3_by_hand():
    # θ = 2.5 and the loop ends at 10ψ = e^1.5. Each kWh multiplies ψ by e^0.25, so after 6 kWh.
    bids = [("A", 9, [3]), ("B", 16, [4]), ("B", 15, [2]), ("C", 2, [1])]
    details = approximate_bundles(BundleBook([10], bids)).details
    assert details["winners"] == [0, 1]
    assert details["factor"] == approx(1 + 2 * (2.5 / 1.5) * (e - 1))


def test_a_huge_capacity_does_not_overflow():
    book = BundleBook([1e9, 1e9], [(f"M{n}", n + 1, [1, 2]) for n in range(5)])
    assert approximate_bundles(book).details["winners"] == [0, 1, 2, 3, 4]
    assert clear(book, "bundle-randomized").details["scale"] == approx(e)


def test_the_scale_ignores_values_and_bids_that_cannot_fit():
    bids = [("A", 5, [1, 2]), ("B", 7, [2, 1])]
    scales = {
        clear(BundleBook([200, 200], each), "bundle-randomized").details["scale"]
        for each in (bids, [bids[0], ("B", 0, [2, 1])], [*bids, ("B", 99, [201, 0])])
    }
    [scale] = scales
    assert scale < 3


def test_a_fixed_scale_works_down_to_the_least_possible():
    book = BundleBook([10], [("A", 10, [6]), ("B", 9, [6])])
    assert len(clear(book, "bundle-randomized", scale=5 / 3).lottery) == 2
    with pytest.raises(InputError, match=r"no lottery at scale 1.5; these bids need 1\.66667"):
        clear(book, "bundle-randomized", scale=1.5)


def test_a_time_limit_reports_its_gap_and_progress_is_told():
    rng, told = np.random.default_rng(0), []
    demand = rng.uniform(1, 9, (150, 24))
    book = BundleBook(
        [150] * 24, [(f"M{n}", d.sum() + rng.random(), d) for n, d in enumerate(demand)]
    )
    with pytest.warns(InputWarning, match="time_limit"):
        outcome = clear(book, "bundle-vcg", time_limit=0.3, progress=lambda *at: told.append(at))
    assert (outcome.details["optimal"], outcome.details["gap"] > 0) == (False, True)
    assert book.utilities(outcome).min() >= 0
    assert told[-1][0] == told[-1][1]


@pytest.mark.parametrize("name", ["bundle-vcg", "bundle-randomized"])
@pytest.mark.slow
def test_the_audit_finds_no_gain(name):
    done = audit(name, trials=200)
    assert (done.truthful.trials, done.truthful.refuted) == (200, False)
    assert done.efficient.refuted == (name == "bundle-randomized")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"capacity": [5]}, "bids[0].demand: has 2 slots, but the book has 1"),
        ({"capacity": [5, -1]}, "capacity: must be 0 or more"),
        ({"capacity": []}, "capacity: must be a list of 1 to"),
        ({"bids": [{"id": "M", "demand": [1, 1]}]}, "bids[0].value: is required"),
    ],
)
def test_an_inconsistent_book_exits_with_its_cause(cli, write, change, message):
    book = {
        "kind": "bundles",
        "capacity": [5, 5],
        "bids": [{"id": "M", "value": 1, "demand": [1, 1]}],
    }
    code, _, err = cli("clear", write("b.json", book | change), "--mechanism", "bundle-vcg")
    assert (code, message in err) == (2, True), err
