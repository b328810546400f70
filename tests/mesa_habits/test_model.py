"""Changing the mechanism, batch runs and data collectors."""

import pickle

import mesa
import numpy as np
import pytest
from pytest import approx

import wattbid
from tests.mesa_habits.towns import (
    SMALL,
    TOWNS,
    assert_same,
    build,
    each_town,
    finished,
    undisturbed,
)
from wattbid import ExchangeCentre, InputError, InputWarning, MarketModel


@each_town
def test_a_new_mechanism_holds_from_the_next_step(town):
    model = build(town, **({"requests.e_min": 1e6} if town == "hierarchy" else {}))
    model.run_for(44)
    first, model.mechanism = model.mechanism, "grid-only"
    assert model.results().summary["mechanism"] == first.name
    model.run_for(4)
    model.mechanism = first
    model.run_for(4)
    results = model.results()
    assert (results.steps["local_kwh"][40:] > 0).tolist() == [True] * 4 + [False] * 4 + [True] * 4
    assert [each["from_step"] for each in results.summary["mechanisms"]] == [0, 44, 48]


@pytest.mark.parametrize("name", ["reward-game", "uniform", "nodal"])
@pytest.mark.parametrize("town", ["reward-game", "lines"])
def test_a_mechanism_assigned_at_the_start_is_the_scenarios(town, name):
    assigned, given = build(town), build(town, mechanism=name)
    assigned.mechanism = name
    for model in assigned, given:
        model.run_for(36)
    assert assigned.settings == given.settings
    assert_same(assigned.results(), given.results())


def test_a_step_that_has_opened_keeps_its_mechanism(tmp_path):
    model = build("reward-game")
    model.run_until(48.5)
    model.mechanism = {"name": "grid-only"}
    model.run_until(50)
    results = model.results()
    assert (results.steps["local_kwh"][48:] > 0).tolist() == [True, False]
    assert results.summary["mechanisms"][1] == {"from_step": 49, "mechanism": "grid-only"}
    with pytest.warns(InputWarning, match="mechanism was changed during this run"):
        results.save(tmp_path)
    assert "under reward-game, then grid-only" in (tmp_path / "report.html").read_text("utf-8")


def test_only_a_towns_mechanism_can_be_assigned():
    model = build("auction")
    for choice, message in ("unifrom", "Did you mean 'uniform'"), ("vickrey", "cannot clear a"):
        with pytest.raises(InputError, match=f"mechanism: .*{message}"):
            model.mechanism = choice
    with pytest.raises(InputError, match="only the mechanism can change"):
        model.settings = wattbid.load_scenario(model.settings, days=2)
    model.settings = wattbid.load_scenario(model.settings, mechanism="ama")
    assert model.exchanges[0].mechanism.name == "ama"


def test_a_subclass_may_assign_its_mechanism_before_the_model_is_built():
    class Town(MarketModel):
        def __init__(self, mechanism):
            self.mechanism = mechanism
            super().__init__(**SMALL)

    assert finished(Town("ama")).summary["mechanism"] == "ama"
    town = type("Town", (MarketModel,), {"mechanism": "pma"})(**SMALL)
    assert town.settings.mechanism.name == "pma"
    town.mechanism = "cma"
    assert town.settings.mechanism.name == "cma"


@each_town
def test_batch_run_varies_settings_and_seeds(town):
    grid = {key: [value] for key, value in TOWNS[town].items()} | {"mechanism": ["vcg", "uniform"]}
    rows = mesa.batch_run(MarketModel, grid, rng=[3, 4], max_steps=12, display_progress=False)
    assert [(row["seed"], row["mechanism"]) for row in rows] == [
        (seed, name) for seed in (3, 4) for name in ("vcg", "uniform")
    ]
    model = build(town, seed=4, mechanism="uniform")
    model.run_for(12)
    assert rows[3]["savings"] == model.results().summary["savings"] != rows[1]["savings"]


def test_rng_is_the_seed():
    seeds = [MarketModel(**SMALL, rng=rng).settings.seed for rng in (None, 7, np.int64(7))]
    assert seeds == [0, 7, 7]
    drawn = {MarketModel(**SMALL, rng=np.random.default_rng(n)).settings.seed for n in (1, 1, 2)}
    assert len(drawn) == 2
    with pytest.raises(InputError, match="rng is another name for seed"):
        MarketModel(rng=1, seed=2)


def test_the_models_own_collector_follows_it_and_can_be_pickled():
    model = build("auction")
    assert model.datacollector.model_vars["savings"] == [0]
    model = pickle.loads(pickle.dumps(model))
    model.run_for(96)
    collected = model.datacollector.get_model_vars_dataframe()["local_kwh"]
    assert collected.diff()[1:].tolist() == approx(
        undisturbed("auction").steps["local_kwh"].tolist()
    )


@each_town
def test_every_agent_has_a_utility_to_collect(town):
    model = build(town, **({"mechanism": "vcg-double"} if town == "auction" else {}))
    collector = mesa.DataCollector(agent_reporters={"utility": "utility", "kind": "kind"})
    while model.running:
        model.step()
        collector.collect(model)
    table, summary = collector.get_agent_vars_dataframe(), model.results().summary
    by_kind = table.groupby("kind")["utility"].sum()
    assert by_kind["exchange"] == approx(summary["auctioneer"] - summary["line_charges"], abs=1e-6)
    totals = table.groupby("AgentID")["utility"].sum()
    assert model.agents.get("total_utility") == approx(totals.tolist(), abs=1e-6)
    if model.controllers:
        entries = model.results().ledger
        earned, paid = (
            entries[entries[end] == "M0"]["money"].sum() for end in ("source", "target")
        )
        assert model.controller("M0").total_utility == approx(earned - paid)


def test_a_subclass_may_keep_a_utility_of_its_own():
    class Exchange(ExchangeCentre):
        def __init__(self, model, market):
            super().__init__(model, market)
            self.utility = 7

    town = type("Town", (MarketModel,), {"exchange_class": Exchange})(**SMALL)
    assert town.exchanges[0].utility == 7
