import json

import pytest
from pytest import approx

from wattbid import MarketModel, load_scenario
from wattbid.mechanisms import MECHANISMS
from wattbid.viz import chart_views, map_view, text_views
from wattbid.viz.session import Session


@pytest.fixture
def session():
    return Session(load_scenario())


def test_it_opens_on_the_sunniest_step(session, day):
    assert session.model.steps_done == day.steps["renewable_kwh"].argmax() + 1
    assert map_view.frame(session.model, session.selected)["matches"]


def test_a_change_replays_to_the_same_moment_and_reset_keeps_it(session):
    opening = session.model.steps_done
    session.step()
    session.change("mechanism", "vcg-per-bid")
    assert session.model.steps_done == opening + 1
    session.reset()
    assert session.model.steps_done == opening
    assert session.model.settings.mechanism.name == "vcg-per-bid"


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("markets", "500", "Must be at most 124"),
        ("markets", "", "Must be a valid integer"),
        ("balance", "9", "Must be from 1 to the number of markets"),
        ("start", "2030-01-01", "2030-01-01 is outside the data"),
        ("days", "400", "The data ends on"),
        ("mechanism", "vgc", "Unknown mechanism"),
        ("town", "/etc/town.toml", "Unknown scenario"),
        ("prosumers", "9", "There is no control"),
    ],
)
def test_a_refused_change_keeps_the_run(session, key, value, message):
    model, controls = session.model, session.controls
    session.change(key, value)
    assert (session.model, session.controls) == (model, controls)
    assert session.refusal["key"] == key
    assert session.refusal["message"].startswith(message)


def test_fewer_markets_pull_the_balance_factor_down(session):
    session.change("balance", "3")
    session.change("markets", "2")
    assert (session.model.settings.markets, session.model.settings.balance) == (2, 2)


def test_the_controls_show_a_scenarios_liars():
    session = Session(load_scenario(strategy={"name": "untrue-ratio", "share": 0.5, "ratio": 2}))
    values = {field["key"]: field["value"] for field in session.controls.fields()[2]["fields"]}
    assert values == {
        "who": "share",
        "share": 0.5,
        "strategy": "untrue-ratio",
        "strategy.ratio": 2,
        "strategy.side": "sell",
    }


def test_the_verdict_on_a_lie_equals_a_second_run():
    def first_step(liar, ratio):
        lie = {"name": "untrue-ratio", "ratio": ratio, "agents": liar}
        model = MarketModel(mechanism="vcg-per-bid", strategy=lie, restarts=1)
        model.step()
        return model

    verbs = set()
    for liar, ratio in ("G1", 1.1), ("G3", 1.2), ("G5", 1.1), ("G6", 2):
        lying, honest = (first_step(liar, each).participant(liar) for each in (ratio, 1))
        verdict = text_views.inspector(lying.model, lying._index)["verdict"]
        _, verb, _, cents, *_ = verdict.split()
        gain = float(cents) * {"gains": 1, "costs": -1}[verb]
        assert gain == approx(lying.utility - honest.utility, abs=0.005)
        verbs.add(verb)
    assert verbs == {"gains", "costs"}


def test_charts_slide_over_a_long_run():
    model = MarketModel(days=3, mechanism="grid-only")
    model.run_model()
    load = chart_views.energy(model)["series"][0]["values"]
    assert load == approx(model.results().steps["load_kwh"].tail(192).tolist(), abs=1e-3)


@pytest.mark.parametrize("mechanism", [n for n in MECHANISMS if MECHANISMS[n]._clears_towns()])
def test_every_mechanism_can_be_shown_with_a_liar(mechanism):
    lie = {"name": "untrue-ratio", "side": "both", "ratio": 1.1}
    town = {"prosumers": 40, "markets": 1, "generators": 2}
    session = Session(load_scenario("synthetic", mechanism=mechanism, strategy=lie, **town))
    model = session.model
    views = [text_views.inspector(model, agent) for agent in range(len(model.agents))]
    json.dumps([views, session.controls.fields(), text_views.header(model)], allow_nan=False)
    assert bool(map_view.frame(model, 0)["matches"]) == (mechanism != "grid-only")


def test_a_mechanisms_settings_become_controls(session):
    session.change("mechanism", "ama")
    session.change("mechanism.strict", "true")
    fields = {field["key"]: field for field in session.controls.fields()[1]["fields"]}
    assert list(fields["mechanism.payment"]["options"])[:2] == ["random", "midpoint"]
    assert session.model.settings.mechanism.strict is True
    session.change("mechanism", "pay-as-bid")
    session.change("mechanism.k", "3")
    assert session.refusal["message"].startswith("Must be less than or equal to 1")
