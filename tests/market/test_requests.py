"""The reward game between the steps."""

import mesa
import numpy as np
import pytest
from pytest import approx

from wattbid import MarketModel, OrderBook
from wattbid.market.clearing.distributor import Distributor
from wattbid.mechanisms import MECHANISMS
from wattbid.model import simulation_of


def one_step(asks, demands, **settings):
    """A step of 1,000 seconds with E_min = 1 and E_max = 1.5, on Mesa's scheduler."""
    rows = [(f"S{n}", "sell", 50, ask) for n, ask in enumerate(asks)]
    rows += [(name, "buy", kwh, 30) for name, kwh in demands.items()]
    game, clock = MECHANISMS.create("reward-game", e_min=1, e_max=1.5, **settings), mesa.Model()
    distributor = Distributor(
        game,
        OrderBook.from_orders(rows),
        np.random.default_rng(0),
        1000,
        0,
        lambda call, moment: clock.schedule_event(call, at=moment),
    )
    clock.run_until(1)
    outcome = distributor.close()
    log = [(r.buyer, round(r.opened), round(r.wait_seconds), r.fate) for r in distributor.requests]
    return log, outcome.participants["kwh"]


def test_a_market_opens_each_time_the_shortfall_reaches_e_min():
    log, kwh = one_step([5] * 3, {"A": 5, "small": 0.9})
    assert log == [("A", 200, 0, "served"), ("A", 500, 0, "served"), ("A", 800, 0, "served")]
    assert (kwh["A"], kwh["small"]) == approx((4.5, 0))


def test_an_overlapping_request_uses_the_providers_that_are_free():
    log, kwh = one_step([5, 5, 5, 9, 9, 9], {"A": 2, "B": 1.6}, trade_seconds=300)
    assert log == [("A", 500, 0, "served"), ("B", 625, 0, "served")]
    assert kwh[:6].tolist() == approx([0.5] * 6)


def test_with_too_few_free_providers_requests_queue_in_order():
    log, kwh = one_step([5] * 5, {"A": 2, "B": 1.6, "C": 1.25}, trade_seconds=400)
    assert log == [("A", 500, 0, "served"), ("B", 625, 275, "served"), ("C", 800, 200, "expired")]
    assert kwh["C"] == 0


def test_with_fewer_than_three_providers_the_grid_serves():
    log, kwh = one_step([5, 5], {"A": 5})
    assert (log, kwh["A"]) == ([("A", 200, 0, "refused")], 0)


def test_periodic_trading_holds_the_same_requests_until_the_end():
    log, _ = one_step([5] * 3, {"A": 3, "B": 2}, timing="periodic")
    assert log == [("A", 333, 667, "served"), ("B", 500, 500, "served"), ("A", 833, 167, "served")]


@pytest.fixture(scope="module")
def morning():
    model = MarketModel(mechanism="reward-game")
    model.run_for(40)
    return model


def test_in_a_town_requests_are_served_while_mesas_clock_is_between_steps(morning):
    def served():
        distributors = simulation_of(morning).current.distributors.values()
        return sum(r.fate == "served" for each in distributors for r in each.requests)

    morning.run_until(40.25)
    early = served()
    morning.run_until(40.75)
    assert morning.steps_done == 40
    assert 0 < early < served()
    morning.run_until(41)
    assert morning.steps_done == 41


def test_the_table_of_requests_agrees_with_the_summary(morning):
    results = morning.results()
    requests, summary = results.requests, results.summary
    assert (requests["time"].dt.floor("15min") != requests["time"]).all()
    assert requests["kwh"].between(0.025, 1.9 * 0.025).all()
    assert requests.query("fate == 'served'")["kwh"].sum() == approx(summary["local_kwh"])
    waits = requests.query("fate != 'refused'")["wait_seconds"]
    assert waits.mean() == approx(summary["wait_seconds"])
    assert results.participants["utility"].min() > -1e-9
