"""A run goes on after a copy, a pickle or an exception."""

import pickle
import signal
import subprocess
import sys
from copy import deepcopy
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import wattbid
from tests.mesa_habits.towns import (
    LEARNERS,
    SMALL,
    TOWNS,
    assert_same,
    build,
    each_town,
    finished,
    undisturbed,
)
from wattbid import ExchangeCentre, MarketModel, PluginError, Prosumer
from wattbid.agents.strategies import STRATEGIES
from wattbid.mechanisms import MECHANISMS


@each_town
@pytest.mark.parametrize("time", [1, 48.5])
@pytest.mark.slow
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
@pytest.mark.slow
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
@pytest.mark.slow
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
