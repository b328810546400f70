"""What a Mesa user does to an agent or a model works, or raises."""

import pickle
import signal
import subprocess
import sys
from copy import deepcopy
from functools import cache
from pathlib import Path

import mesa
import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from pytest import approx

import wattbid
from wattbid import (
    ExchangeCentre,
    Generator,
    InputError,
    InputWarning,
    MarketModel,
    Order,
    PluginError,
    Prosumer,
)
from wattbid.agents.strategies import STRATEGIES
from wattbid.mechanisms import MECHANISMS

SMALL = {"scenario": "synthetic", "prosumers": 20, "markets": 2, "generators": 2, "restarts": 1}
LEARNERS = {"name": "roth-erev", "share": 0.5}
TOWNS = {
    "auction": SMALL | {"mechanism": "uniform", "strategy": LEARNERS, "battery_start": 0.5},
    "lines": {"mechanism": "nodal", "derating": 0.06, "restarts": 1},
    "reward-game": SMALL | {"mechanism": "reward-game", "pv_share": 0.7, "generators": 6},
    "hierarchy": {
        "scenario": "hierarchy",
        "requests.e_min": 0.2,
        "mechanism": "vcg",
        "past_days": 2,
        "restarts": 1,
        "generators": 2,
        "generator_cost": (5, 8),
        "strategy": {"name": "zi-c", "agents": ["P52", "G2"]},
    },
}
each_town = pytest.mark.parametrize("town", TOWNS)


def build(town, prosumer=Prosumer, generator=Generator, **settings):
    classes = {"prosumer_class": prosumer, "generator_class": generator}
    usual = (prosumer, generator) == (Prosumer, Generator)
    return (MarketModel if usual else type("Town", (MarketModel,), classes))(
        **TOWNS[town] | settings
    )


def finished(model):
    # Not `run_model`, which would hang if the clock had stopped.
    model.run_for(96)
    assert (model.steps_done, model.running) == (96, False)
    return model.results()


@cache
def undisturbed(town):
    return finished(build(town))


def assert_same(ours, theirs):
    assert ours.summary | {"seconds": 0} == approx(theirs.summary | {"seconds": 0})
    for table in "steps", "participants", "lines", "microgrids", "days", "trades", "requests":
        assert_frame_equal(getattr(ours, table), getattr(theirs, table))
    assert len(ours.ledger) == len(theirs.ledger)


def dealings(results, name, since):
    """An agent's entries with anyone in the town, from a step on."""
    entries = results.ledger.query("source == @name or target == @name")
    inside = "sale", "purchase", "supply", "feed_in", "export_right", "commitment"
    return entries[entries["flow"].isin(inside) & (entries["time"] >= results.steps.index[since])]


@each_town
def test_a_removed_agent_stops_trading(town):
    before = undisturbed(town)
    traders = before.participants.loc[lambda t: [len(dealings(before, n, 40)) > 0 for n in t.index]]
    names = traders.reset_index().groupby("kind")["id"].first().tolist()
    assert len(names) == 2
    model = build(town, absences=[{"name": names[0], "at": 12, "hours": 1}])
    model.run_for(40)
    for name in names:
        model.participant(name).remove()
    after = finished(model)
    assert [len(dealings(after, name, 40)) for name in names] == [0, 0]
    assert after.summary["agents"] == before.summary["agents"] - 2
    assert after.summary["load_kwh"] == approx(before.summary["load_kwh"])
    with pytest.raises(InputError, match="was removed for good"):
        model.participant(names[0]).present = True


@each_town
def test_a_removed_exchange_closes_its_market(town):
    model = build(town)
    model.exchanges[1].remove()
    bought = [
        r.participants.groupby("market")["bought_kwh"].sum()
        for r in (undisturbed(town), finished(model))
    ]
    assert bought[0][1] > bought[1][1] == 0
    assert bought[1][0] > 0


def test_a_controller_goes_only_with_all_other_agents():
    model = build("hierarchy")
    with pytest.raises(InputError, match=r"cannot be removed. To cut it off, set its islanded"):
        model.controller("M0").remove()
    model.remove_all_agents()
    assert len(model.agents) == 0
    with pytest.raises(InputError, match="cannot go on without its controllers"):
        model.step()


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
def test_an_agent_that_forms_its_usual_orders_changes_nothing(town):
    class Careful(Prosumer):
        def form_orders(self, orders):
            yield from orders

    assert_same(finished(build(town, Careful)), undisturbed(town))


@each_town
def test_an_agents_own_orders_are_the_truth(town):
    class Thrifty(Prosumer):
        """Wants half of its load, at half of its tariff."""

        def form_orders(self, orders):
            if self.load_kwh <= self.renewable_kwh:
                return orders
            return [Order(self.name, "buy", self.load_kwh / 2, self.retail_price / 2)]

    model = build(town, Thrifty)
    model.run_for(50)
    short = [each for each in model.agents_by_type[Thrifty] if each.load_kwh > each.renewable_kwh]
    assert short
    for home in short:
        assert home.true_orders == [(home.name, "buy", home.load_kwh / 2, home.retail_price / 2)]
        assert home.utility == approx(home.traded_kwh * home.retail_price / 2 + home.payment)
    bought = model.results().steps["local_kwh"].sum()
    assert bought != approx(undisturbed(town).steps["local_kwh"][:50].sum())


def test_a_home_that_sells_what_it_lacks_buys_it_from_the_grid():
    class Reseller(Prosumer):
        def form_orders(self, orders):
            return [Order(self.name, "sell", 5, 0)] if self.name == "P1" else orders

    row = finished(build("lines", Reseller, derating=1)).participants.loc["P1"]
    assert row["sold_kwh"] > 0 > row["savings"]
    lacking = row["load_kwh"] + row["sold_kwh"] - row["renewable_kwh"]
    assert 0 < lacking == approx(row["grid_import_kwh"] - row["grid_export_kwh"])


@pytest.mark.parametrize(
    ("base", "answer", "message"),
    [
        (Prosumer, lambda name: None, "agent P1: form_orders.. must return a list of Orders"),
        (Prosumer, lambda name: [(name, "buy", 1, 1)], "must return a list of Orders"),
        (Prosumer, lambda name: [Order("P2", "buy", 1, 1)], "each order the id 'P1'"),
        (Prosumer, lambda name: [Order(name, "bid", 1, 1)], "the side 'buy' or 'sell'"),
        (Prosumer, lambda name: [Order(name, "buy", -1, 1)], "'P1' has an order of -1 kWh"),
        (Prosumer, lambda name: [Order(name, s, 1, 1) for s in ("buy", "sell")], "buys and sells"),
        (Prosumer, lambda name: 1 / 0, "agent P1 raised ZeroDivisionError"),
        (Generator, lambda name: [Order(name, "buy", 1, 1)], "the side 'sell'"),
        (Generator, lambda name: [Order(name, "sell", 9, 1)], "offers 9 kWh, but it can make 2.5"),
    ],
)
def test_orders_that_cannot_stand_are_refused(base, answer, message):
    faulty = type("Faulty", (base,), {"form_orders": lambda self, orders: answer(self.name)})
    with pytest.raises(InputError, match=message):
        build("auction", **{base.kind: faulty}).step()


@pytest.mark.parametrize(
    ("base", "name"),
    [(Prosumer, name) for name in ("retail_price", "load_kwh", "stored_kwh", "strategy")]
    + [(Generator, "cost"), (Generator, "true_orders")],
)
def test_an_override_that_cannot_count_is_refused(base, name):
    for value in 20, property(lambda self: 20):
        with pytest.raises(InputError, match=f"Mine overrides {name}, which would change nothing"):
            build("auction", **{base.kind: type("Mine", (base,), {name: value})})


def test_generators_form_no_orders_in_a_hierarchy():
    own = type("Mine", (Generator,), {"form_orders": lambda self, orders: []})
    assert finished(build("auction", generator=own)).summary["dispatched_kwh"] == 0
    with pytest.raises(InputError, match=r"Mine.form_orders cannot count in a hierarchy"):
        build("hierarchy", generator=own)


@each_town
@pytest.mark.parametrize("time", [1, 48.5])
def test_a_copy_goes_on_as_the_model_does(town, time):
    model = build(town)
    model.run_until(time)
    for each in deepcopy(model), pickle.loads(pickle.dumps(model)), model:
        assert_same(finished(each), undisturbed(town))


def test_a_pickle_made_within_a_step_goes_on_in_another_process(tmp_path):
    model = build("hierarchy")
    model.run_until(48.5)
    (tmp_path / "model").write_bytes(pickle.dumps(model))
    code = "import pickle; m = pickle.load(open('model', 'rb')); m.run_for(96); "
    code += "print(m.results().summary['savings'])"
    savings = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path)
    assert float(savings) == approx(undisturbed("hierarchy").summary["savings"])


@each_town
@pytest.mark.parametrize("method", ["step", "form_orders"])
def test_a_copy_made_by_an_agent_goes_on_too(town, method):
    copies = []

    def copy_once(self, *orders):
        if self.model.steps_done == 48 and not copies:
            copies.append(deepcopy(self.model))
        return orders and orders[0]

    model = build(town, type("Curious", (Prosumer,), {method: copy_once}))
    model.run_for(49)
    assert_same(finished(copies[0]), undisturbed(town))


class Interrupter:
    """Raises KeyboardInterrupt once so many lines of Wattbid's code have run."""

    def __init__(self):
        self._package = str(Path(wattbid.__file__).parent)

    def run_for(self, model, steps, lines):
        self._lines = lines
        before = sys.gettrace()
        sys.settrace(self._on_call)
        try:
            model.run_for(steps)
        except KeyboardInterrupt:
            return True
        finally:
            sys.settrace(before)
        return False

    def _on_call(self, frame, event, _):
        return self._on_line if frame.f_code.co_filename.startswith(self._package) else None

    def _on_line(self, frame, event, _):
        self._lines -= event == "line"
        if not self._lines and event == "line":
            raise KeyboardInterrupt
        return self._on_line


@each_town
def test_ctrl_c_at_any_line_changes_no_figure(town):
    # This is no signal, so it would not wait for a learner. These strategies only draw.
    settings = {"strategy": {"name": "zi-c", "share": 0.3}}
    model, stops = build(town, **settings), 0
    interrupter, rng, patience = Interrupter(), np.random.default_rng(0), 300
    while (before := model.steps_done) < 96:
        stops += interrupter.run_for(model, 1, lines=rng.integers(1, patience))
        assert model.time == model.steps_done or model.steps_done == 96
        # Long enough to get through a step in the end, however many lines that takes.
        patience = 3 * patience if model.steps_done == before else 300
        assert patience < 1e9
    assert stops > 200
    assert_same(finished(model), finished(build(town, **settings)))


@pytest.mark.parametrize("presses", [1, 2])
def test_ctrl_c_waits_for_a_learner_unless_it_is_pressed_twice(presses):
    left, lessons = [presses], []

    class Disturbed(STRATEGIES["roth-erev"]):
        def learn(self, feedback, rng):
            for _ in range(left.pop() if left and len(lessons) == 40 else 0):
                signal.raise_signal(signal.SIGINT)
            lessons.append(super().learn(feedback, rng))

    model = build("auction", strategy=LEARNERS | {"name": Disturbed()})
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            model.run_for(96)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)
    assert len(lessons) == (41 if presses == 1 else 40)
    if presses == 1:
        assert_same(finished(model), undisturbed("auction"))


@each_town
def test_after_a_rule_has_failed_the_run_goes_on_under_another(town):
    class Broken(MECHANISMS["uniform"]):
        def clear(self, book, rng):
            raise RuntimeError

    model = build(town)
    model.run_for(48)
    usual, model.mechanism = model.mechanism, Broken()
    for _ in range(2):
        with pytest.raises(PluginError):
            model.run_for(5)
    assert model.time == model.steps == model.steps_done == len(model.results().steps) == 48
    model.mechanism = usual
    model.run_for(5)
    assert model.time == model.steps == model.steps_done == 53
    assert_same(finished(model), undisturbed(town))


@each_town
def test_removing_the_agent_that_failed_mends_the_step(town):
    class Faulty(Prosumer):
        def form_orders(self, orders):
            return 1 / 0 if (self.name, self.model.steps_done) == ("P2", 48) else orders

    mended, sound = build(town, Faulty), build(town)
    with pytest.raises(PluginError, match="agent P2 raised ZeroDivisionError"):
        mended.run_for(96)
    sound.run_for(48)
    for model in mended, sound:
        model.participant("P2").remove()
    assert_same(finished(mended), finished(sound))


def test_an_agent_can_look_up_those_built_before_it():
    class Exchange(ExchangeCentre):
        def __init__(self, model, market):
            super().__init__(model, market)
            self.first = model.participant("P1")

    town = type("Town", (MarketModel,), {"exchange_class": Exchange})(**SMALL)
    assert town.exchanges[0].first.name == "P1"


@pytest.mark.parametrize("at", [48, 96])
def test_every_agent_takes_each_step_once_although_one_raises(at):
    class Counting(Prosumer):
        count = 0

        def step(self):
            self.count += 1
            if (self.name, self.count) == ("P3", at):
                raise KeyboardInterrupt

    model = build("auction", Counting)
    with pytest.raises(KeyboardInterrupt):
        model.run_model()
    model.run_model()
    assert set(model.agents_by_type[Counting].get("count")) == {96}
    assert_same(model.results(), undisturbed("auction"))


def test_the_clock_survives_an_exception_in_a_subclasss_own_step():
    class Town(MarketModel):
        def step(self):
            super().step()
            if self.steps_done == 10:
                raise ValueError("mine")

    model = Town(**TOWNS["auction"])
    with pytest.raises(ValueError, match="mine"):
        model.run_for(20)
    assert_same(finished(model), undisturbed("auction"))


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
