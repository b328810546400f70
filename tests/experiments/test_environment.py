import runpy
import sys

import numpy as np
import pandas as pd
import pytest
from pettingzoo.test import parallel_api_test, parallel_seed_test
from pytest import approx

import wattbid
from wattbid import InputError, market_env

SMALL = {"prosumers": 12, "generators": 1, "markets": 1, "battery_share": 0.5}
TOWNS = {
    "synthetic": SMALL | {"mechanism": "mid-market"},
    "rural3": {"mechanism": "reward-game", "agents": ["P52", "G1"]},
    "hierarchy": {"requests": None, "past_days": 2, "restarts": 1, "agents": ["P52", "P9"]},
}


@pytest.mark.parametrize("town", TOWNS)
@pytest.mark.slow
def test_pettingzoos_own_tests(town):
    parallel_api_test(market_env(town, **TOWNS[town]), num_cycles=100 if town == "synthetic" else 5)
    parallel_seed_test(lambda: market_env(town, **TOWNS[town]), num_cycles=10)


def play(env, actions, seed=None):
    seen, rewards = [env.reset(seed)[0]], []
    while env.agents:
        observations, reward, *_ = env.step(actions)
        seen.append(observations)
        rewards.append(reward)
    return seen, pd.DataFrame(rewards)


def test_an_episode_is_the_run_with_that_strategy():
    env = market_env(agents=["P9", "G1"], mechanism="uniform", local_fee=3)
    seen, rewards = play(env, {"P9": [0.1, 0], "G1": np.array([0, -0.5])}, seed=2)
    lies = [
        {"name": "markup", "margin": 0.1, "agents": "P9"},
        {"name": "withholding", "withheld": 0.5, "agents": "G1"},
    ]
    same = wattbid.run(mechanism="uniform", local_fee=3, strategy=lies, seed=2)
    assert rewards.sum().to_dict() == approx(same.participants["utility"][["P9", "G1"]].to_dict())
    assert env.model.results().summary["savings"] == approx(same.summary["savings"])

    table = pd.DataFrame([each["P9"] for each in seen], columns=env.observation_names)
    ordered = same.orders.query("id == 'P9'").groupby("time")["true_kwh"].sum()
    assert table["kwh"][:96].tolist() == approx(
        ordered.reindex(same.steps.index, fill_value=0).tolist(), abs=1e-6
    )
    assert table["hour"][:96].tolist() == (np.arange(96) / 4).tolist()
    assert table["utility"][1:].tolist() == approx(rewards["P9"].tolist(), abs=1e-4)
    assert table["stored_kwh"].max() > table["stored_kwh"][0] == 0


def test_an_agent_sees_nothing_of_rivals_that_do_not_trade():
    seen = [
        play(market_env("synthetic", ["P1"], generator_cost=cost, **SMALL), {})[0]
        for cost in (70, 90)
    ]
    assert np.array_equal(*([step["P1"] for step in each] for each in seen))


def test_mistakes_are_named():
    env = market_env("synthetic", ["P1"], **SMALL)
    with pytest.raises(InputError, match="Call reset"):
        env.step({})
    env.reset()
    for actions, message in [
        ({"P2": [0, 0]}, "unknown agent 'P2'"),
        ({"P1": [np.nan, 0]}, "P1 needs a margin"),
        ({"P1": 1}, "P1 needs"),
    ]:
        with pytest.raises(InputError, match=message):
            env.step(actions)
    assert env.model.steps_done == 0
    with pytest.raises(InputError, match="unknown agent 'P0'"):
        market_env(agents=["P0"])
    with pytest.raises(InputError, match="G1 sells only a day ahead"):
        market_env("hierarchy", ["G1"])


def test_without_the_extra_it_says_how_to_get_it(monkeypatch):
    monkeypatch.delitem(sys.modules, "wattbid.experiments.environment", raising=False)
    monkeypatch.setitem(sys.modules, "pettingzoo", None)
    with pytest.raises(InputError, match=r"\[rl\]"):
        market_env()


@pytest.mark.slow
def test_the_example_learner_finds_the_lie_only_where_there_is_one(examples):
    learn = runpy.run_path(examples / "learn_to_lie.py")["learn"]
    margin, lying, truthful = learn("vcg-per-bid", episodes=10)
    assert (margin > 0, lying > 1.2 * truthful) == (True, True)
    assert learn("vcg", episodes=10)[0] == 0
