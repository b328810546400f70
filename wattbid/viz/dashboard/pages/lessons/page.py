"""The list of lessons, and one lesson: before on the left, after on the right."""

from functools import cache

import numpy as np

from wattbid._progress import Listener, in_part
from wattbid.errors import InputError
from wattbid.scenario.settings import Scenario
from wattbid.viz.dashboard.controls import Controls
from wattbid.viz.dashboard.pages.lessons.catalogue import LESSONS as LESSONS
from wattbid.viz.dashboard.pages.lessons.readings import Reading
from wattbid.viz.dashboard.pages.parts import Card, View, button, inputs, panel, table, text
from wattbid.viz.dashboard.session import Session
from wattbid.viz.dashboard.tasks import Task

_WHOLE_DAY = 96
_before: dict[int, Reading] = {}  # the same for every visitor


def start(session: Session, number: int) -> None:
    """Also to undo it. The run goes to the day's end, so that the header agrees with the lesson."""

    def begin() -> None:
        session.page, session.choices["lesson"] = "lessons", number
        session.findings.pop("lesson asked", None)

    session.replay(Controls.of(_scenarios(number)[0]), _WHOLE_DAY, begin)


def in_progress(session: Session) -> int | None:
    """A change of town ends a lesson."""
    number: int = session.choices.get("lesson", -1)
    if number not in range(len(LESSONS)):
        return None
    return number if _scenarios(number)[0].name == session.controls.scenario.name else None


def prepare(session: Session) -> None:
    """Whatever is set now is the lesson's "after", so the settings can be used to explore."""
    number, scenario = in_progress(session), session.controls.scenario
    if number is None or session.findings.get("lesson asked") == (subject := (number, scenario)):
        return
    session.findings["lesson asked"] = subject
    read, preset = LESSONS[number].read, _scenarios(number)[0]

    def work(advance: Listener) -> Reading | None:
        if number not in _before:
            _before[number] = session.result_of(Task(read, preset), in_part(advance, 0, 2))
        if scenario == preset:
            return None
        return session.result_of(Task(read, scenario), in_part(advance, 1, 2))

    def keep(after: Reading | InputError | None) -> None:
        session.findings["lesson"] = subject, after

    session.start("Running the day", work, keep, keep)


def cards(session: Session) -> list[Card]:
    if (number := in_progress(session)) is None:
        return [("panel", _invitation(each)) for each in range(len(LESSONS))]
    lesson, scenario = LESSONS[number], session.controls.scenario
    preset, intended = _scenarios(number)
    tools = [button("Undo", "lesson", number)] * (scenario != preset)
    tools += [button("Next lesson", "lesson", number + 1)] * (number + 1 < len(LESSONS))
    head = panel(
        f"Lesson {number + 1}: {lesson.title}",
        text(lesson.question),
        hint=lesson.source,
        tools=[*tools, button("All lessons", "end lesson")],
        style="lesson",
    )
    if not (before := _before.get(number)):
        return [("panel", head), ("panel", _waiting(session, number, "Before"))]
    subject, after = session.findings.get("lesson", (None, None))
    after = after if subject == (number, scenario) else None
    if isinstance(after, Reading):
        left, right = _side_by_side(before.chart, after.chart)
        middle = _middle(number, before, after, scenario == intended)
        return [("panel", head), ("chart", left), ("panel", middle), ("chart", right)]
    if isinstance(after, InputError):
        right = panel("After", text(f"There is no figure: {after} Press Undo.", "error"))
    elif scenario == preset:
        label, *change = lesson.change
        press = button(label, "change", change, primary=True)
        right = panel("After", text("What do you expect?"), inputs(press), style="centred")
    else:
        right = _waiting(session, number, "After")
    left = before.chart | {"label": "Before"}
    return [("panel", head), ("chart", left), ("panel", _middle(number, before)), ("panel", right)]


@cache
def _scenarios(number: int) -> tuple[Scenario, Scenario]:
    """Before the lesson's change, and after."""
    lesson = LESSONS[number]
    return lesson.scenario, Controls.of(lesson.scenario).changed(*lesson.change[1:]).scenario


def _invitation(number: int) -> View:
    lesson = LESSONS[number]
    return panel(
        f"{number + 1}. {lesson.title}",
        text(lesson.question),
        hint=lesson.source,
        tools=[button(f"Start lesson {number + 1}", "lesson", number, primary=True)],
    )


def _waiting(session: Session, number: int, title: str) -> View:
    if session.job:
        return panel(title, text("Running the day…", "muted"), style="centred")
    again = button("Start again", "lesson", number)
    return panel(title, text("The run was stopped.", "muted"), inputs(again), style="centred")


def _middle(
    number: int, before: Reading, after: Reading | None = None, as_intended: bool = False
) -> View:
    lesson, later = LESSONS[number], after.facts if after else {}
    rows = [[label, value, later.get(label, "?")] for label, value in before.facts.items()]
    words = []
    if after and as_intended:
        words = [text(lesson.answered(before, after), "answer"), text(lesson.moral)]
    elif after:
        words = [
            text("After is the same day under the settings as you have changed them.", "muted")
        ]
    return panel(
        lesson.figure,
        text(f"{before.shown} → {after.shown if after else '?'}", "headline"),
        table(rows, ["Over the day", "Before", "After"]),
        *words,
        style="figure",
    )


def _side_by_side(before: View, after: View) -> tuple[View, View]:
    """On one scale."""
    values = [y for chart in (before, after) for each in chart["series"] for y in each["y"]]
    known = np.array([y for y in values if y is not None] or [0])
    span = {"span": [float(known.min()), float(known.max())]}
    return before | span | {"label": "Before"}, after | span | {"label": "After"}
