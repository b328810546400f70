import runpy
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pettingzoo.test import parallel_api_test, parallel_seed_test
from pytest import approx

import wattbid
from wattbid import InputError, InputWarning, market_env

SMALL = {"prosumers": 12, "generators": 1, "markets": 1, "battery_share": 0.5}
TOWNS = {
    "synthetic": SMALL | {"mechanism": "mid-market"},
    "rural3": {"mechanism": "reward-game", "agents": ["P52", "G1"]},
    "hierarchy": {"requests": None, "past_days": 2, "restarts": 1, "agents": ["P52", "P9"]},
}


@pytest.mark.parametrize("town", TOWNS)
@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:reset ignores an unknown option 'options'")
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


def test_episodes_can_differ_and_an_unknown_option_is_named():
    env = market_env("synthetic", ["P1"], mechanism="uniform", **SMALL)
    env.reset(seed=3, options={"start": "2016-01-15", "days": 2})
    while env.agents:
        env.step({})
    same = wattbid.run(
        "synthetic", mechanism="uniform", seed=3, start="2016-01-15", days=2, **SMALL
    )
    assert env.model.results().summary["savings"] == approx(same.summary["savings"])
    with pytest.warns(InputWarning, match="unknown option 'day'. Did you mean 'days'"):
        env.reset(options={"day": 3})
    assert (len(env.model.times), str(env.model.settings.start)) == (96, "2016-06-15")
    with pytest.raises(InputError, match="start: 2030-01-01 is outside the data"):
        env.reset(seed=9, options={"start": "2030-01-01"})
    assert env.reset()
    assert env.model.settings.seed == 3


@pytest.mark.filterwarnings("error::wattbid.InputWarning")
@pytest.mark.parametrize(
    "changes", [{}, {"mechanism": "pay-as-bid", "flexible": "batteries", "local_fee": 30}], ids=str
)
def test_any_play_stays_within_finite_bounds_and_the_state_holds_all_observations(changes):
    env, rng = (
        market_env("synthetic", **SMALL | {"mechanism": "mid-market"} | changes),
        np.random.default_rng(0),
    )
    space = env.observation_space("P1")
    assert (space.is_bounded(), (space.low < space.high).all()) == (True, True)
    for seed, start in enumerate(["2016-01-15", "2016-07-15"]):
        env.reset(seed, {"start": start})
        while env.agents:
            seen = env.step({name: rng.choice([-1, 0, 3], 2) for name in env.agents})[0]
            assert np.array_equal(env.state(), np.concatenate(list(seen.values())))
            assert env.state() in env.state_space
    assert env.observation_space("G1") == space


def test_a_price_beyond_the_bounds_is_cut_with_a_warning():
    wild = {"name": "markup", "margin": 1000, "agents": "G1", "side": "sell"}
    keen = {"name": "untrue-ratio", "ratio": 900, "side": "buy"}
    env = market_env(
        "synthetic", ["P1"], strategy=[wild, keen], **SMALL | {"mechanism": "own-price"}
    )
    env.reset()
    with pytest.warns(InputWarning, match="market_price was beyond its bounds"):
        seen = env.step({})[0]
    assert seen["P1"] in env.observation_space("P1")


@pytest.mark.parametrize(
    "changes", [{}, {"flexible": "batteries"}, {"vat": 0.2, "premium": 3}], ids=str
)
def test_a_battery_does_not_deliver_what_was_overstated(changes):
    """A has 4 kWh at noon and wants to store 3. It offers four times the rest, and sells it all."""
    case = Path(__file__).parent.parent / "market/cases/overstated_battery/scenario.toml"
    env = market_env(case, ["A"], **changes)
    rewards = play(env, {"A": [0, 3]})[1]
    results = env.model.results()
    assert results.summary["overrun_kwh"] > 2
    assert results.summary["grid_import_kwh"] >= results.summary["overrun_kwh"] - 1e-9
    assert rewards["A"].sum() == approx(results.bills["savings"]["A"])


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
