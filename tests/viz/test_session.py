import json
import re
import shutil
import threading

import numpy as np
import pytest
from pytest import approx

from wattbid import init, load_scenario, regret
from wattbid.agents.strategies import ready_strategies
from wattbid.mechanisms import town_mechanisms
from wattbid.viz.dashboard import jobs
from wattbid.viz.dashboard.actions import act
from wattbid.viz.dashboard.layout import cards
from wattbid.viz.dashboard.pages import cheat, incentives, market_charts, town_map
from wattbid.viz.dashboard.pages.header import header
from wattbid.viz.dashboard.pages.inspector import inspector
from wattbid.viz.dashboard.pages.own_data.files import files
from wattbid.viz.dashboard.pages.own_data.roles import uploads_of
from wattbid.viz.dashboard.run import Run
from wattbid.viz.dashboard.session import PAGES, Session


@pytest.fixture
def session():
    return Session(load_scenario())


def test_it_opens_on_the_sunniest_step(session, day):
    assert session.run.model.steps_done == day.steps["renewable_kwh"].argmax() + 1
    assert town_map.frame(session.run, session.selected)["matches"]


def test_a_refusal_outlasts_a_replay_that_began_before_it(session):
    session._patience = 0
    session.change("mechanism", "uniform")
    session.change("balance", "7")
    assert session.job
    session.poll(None)
    assert (session.controls.scenario.mechanism.name, session.refusal["key"]) == (
        "uniform",
        "balance",
    )


def test_a_change_replays_to_the_same_moment_and_reset_keeps_it(session):
    opening = session.run.model.steps_done
    session.step()
    session.change("mechanism", "vcg-per-bid")
    assert session.run.model.steps_done == opening + 1
    session.reset()
    assert session.run.model.steps_done == opening
    assert session.run.model.settings.mechanism.name == "vcg-per-bid"


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("markets", "500", "Must be at most 100"),
        ("markets", "", "Must be a valid integer"),
        ("balance", "9", "Must be from 1 to the number of markets"),
        ("start", "2030-01-01", "2030-01-01 is outside the data"),
        ("days", "300", "Must be at most 31 here"),
        ("restarts", "999", "Must be at most 20 here"),
        ("mechanism", "vgc", "Unknown mechanism"),
        ("town", "/etc/town.toml", "Unknown scenario"),
        ("prosumers", "9", "There is no control"),
    ],
)
def test_a_refused_change_keeps_the_run(session, key, value, message):
    model, controls = session.run.model, session.controls
    session.change(key, value)
    assert (session.run.model, session.controls) == (model, controls)
    assert session.refusal["key"] == key
    assert session.refusal["message"].startswith(message)


def test_fewer_markets_pull_the_balance_factor_down(session):
    session.change("balance", "3")
    session.change("markets", "2")
    assert (session.run.model.settings.markets, session.run.model.settings.balance) == (2, 2)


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
        return Run(load_scenario(mechanism="vcg-per-bid", strategy=lie, restarts=1), 1, print)

    verbs = set()
    for liar, ratio in ("G1", 1.1), ("G3", 1.2), ("G5", 1.1), ("G6", 2):
        runs = [first_step(liar, each) for each in (ratio, 1)]
        lying, honest = (run.model.participant(liar) for run in runs)
        verdict = inspector(runs[0], lying._index)["verdict"]
        _, verb, _, cents, *_ = verdict.split()
        gain = float(cents) * {"gains": 1, "costs": -1}[verb]
        assert gain == approx(lying.utility - honest.utility, abs=0.005)
        verbs.add(verb)
    assert verbs == {"gains", "costs"}


def test_charts_slide_over_a_long_run():
    run = Run(load_scenario(days=3, mechanism="grid-only"), 288, lambda *_: None)
    load = market_charts.over_time(run, 1)["series"][0]["y"]
    assert load == approx(run.model.results().steps["load_kwh"].tail(192).tolist(), abs=1e-3)


@pytest.mark.parametrize("mechanism", town_mechanisms())
def test_every_mechanism_can_be_shown_with_a_liar(mechanism):
    lie = {"name": "untrue-ratio", "side": "both", "ratio": 1.1}
    town = {"prosumers": 40, "markets": 1, "generators": 2}
    session = Session(load_scenario("synthetic", mechanism=mechanism, strategy=lie, **town))
    views = [inspector(session.run, agent) for agent in range(len(session.run.model.agents))]
    for page in set(PAGES) - {"compare"}:
        act(session, "page", page)
        views.append(cards(session))
    shown = json.dumps([views, session.controls.fields(), header(session)], allow_nan=False)
    assert ("cannot be shown" in shown, session.notice) == (False, None)
    assert bool(town_map.frame(session.run, 0)["matches"]) == (mechanism != "grid-only")


def test_pages_that_clear_a_step_again_say_when_it_has_several_auctions():
    town = {"prosumers": 12, "markets": 1, "generators": 2, "mechanism": "continuous"}
    session = Session(load_scenario("synthetic", strategy="human", quotes=2, **town))
    assert "to an unknown gain" in json.dumps([inspector(session.run, n) for n in range(14)])
    for page in "why", "cheat":
        act(session, "page", page)
        assert "Set Quotes to 1" in json.dumps(cards(session))
    session.change("quotes", 1)
    assert "Set Quotes to 1" not in json.dumps(cards(session))


def test_a_mechanisms_settings_become_controls(session):
    session.change("mechanism", "ama")
    session.change("mechanism.strict", "true")
    fields = {field["key"]: field for field in session.controls.fields()[1]["fields"]}
    assert [value for value, _ in fields["mechanism.payment"]["options"]][:2] == [
        "random",
        "midpoint",
    ]
    assert session.run.model.settings.mechanism.strict is True
    session.change("mechanism", "pay-as-bid")
    session.change("mechanism.k", "3")
    assert session.refusal["message"].startswith("Must be less than or equal to 1")


def test_the_cheating_curves_peak_at_the_truth_only_under_vcg(session):
    act(session, "page", "cheat")
    curves = session.findings["curves"]
    sound, printed = curves.utility
    assert sound[curves.true] == approx(session.run.shown.utility[session.selected])
    assert sound.max() == approx(sound[curves.true])
    assert printed.max() > printed[curves.true] + 1


@pytest.mark.slow
def test_a_verdicts_scope_stands_beside_a_lie_outside_it(session):
    act(session, "page", "cheat")
    act(session, "audit", "two")
    _, truthful, *_, efficient, story = cheat.scorecard(session)["blocks"][0]["rows"][0]
    assert truthful["text"] == "stands only for sellers' prices"
    assert efficient["text"] == "stands only among one-to-one matchings"
    # In a bid matrix, a buyer's bid is its grid bill.
    outside = r"Outside that: B\d lowers its (bid|grid bill)"
    assert re.search(rf"trials, only for sellers' prices\. {outside}", story)


@pytest.mark.parametrize(("name", "side"), [("P91", "buy"), ("G1", "sell")])
def test_an_agent_is_made_to_tell_the_lie_that_suits_its_side(session, name, side):
    for each in "G2", "G2", "P91", "P91", name:  # each second press stops the lying
        session.select(session.run.names.index(each))
        act(session, "lie")
    seat = session.run.seat(session.selected)
    told, true = seat.mean_price(seat.report), seat.mean_price(seat.truth)
    assert (seat.sells, told > true, told != true) == (side == "sell", side == "sell", True)


def test_the_totals_follow_the_slider(session):
    earlier = Session(load_scenario())
    earlier.replay(earlier.controls, 30)
    latest = header(session)["figures"]
    act(session, "show", 30)
    for each in session, earlier:
        each.page = "savings"
    assert header(session)["figures"] == header(earlier)["figures"] != latest
    assert cards(session) == cards(earlier)
    assert market_charts.utilities(session.run, 0, True) == market_charts.utilities(
        earlier.run, 0, True
    )


def test_no_menu_or_label_is_in_code():
    def words(session):
        for field in (each for group in session.controls.fields() for each in group["fields"]):
            yield field["label"]
            yield from (label for _, label in field.get("options", ()))

    shown, session = set(), Session(load_scenario("hierarchy", strategy="zip", restarts=1))
    for key, names in ("mechanism", town_mechanisms()), ("strategy", ready_strategies()):
        for name in names:
            session.controls = session.controls.changed(key, name)
            shown |= set(words(session))
    assert {each for each in shown if len(each) < 3 or not each[0].isupper() or "_" in each} == {
        "No"
    }
    field = session.controls.fields()[1]["fields"][0]
    grouped = [name for _, options in field["groups"] for name, _ in options]
    assert (sorted(grouped), len(field["groups"])) == (sorted(town_mechanisms()), 6)


@pytest.mark.parametrize("step", [1, 41, 80])
def test_supply_and_demand_cross(step):
    run = Run(load_scenario(), step, lambda *_: None)
    for market in range(3):
        supply, demand = market_charts.supply_and_demand(run, market)["series"][:2]
        # By rising price, supply starts at or below demand and ends at or above it.
        assert (supply["y"][0], supply["y"][-1]) == (demand["y"][-1], demand["y"][0])
        assert supply["x"][0] == demand["x"][0] == 0


def test_a_large_towns_charts_count_every_agent():
    run = Run(load_scenario("synthetic", prosumers=900, restarts=1), 41, lambda *_: None)
    chart, utility = market_charts.utilities(run, 0, False), run.shown.utility
    counts = np.sum([each["y"] for each in chart["series"]], axis=0)
    edges = [-np.inf, *(float(label) for _, label in chart["ticks"]), np.inf]
    assert counts.tolist() == np.histogram(utility[abs(utility) > 1e-9], edges)[0].tolist()
    assert np.count_nonzero(counts) >= 4
    assert chart["remark"].startswith(f"{len(utility) - counts.sum():.0f} of 910")
    book, bought = run.report(0), run.shown.trading.outcome_of(0).kwh
    share = bought[~book.sells].sum() / book.kwh[~book.is_sell].sum()
    assert town_map.frame(run, 0)["served"][0] == approx(share, abs=0.005)


@pytest.mark.slow
def test_the_incentives_page_gives_what_the_commands_do():
    town = load_scenario("synthetic", prosumers=12, markets=1, generators=1, mechanism="uniform")
    session = Session(town)
    session.page, session.choices["judged"] = "incentives", {"uniform"}
    act(session, "regret")
    act(session, "game rule", "vcg-double")
    act(session, "equilibrium")
    [(_, first), (_, second), _, (_, curves)] = cards(session)
    [row] = first["blocks"][2]["rows"]
    found = regret("uniform", town=town, agents=[])
    assert (row[0], row[1]["text"]) == ("Uniform price", f"{found.regret['mean']:.0%}")
    assert second["blocks"][3]["rows"][0] == ["Efficiency", "100%", "100%"]
    assert curves["series"][0]["x"] == curves["series"][0]["y"]
    session.change("seed", "1")
    assert cards(session)[2][1]["series"] == []
    act(session, "game values", "30,20")
    act(session, "equilibrium")
    assert session.notice.startswith("Values: must be the lowest and then the highest")


def test_long_work_can_be_cancelled_and_has_a_limit(monkeypatch):
    session, threads = Session(load_scenario(), patience=0), threading.active_count()
    model = session.run.model
    session.change("mechanism", "reward-game")
    job = session.job
    act(session, "cancel")
    job.poll(None)
    assert (session.run.model, threading.active_count(), job.share < 0.9) == (model, threads, True)
    monkeypatch.setattr(jobs, "_MOST_SECONDS", 0)
    act(session, "compare")
    session.poll(None)
    assert session.notice.startswith("This takes over 0 s")


def test_two_quick_changes_both_count():
    session = Session(load_scenario(), patience=0)
    session.change("mechanism", "uniform")
    session.change("markets", "2")
    session.step()
    session.poll(None)
    assert session.run.position == 42
    assert (session.run.model.settings.mechanism.name, session.run.model.settings.markets) == (
        "uniform",
        2,
    )


def test_malformed_actions_change_nothing(session):
    controls = session.controls
    for key in "select", "show", "trade", "change", "page", "lesson", "bid", "island", "nonsense":
        for value in None, "x", [], ["mechanism", {"name": "pma"}], {"a": 1}, float("inf"):
            act(session, key, value)
    assert (session.controls, session.page) == (controls, "market")


def test_an_uploaded_scenario_reaches_only_the_uploads(session, tmp_path):
    outside, uploads = init(tmp_path), uploads_of(session)
    for path in f"{outside.parent}/", "../" * 9 + f"{outside.parent}/":
        (uploads.folder / "s.toml").write_text(
            outside.read_text().replace('"participants', f'"{path}participants')
        )
        uploads.sizes["s.toml"] = 1
        act(session, "uploaded", {"zone": "UTC", "error": ""})
        assert session.findings["community"].startswith("participants.csv: cannot be read")
    for file in tmp_path.glob("*.csv"):
        shutil.copy(file, uploads.folder)
    act(session, "uploaded", {"zone": "UTC", "error": ""})
    assert "uses load.csv, participants.csv, prices.csv and pv.csv." in str(files(session))
    act(session, "run uploads")
    session.change("participants", str(tmp_path / "participants.csv"))
    assert (len(session.run.town.ids), "no control" in session.refusal["message"]) == (
        6,
        True,
    )


def upload(session, contents):
    uploads = uploads_of(session)
    for name, content in contents.items():
        uploads.sizes[name] = (uploads.folder / name).write_bytes(content)
    act(session, "uploaded", {"zone": "UTC", "error": ""})


@pytest.mark.parametrize("content", [b"PK\x03\x04cut short", bytes(range(256)), b"%PDF\0\0\1", b""])
@pytest.mark.parametrize("others", [{}, {"homes.csv": b"id\nH1\n"}])
def test_a_corrupt_upload_is_named(content, others):
    session = Session(load_scenario("synthetic", prosumers=12, markets=1))
    upload(session, others | {"meters.xlsx": content})
    assert session.findings["community"].startswith("meters.xlsx: ")


@pytest.mark.slow
def test_uploaded_results_are_in_words_and_under_no_other_towns_figures(session, tmp_path):
    act(session, "page", "data")
    upload(session, {file.name: file.read_bytes() for file in init(tmp_path).parent.iterdir()})
    answer = json.dumps(cards(session)[0])
    assert "Uniform price" in answer
    assert not re.search(r"-key|\buniform\b", answer)
    assert "do not apply to the results below" in header(session)["remark"]
    act(session, "run uploads")
    act(session, "page", "data")
    assert header(session)["remark"] is None


@pytest.mark.parametrize(
    ("typed", "ends"),
    [("8 to 32", (8, 32)), ("8,32", (8, 32)), ("8,5–32", (8.5, 32)), (" -2 - -1", (-2, -1))],
)
def test_a_range_can_be_typed_as_people_write_it(typed, ends):
    assert incentives._range(typed, "values") == ends


def test_every_page_is_in_the_scenarios_currency_and_names_its_fee():
    session = Session(load_scenario("hierarchy", currency="£", local_fee=4, requests=None))
    session.choices["compared"] = {"uniform"}
    for page in [page for page in PAGES if page != "lessons"]:  # those have towns of their own
        act(session, "page", page)
        shown = json.dumps([header(session), cards(session)], ensure_ascii=False)
        assert "4 p/kWh" in shown
        assert not re.search(r"€|\bct\b", shown), page
