from dataclasses import replace
from itertools import pairwise, product

import numpy as np
import pytest
from pytest import approx

from wattbid.agents.control.modes import Modes
from wattbid.agents.control.planning import belief_grid, plan
from wattbid.agents.control.policies import (
    Myopic,
    Planned,
    Policy,
    reward_of_day,
    reward_with_foresight,
)
from wattbid.agents.control.shifting import flatten, peak_to_average
from wattbid.agents.control.terms import Terms

WEATHER = Modes(
    start=np.array([0.5, 0.5]),
    transition=np.array([[0.95, 0.05], [0.1, 0.9]]),
    emission=np.array([[0.7, 0.2, 0.1], [0.1, 0.3, 0.6]]),
)


def log_likelihood(modes, seen):
    return np.log(modes._forward(seen)[1]).sum()


def random_terms(rng, slots):
    return Terms(
        buy_price=rng.uniform(20, 40, slots),
        sell_price=rng.uniform(0, 12, slots),
        committed_kwh=rng.integers(0, 2, slots).astype(float),
        penalty=3,
        export_kwh=1.5,
        capacity_kwh=2,
        step_kwh=1.2,
        efficiency=0.9,
        wear=1,
    )


def sample(modes, days, slots, rng):
    seen = np.zeros((days, slots), dtype=int)
    for day in seen:
        mode = rng.choice(2, p=modes.start)
        for slot in range(slots):
            day[slot] = rng.choice(3, p=modes.emission[mode])
            mode = rng.choice(2, p=modes.transition[mode])
    return seen


def paths(modes, seen):
    """Each sequence of modes, with its probability together with these observations."""
    for path in product(range(2), repeat=len(seen)):
        moves = np.prod([modes.transition[a, b] for a, b in pairwise(path)])
        yield path, modes.start[path[0]] * moves * modes.emission[path, seen].prod()


def test_the_filter_equals_a_sum_over_all_paths():
    seen, expected = (0, 2, 2, 1, 0), WEATHER.start
    for level in seen:
        belief = WEATHER.update(expected, level)
        expected = belief @ WEATHER.transition
    ends = np.bincount(*zip(*((path[-1], p) for path, p in paths(WEATHER, seen)), strict=True))
    assert belief == approx(ends / ends.sum())
    assert log_likelihood(WEATHER, np.array([seen])) == approx(np.log(ends.sum()))


def test_baum_welch_climbs_to_the_true_model():
    seen = sample(WEATHER, 60, 96, np.random.default_rng(0))
    fits = [Modes.fit(seen, 2, 3, iterations) for iterations in (0, 1, 3, 30)]
    assert (np.diff([log_likelihood(fit, seen) for fit in fits]) > 0).all()
    assert fits[-1].transition == approx(WEATHER.transition, abs=0.03)
    assert fits[-1].emission == approx(WEATHER.emission, abs=0.04)


@pytest.mark.parametrize("seed", range(5))
def test_planning_equals_exhaustive_search(seed):
    rng = np.random.default_rng(seed)
    terms, net = random_terms(rng, 4), np.sort(rng.uniform(-2, 3, (4, 3)))

    def money(slot, level, move):
        flow = move / 0.9 if move > 0 else move * 0.9
        least = -1.5 if terms.sell_price[slot] >= 3 else 0
        short = max(flow - net[slot, level], least) - terms.committed_kwh[slot]
        price = terms.buy_price[slot] + 3 if short > 0 else terms.sell_price[slot] - 3
        return -price * short - abs(flow)

    def best(seen, stored):
        """Over all later levels and moves, weighted by the probability of the whole history."""
        if len(seen) == 4:
            return stored * terms.end_value * sum(p for _, p in paths(WEATHER, seen))
        return sum(
            max(
                money(len(seen), level, move) * sum(p for _, p in paths(WEATHER, (*seen, level)))
                + best((*seen, level), stored + move)
                for move in (-1, 0, 1)
                if 0 <= stored + move <= 2
            )
            for level in range(3)
        )

    reachable = frontier = [WEATHER.start]
    for _ in range(3):
        frontier = [WEATHER.update(b, k) @ WEATHER.transition for b in frontier for k in range(3)]
        reachable = reachable + frontier
    exact, gridded = (
        plan(terms, WEATHER, net, 2, np.array(b)) for b in (reachable, belief_grid(WEATHER))
    )
    for level, stored in product(range(3), range(3)):
        joint = WEATHER.start * WEATHER.emission[:, level]
        truth = best((level,), stored)
        assert (exact[0, stored] @ joint).max() == approx(truth)
        assert truth - 0.1 < (gridded[0, stored] @ joint).max() <= truth + 1e-9


def test_foresight_is_a_ceiling_that_a_certain_planner_reaches():
    rng = np.random.default_rng(0)
    terms, days = random_terms(rng, 24), rng.uniform(-2, 3, (10, 24))
    for net in days[:3]:
        policies = Policy(terms), Myopic(terms), Planned(terms, days, 2), Planned(terms, days, None)
        ceiling = reward_with_foresight(terms, net)
        assert max(reward_of_day(policy, net) for policy in policies) <= ceiling + 1e-7
        assert reward_of_day(Planned(terms, np.array([net, net]), 2), net) == approx(ceiling, abs=3)
    idle = replace(terms, capacity_kwh=0, sell_price=terms.sell_price + 3)
    assert reward_with_foresight(idle, days[0]) == approx(reward_of_day(Policy(idle), days[0]))


def test_shifting_fills_the_valleys_and_keeps_the_total():
    load, sun = np.array([10.0, 10, 20, 10]), np.array([0.0, 8, 0, 0])
    shifted = flatten(load, sun, 0.2).apply(load)
    assert shifted - sun == approx([26 / 3, 26 / 3, 16, 26 / 3])
    assert peak_to_average(shifted - sun) == approx(16 / 10.5)
    assert flatten(load, sun, 1).apply(load) - sun == approx([10.5] * 4)
    assert flatten(load, sun, 0).apply(load) == approx(load)
