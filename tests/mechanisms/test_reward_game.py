import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize_scalar

from wattbid import InputError, OrderBook, clear

RATES = np.linspace(0.7, 1, 7)


def game(rates, kwh=200, surplus=150, ask=0.1, bid=1, **settings):
    surplus, ask = (np.broadcast_to(each, len(rates)) for each in (surplus, ask))
    rows = [(f"S{k}", "sell", surplus[k], ask[k]) for k in range(len(rates))]
    loss = {f"S{k}": {"B": 1 - rate} for k, rate in enumerate(rates)}
    book = OrderBook.from_orders([*rows, ("B", "buy", kwh, bid)], loss=loss)
    return clear(book, "reward-game", **settings)


@pytest.mark.parametrize("settings", [{}, {"ask": 0, "mu": 0.1}])
def test_the_papers_example(settings):
    outcome = game(RATES, **settings)
    assert outcome.details["reward"] == approx(27.6942, abs=5e-5) == -outcome.money[-1]
    sent = [0, 9.894, 24.321, 35.385, 43.908, 50.488, 55.565]
    assert outcome.kwh == approx([*sent, 200], abs=5e-4)


def test_at_a_reward_of_30():
    outcome = game(RATES, kwh=200 * 30 / game(RATES).details["reward"])
    assert outcome.details["reward"] == approx(30)
    sent = outcome.kwh[:-1]
    assert sent == approx([0, 10.718, 26.346, 38.331, 47.564, 54.692, 60.192], abs=5e-4)
    listed_in_the_paper = [0, 8.04, 21.08, 42.81, 51.96, 60.19]
    assert np.delete(sent * RATES, 3) == approx(listed_in_the_paper, abs=5e-3)


@pytest.mark.parametrize("spread", [0, 1], ids=["one cost", "own costs"])
def test_each_provider_plays_its_numerical_best_response(spread):
    ran_out = 0
    for seed in range(30):
        rng = np.random.default_rng(seed)
        count = rng.integers(3, 9)
        rates, surplus = rng.uniform(0.71, 1, count), rng.uniform(101, 130, count)
        ask = 0.1 * np.exp(spread * rng.normal(size=count))
        outcome = game(rates, surplus=surplus, ask=ask, bid=99)
        sent, reward = outcome.kwh[:-1], outcome.details["reward"]
        assert sent @ rates == approx(200)
        assert outcome.money[:-1] == approx(reward * sent * rates / 200)
        for k in range(count):

            def loss(kwh, rate=rates[k], others=200 - sent[k] * rates[k], mu=ask[k], r=reward):
                return mu * kwh - r * rate * kwh / (rate * kwh + others)

            best = minimize_scalar(loss, bounds=(0, surplus[k]), options={"xatol": 1e-7})
            assert sent[k] == approx(best.x, abs=1e-3)
        ran_out += np.isclose(sent, surplus).any()
    # Theorem 2: with one cost for all, no provider is asked for all it has.
    assert bool(ran_out) == bool(spread)


@pytest.mark.parametrize(
    ("arguments", "trades"),
    [
        ({"rates": [1, 1, 0.71]}, True),
        ({"rates": [1, 1, 0.7]}, False),
        ({"rates": [1, 1, 1], "surplus": [150, 150, 100.1]}, True),
        ({"rates": [1, 1, 1], "surplus": [150, 150, 100]}, False),
        ({"rates": [1, 1, 1], "bid": 0.15}, True),
        ({"rates": [1, 1, 1], "bid": 0.149}, False),
        ({"rates": [1, 1, 1], "ask": -5}, True),
        ({"rates": [1, 1, 1], "ask": [0, 1e8, 2e8], "surplus": 500, "bid": 1e9}, True),
    ],
)
def test_it_takes_three_providers_and_a_price_below_the_grids(arguments, trades):
    assert game(**arguments).kwh[-1] == approx(200 * trades)


def test_e_max_must_stay_below_twice_e_min():
    with pytest.raises(InputError, match="e_max: must be from e_min, 1, to below twice that"):
        game(RATES, e_min=1, e_max=2)
