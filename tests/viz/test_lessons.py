"""Each lesson's figure against runs of its own, and the guide's answer key against the page."""

import json
from pathlib import Path

import pytest
from pytest import approx

from wattbid import MarketModel, load_scenario, run
from wattbid.viz.dashboard.actions import act
from wattbid.viz.dashboard.layout import cards
from wattbid.viz.dashboard.pages.lessons import page
from wattbid.viz.dashboard.pages.lessons.catalogue import LESSONS
from wattbid.viz.dashboard.session import Session

GUIDE = " ".join((Path(__file__).parents[2] / "docs/teaching.md").read_text("utf-8").split())


def of_g1(scenario, **settings):
    return run(scenario, **settings).participants.loc["G1", "savings"]


def welfare(scenario):
    (model := MarketModel(scenario)).step()
    _, drawn = model.day_ahead["bundles"]
    return sum(p * outcome.details["welfare"] for p, outcome in drawn.lottery or [(1, drawn)])


# How to find the figure without the page, and what the moral takes for granted.
CHECKS = [
    (lambda town: of_g1(town) - of_g1(town, strategy=()), lambda a, b: a <= 0 < b),
    (of_g1, lambda a, b: abs(a) < 0.5 < b),
    (lambda town: run(town).summary["wait_seconds"], lambda a, b: 10 * a < b),
    (welfare, lambda a, b: a > 2 * b),
    (lambda town: run(town).summary["export_revenue"], lambda a, b: a > 100 > 1e-6 > b),
    (lambda town: run(town).summary["cash_savings"], lambda a, b: a > 2 * b),
]


@pytest.mark.parametrize("number", range(len(LESSONS)))
@pytest.mark.slow
def test_a_lesson_says_what_happens_and_can_be_undone(number):
    lesson, (measure, holds), session = LESSONS[number], CHECKS[number], Session(load_scenario())
    act(session, "lesson", number)
    opening, preset = cards(session), session.controls.scenario
    [press] = opening[3][1]["blocks"][1]["inputs"]
    act(session, press["key"], press["value"])
    (_, head), (_, left), (_, middle), (_, right) = shown = cards(session)
    json.dumps(shown, allow_nan=False)
    before, after = page._before[number], session.findings["lesson"][1]
    expected = measure(preset), measure(session.controls.scenario)
    assert (before.figure, after.figure) == approx(expected, abs=1)
    assert holds(*expected)
    assert (left["span"], left["label"], right["label"]) == (right["span"], "Before", "After")
    assert middle["blocks"][2]["text"] == lesson.answered(before, after)
    assert lesson.answered(before, after) in GUIDE
    undo = head["tools"][0]
    act(session, undo["key"], undo["value"])
    assert (undo["label"], cards(session), session.controls.scenario) == ("Undo", opening, preset)


def test_other_settings_get_their_figure_but_not_the_lessons_answer():
    act(session := Session(load_scenario()), "lesson", 5)
    act(session, "change", ["local_fee", "5"])
    headline, _, remark = cards(session)[2][1]["blocks"]
    assert headline["text"].endswith(f"€{run(local_fee=5).summary['cash_savings'] / 100:.2f}")
    assert "as you have changed them" in remark["text"]
    act(session, "change", ["retail_fee", ""])
    assert "needs a retail fee" in cards(session)[3][1]["blocks"][0]["text"]
    act(session, "change", ["town", "synthetic"])
    assert len(cards(session)) == len(LESSONS)
