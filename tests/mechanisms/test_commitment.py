from itertools import compress, product
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import linprog

from wattbid import (
    CommitmentBook,
    InputError,
    InputWarning,
    Unit,
    approximate_commitment,
    audit,
    clear,
    read_book,
)
from wattbid.mechanisms.books.feasibility import check_outcome
from wattbid.mechanisms.day_ahead._formulations import Costs, Formulation
from wattbid.mechanisms.day_ahead._programme import Programme, Solved
from wattbid.mechanisms.day_ahead._single_units import SingleUnits

pytestmark = pytest.mark.filterwarnings("ignore:.*can never start")


def random_book(seed, units=2, slots=4, whole=True):
    rng, rows = np.random.default_rng(seed), []
    for number in range(units):
        p_max = int(rng.integers(2, 4)) if whole else rng.uniform(2, 5)
        limits = rng.integers(0, 4, 3).tolist() if whole else rng.uniform(0.3, 4, 3).tolist()
        costs = rng.uniform(5, 60, slots).tolist(), rng.uniform(0, 30)
        times = rng.integers(0, 4, 2).tolist()
        rows.append(Unit(f"M{number}", p_max, *costs, int(rng.integers(2)), *limits, *times))
        if seed % 3:  # with a start cost and a first state
            began, unit = bool(rng.integers(2)), rows.pop()
            made = rng.integers(1, p_max + 1) if whole else rng.uniform(1, p_max)
            state = {"initially_on": began, "initial_output": made * began}
            held = {"initial_slots": int(rng.integers(1, 3)), "start_cost": rng.uniform(0, 60)}
            rows.append(unit._replace(**state, **held))
    return CommitmentBook(rng.integers(0, 3 * units, slots), rng.uniform(30, 90, slots), rows)


def obeys(unit, on, output):
    """UCP1 to UCP3, written out slot by slot."""
    x, y = [int(unit.initially_on), *on], [unit.initial_output or 0, *output]
    last, slack, least = len(on), 1e-6, unit.min_up if x[0] else unit.min_down
    if any(state != x[0] for state in on[: max(least - (unit.initial_slots or least), 0)]):
        return False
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
            own = x @ book.running_cost[number] + y @ book.energy_cost[number]
            starts = (np.diff(x, prepend=unit.initially_on) > 0).sum(axis=1)
            cost = np.add.outer(cost, own + unit.start_cost * starts)
            cost, output = cost.ravel(), (output[:, None] + y).reshape(-1, len(book.demand))
    return (cost + (book.demand - output).clip(0) @ book.plant_price).min()


def assert_feasible(book, schedule):
    for unit in book:
        assert obeys(unit, schedule["on"][unit.id], schedule["output"][unit.id])
    supplied = np.sum(list(schedule["output"].values()), axis=0) + schedule["plant"]
    assert (supplied >= book.demand - 1e-6).all()


@pytest.mark.parametrize("seed", range(45))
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
    best = printed.programme.solve_whole(printed.whole, 60, printed.fallback()).cost
    assert clear(book, "commitment-vcg").details["total_cost"] == approx(best)
    near = approximate_commitment(book, iterations=60).details
    assert_feasible(book, near)
    plain = approximate_commitment(book, iterations=60, redispatch=False).details
    assert_feasible(book, plain)
    assert near["total_cost"] <= plain["total_cost"] + 1e-6
    assert near["lower_bound"] - 1e-6 <= best <= near["total_cost"] + 1e-6 < 1.15 * best
    # With more demand than the units can meet, each just earns the plant's price.
    hungry = CommitmentBook(np.full(7, 20), book.plant_price, book)
    running, energy, start, plant = Costs.of(book)
    *_, cost = SingleUnits(book).best(running, energy - plant, start)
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
    assert all((book.utilities(o) >= -1e-7)[~book.initially_on].all() for _, o in outcome.lottery)
    if not details["stray"]:
        assert details["expected_cost"] <= details["scale"] * details["fractional_cost"] + 1e-6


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


def scaled(book, kwh, money):
    amounts = "p_min", "p_max", "ramp", "startup_ramp", "shutdown_ramp", "initial_output"
    factors = dict.fromkeys(amounts, kwh) | dict.fromkeys(("running_cost", "start_cost"), money)
    factors["energy_cost"] = money / kwh
    units = [
        unit._replace(**{k: np.multiply(getattr(unit, k) or 0, f) for k, f in factors.items()})
        for unit in book
    ]
    return CommitmentBook(book.demand * kwh, book.plant_price * money / kwh, units)


@pytest.mark.parametrize("seed", range(26))
def test_the_units_of_energy_and_money_change_nothing(seed):
    book, money = random_book(seed), 10.0 ** (seed * 5 % 13 - 6)
    large = scaled(book, 10.0 ** (seed % 13 - 6), money)
    outcome, best = clear(large, "commitment-vcg"), exhaustive(book)
    assert (outcome.details["total_cost"] / money, outcome.details["optimal"]) == (
        approx(best),
        True,
    )
    saved = [exhaustive(book, n) - best for n in (0, 1)]
    assert large.utilities(outcome) / money == approx(saved, abs=1e-5)


def by_merit_order(book, without=None):
    """With no ramps, least times or start costs, each slot is a search of its own."""
    total, units = 0, [unit for n, unit in enumerate(book) if n != without]
    for demand, price in zip(book.demand, book.plant_price, strict=True):
        costs = []
        for on in product([0, 1], repeat=len(units)):
            running = sorted(compress(units, on), key=lambda unit: unit.energy_cost)
            cost = sum(unit.running_cost + unit.energy_cost * unit.p_min for unit in running)
            left = max(demand - sum(unit.p_min for unit in running), 0)
            for unit in running:
                more = min(left, unit.p_max - unit.p_min) * (unit.energy_cost < price)
                cost, left = cost + more * unit.energy_cost, left - more
            costs.append(cost + left * price)
        total += min(costs)
    return total


def lopsided_book(seed):
    """Sizes, demands and running costs each span twelve orders of magnitude in one book."""
    rng = np.random.default_rng(seed)
    sizes, running, demand = 10 ** rng.uniform(-3, 9, (3, 4))
    least = sizes * rng.choice([0, 0, 0.3, 1e-6], 4)
    rows = zip("ABCD", sizes, rng.uniform(5, 60, 4), running, least, strict=True)
    return CommitmentBook(demand[: 1 + seed % 4], 50, [Unit(*row) for row in rows])


@pytest.mark.parametrize("seed", [*range(60), 197, 436, 659])
def test_a_book_of_very_unequal_numbers(seed):
    book = lopsided_book(seed)
    outcome, best = clear(book, "commitment-vcg"), by_merit_order(book)
    assert (outcome.details["total_cost"], outcome.details["optimal"]) == (approx(best, 1e-7), True)
    saved = [by_merit_order(book, n) - best for n in range(4)]
    assert book.utilities(outcome) == approx(saved, rel=1e-6, abs=1e-7 * best)


@pytest.mark.parametrize("name", ["commitment-vcg", "commitment-randomized"])
def test_a_unit_without_a_limit_one_that_cannot_start_and_a_surplus(name):
    def details(file):
        return clear(read_book(Path(__file__).parent / "cases" / file), name).details

    assert details("unlimited_unit.json")["total_cost"] == approx(
        176, rel=0 if "vcg" in name else 0.5
    )
    with pytest.warns(InputWarning, match="'U' can never start"):
        assert details("cannot_start.json")["total_cost"] == 17_280
    made = details("surplus.json")
    assert made["surplus"] == approx(np.add(made["output"]["U"], made["plant"]) - 1)
    assert made["surplus_kwh"] == 6 or name != "commitment-vcg"


@pytest.mark.parametrize("seed", range(15))
def test_a_unit_that_cannot_start_changes_nothing(seed):
    book, rng = random_book(seed, slots=24, whole=False), np.random.default_rng(seed)
    stuck = Unit("U", 9, 1, 10, 5, *rng.uniform(1, 4.99, 3), *rng.integers(1, 7, 2))
    with pytest.warns(InputWarning, match="can never start"):
        outcome = clear(
            CommitmentBook(book.demand, book.plant_price, [*book, stuck]), "commitment-vcg"
        )
    assert outcome.money == approx([*clear(book, "commitment-vcg").money, 0], abs=1e-5)


def test_a_solution_that_breaks_the_book_is_not_called_optimal(monkeypatch):
    def careless(programme, whole, seconds, start):
        return programme.solve()  # as if a unit could be half on

    monkeypatch.setattr(Programme, "solve_whole", careless)
    with pytest.warns(InputWarning, match="numbers too far apart"):
        outcome = clear(
            CommitmentBook([6], 30, [Unit(name, 4, 10, 20) for name in "ABC"]), "commitment-vcg"
        )
    assert not outcome.details["optimal"]


@pytest.mark.parametrize("seed", range(12))
def test_the_exact_payments_lie_within_the_bounds_of_a_search_cut_short(seed, monkeypatch):
    def cut_short(programme, whole, seconds, start):
        return Solved(start, programme.cost @ start, programme.solve().cost, proven=False)

    book = random_book(seed, units=4, slots=6, whole=False)
    exact = clear(book, "commitment-vcg")
    assert list(exact.details["payment_bounds"].values()) == approx(exact.money[:, None] * [1, 1])
    monkeypatch.setattr(Programme, "solve_whole", cut_short)
    with pytest.warns(InputWarning, match="time_limit .* the exact ones total"):
        rough = clear(book, "commitment-vcg")
    low, high = np.transpose(list(rough.details["payment_bounds"].values()))
    for money in exact.money, rough.money:
        assert ((low - 1e-5 <= money) & (money <= high + 1e-5)).all()


def test_only_a_book_with_starts_or_states_needs_the_second_format(write):
    for seed, version in (0, 1), (1, 2):
        stored = (book := random_book(seed)).to_dict()
        assert (stored["format_version"], "start_cost" in stored["units"][0]) == (
            version,
            bool(seed),
        )
        assert list(read_book(write("b.json", stored))) == list(book)


def test_negative_prices_are_legal():
    book = CommitmentBook([2, 2], [-5, 50], [Unit("M", 3, [1, -1])])
    for name in "commitment-vcg", "commitment-randomized":
        assert clear(book, name).details["total_cost"] == approx(-10 - 3)


def test_a_schedule_that_breaks_a_limit_is_refused():
    book = CommitmentBook([5, 5, 5], 50, [Unit("M", 4, 10, ramp=1, min_up=2)])
    for on, output, rule in ([1, 0, 0], [1, 0, 0], "min_up"), ([1, 1, 1], [1, 3, 3], "ramp up"):
        with pytest.raises(InputError, match=f"M breaks its {rule} in slot 1"):
            check_outcome(book, book.outcome([on], [output]))


@pytest.mark.slow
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
        ({"initial_output": 3}, "units[0].initial_output: 'M' has an output while off"),
        ({"initially_on": True, "ramp": 2}, "so give its output before the first slot"),
        ({"initially_on": True, "initial_output": 11}, "its output must be from 0 to 10"),
        ({"start_cost": -1}, "units[0].start_cost: must be a number, 0 or more"),
        ({"ramp": -1}, "units[0].ramp: must be a number, 0 or more"),
        ({"min_up": 1.5}, "units[0].min_up: must be a valid integer"),
    ],
)
def test_an_inconsistent_book_exits_with_its_cause(cli, write, change, message):
    unit = {"id": "M", "p_max": 10, "energy_cost": 30} | change
    book = {"kind": "commitment", "demand": [5, 9], "plant_price": [80, 80], "units": [unit]}
    code, _, err = cli("clear", write("b.json", book), "--mechanism", "commitment-vcg")
    assert (code, message in err) == (2, True), err
