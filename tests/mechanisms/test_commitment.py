from itertools import product

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import linprog

from wattbid import CommitmentBook, InputError, Unit, approximate_commitment, audit, clear
from wattbid.mechanisms.books.feasibility import check_outcome
from wattbid.mechanisms.day_ahead._formulations import Formulation
from wattbid.mechanisms.day_ahead._single_units import SingleUnits


def random_book(seed, units=2, slots=4, whole=True):
    rng, rows = np.random.default_rng(seed), []
    for number in range(units):
        p_max = int(rng.integers(2, 4)) if whole else rng.uniform(2, 5)
        limits = rng.integers(0, 4, 3).tolist() if whole else rng.uniform(0.3, 4, 3).tolist()
        costs = rng.uniform(5, 60, slots).tolist(), rng.uniform(0, 30)
        times = rng.integers(0, 4, 2).tolist()
        rows.append(Unit(f"M{number}", p_max, *costs, int(rng.integers(2)), *limits, *times))
    return CommitmentBook(rng.integers(0, 3 * units, slots), rng.uniform(30, 90, slots), rows)


def obeys(unit, on, output):
    """UCP1 to UCP3, written out slot by slot."""
    x, y, last, slack = [0, *on], [0, *output], len(on), 1e-6
    for t in range(1, last + 1):
        held = [x[min(t + lead, last)] for lead in range(unit.min_up if x[t] else unit.min_down)]
        if (
            (x[t] != x[t - 1] and any(state != x[t] for state in held))
            or not unit.p_min * x[t] - slack <= y[t] <= unit.p_max * x[t] + slack
            or y[t] - y[t - 1] > (unit.ramp if x[t - 1] else unit.startup_ramp) + slack
            or y[t - 1] - y[t] > (unit.ramp if x[t] else unit.shutdown_ramp) + slack
        ):
            return False
    return True


def whole_schedules(unit, slots):
    states = [(0, 0), *((1, y) for y in range(int(unit.p_max) + 1))]
    paths = (tuple(zip(*path, strict=True)) for path in product(states, repeat=slots))
    return np.array([path for path in paths if obeys(unit, *path)], dtype=float)


def exhaustive(book, without=None):
    """With whole limits and demands and two units, some best schedule has whole outputs."""
    cost, output = np.zeros(1), np.zeros((1, len(book.demand)))
    for number, unit in enumerate(book):
        if number != without:
            x, y = whole_schedules(unit, len(book.demand)).transpose(1, 0, 2)
            cost = np.add.outer(cost, x @ book.running_cost[number] + y @ book.energy_cost[number])
            cost, output = cost.ravel(), (output[:, None] + y).reshape(-1, len(book.demand))
    return (cost + (book.demand - output).clip(0) @ book.plant_price).min()


def assert_feasible(book, schedule):
    for unit in book:
        assert obeys(unit, schedule["on"][unit.id], schedule["output"][unit.id])
    supplied = np.sum(list(schedule["output"].values()), axis=0) + schedule["plant"]
    assert (supplied >= book.demand - 1e-6).all()


@pytest.mark.parametrize("seed", range(25))
def test_vcg_equals_exhaustive_search(seed):
    book = random_book(seed)
    outcome, best = clear(book, "commitment-vcg"), exhaustive(book)
    assert_feasible(book, outcome.details)
    assert outcome.details["total_cost"] == approx(best)
    assert book.utilities(outcome) == approx([exhaustive(book, n) - best for n in (0, 1)], abs=1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_both_formulations_and_the_dynamic_programme_agree(seed):
    book = random_book(seed, units=3, slots=7, whole=False)
    printed = Formulation(book, tight=False)
    best = printed.programme.solve_whole(printed.on.ravel(), 60, printed.plant_only).cost
    assert clear(book, "commitment-vcg").details["total_cost"] == approx(best)
    near = approximate_commitment(book, iterations=60).details
    assert_feasible(book, near)
    assert near["lower_bound"] - 1e-6 <= best <= near["total_cost"] + 1e-6 < 1.15 * best
    # With more demand than the units can meet, each just earns the plant's price.
    hungry = CommitmentBook(np.full(7, 20), book.plant_price, book)
    *_, cost = SingleUnits(book).best(book.running_cost, book.energy_cost - book.plant_price)
    exact = clear(hungry, "commitment-vcg").details["total_cost"]
    assert cost + 20 * book.plant_price.sum() == approx(exact)


@pytest.mark.parametrize("seed", range(15))
def test_every_schedule_in_the_lottery_is_feasible_and_the_mean_is_within_the_scale(seed):
    book = random_book(seed, units=3, slots=5, whole=seed % 2)
    outcome = clear(book, "commitment-randomized", seed=seed)
    details, lottery = outcome.details, outcome.details["lottery"]
    assert sum(ticket["probability"] for ticket in lottery) == approx(1)
    for ticket in lottery:
        assert_feasible(book, ticket)

    def parts(schedule):
        return np.hstack(
            [*schedule["on"].values(), *schedule["output"].values(), schedule["plant"]]
        )

    mean, star = sum(t["probability"] * parts(t) for t in lottery), parts(details["fractional"])
    assert (mean <= details["scale"] * star + details["stray"] + 1e-7).all()
    assert details["fractional_cost"] <= clear(book, "commitment-vcg").details["total_cost"] + 1e-6
    assert min(book.utilities(each).min() for _, each in outcome.lottery) >= -1e-7


def test_the_scale_is_the_least_over_all_schedules():
    unit = Unit("M", 4, 10, 20, ramp=1, startup_ramp=1, shutdown_ramp=1, min_up=2)
    book = CommitmentBook([3, 3, 3], 50, [unit])
    details = clear(book, "commitment-randomized").details
    star = np.hstack(
        [
            *(details["fractional"][key]["M"] for key in ("on", "output")),
            details["fractional"]["plant"],
        ]
    )
    columns = [np.hstack([x, y, (3 - y).clip(0)]) for x, y in whole_schedules(unit, 3)]
    rows = np.column_stack([-star, *columns])
    cost = np.eye(len(columns) + 1)[0]
    least = linprog(cost, rows, np.zeros(9), [1 - cost], [1]).fun
    assert (details["scale"], details["scale_is_least"]) == (approx(least, rel=2e-3), True)
    assert least > 1.1


def test_negative_prices_are_legal():
    book = CommitmentBook([2, 2], [-5, 50], [Unit("M", 3, [1, -1])])
    for name in "commitment-vcg", "commitment-randomized":
        assert clear(book, name).details["total_cost"] == approx(-10 - 3)


def test_a_schedule_that_breaks_a_limit_is_refused():
    book = CommitmentBook([5, 5, 5], 50, [Unit("M", 4, 10, ramp=1, min_up=2)])
    for on, output, rule in ([1, 0, 0], [1, 0, 0], "min_up"), ([1, 1, 1], [1, 3, 3], "ramp up"):
        with pytest.raises(InputError, match=f"M breaks its {rule} in slot 1"):
            check_outcome(book, book.outcome([on], [output]))


def test_the_audit_refutes_only_the_randomised_auction():
    assert not audit("commitment-vcg", trials=100).truthful.refuted
    book = CommitmentBook([1], 50, [Unit("M", 4, 20, 10)])
    found = audit("commitment-randomized", book, trials=40).truthful.counterexample
    lied, true = (
        sum(
            p * found.true_book.utilities(each)[0]
            for p, each in clear(b, "commitment-randomized").lottery
        )
        for b in (found.reported_book, found.true_book)
    )
    assert (found.draws, found.expected_gain) == (0, approx(lied - true))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"p_min": 11}, "units[0].p_min: 'M' has p_min 11 above its p_max 10"),
        ({"energy_cost": [1, 2, 3]}, "units[0].energy_cost: has 3 slots, but the book has 2"),
        ({"energy_cost": "cheap"}, "units[0].energy_cost: must be a valid number"),
        ({"ramp": -1}, "units[0].ramp: must be a number, 0 or more"),
        ({"min_up": 1.5}, "units[0].min_up: must be a valid integer"),
    ],
)
def test_an_inconsistent_book_exits_with_its_cause(cli, write, change, message):
    unit = {"id": "M", "p_max": 10, "energy_cost": 30} | change
    book = {"kind": "commitment", "demand": [5, 9], "plant_price": [80, 80], "units": [unit]}
    code, _, err = cli("clear", write("b.json", book), "--mechanism", "commitment-vcg")
    assert (code, message in err) == (2, True), err
