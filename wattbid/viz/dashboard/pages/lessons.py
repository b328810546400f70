"""Five guided lessons, one for each paper."""

from typing import Any, NamedTuple

from wattbid.scenario.loading import load_scenario
from wattbid.viz.dashboard.controls import Controls
from wattbid.viz.dashboard.pages.parts import View, button, panel, text
from wattbid.viz.dashboard.session import Session


class Lesson(NamedTuple):
    """`change` is the label, key and value of the control to change."""

    title: str
    paper: str
    preset: dict[str, Any]
    page: str
    agent: str | None
    question: str
    change: tuple[str, str, str]
    answer: str


LESSONS = (
    Lesson(
        "Does it pay to ask for more?",
        "Park et al. 2018",
        {"town": "rural3", "strategy": {"name": "untrue-ratio", "ratio": 1.2, "agents": "G1"}},
        "market",
        "G1",
        "The generator G1 asks 20\u00a0% more than its cost. Under vcg that gains it nothing. "
        "Will it "
        "under the payment rule that the paper prints?",
        ("Switch to vcg-per-bid", "mechanism", "vcg-per-bid"),
        "G1 gains. The printed rule strikes out only the winning bid, so G1's other bids help to "
        "set its own price.",
    ),
    Lesson(
        "Pay what you bid",
        "Pankiraj 2019",
        {
            "town": "rural3",
            "mechanism": "cma",
            "strategy": {"name": "untrue-ratio", "ratio": 1.1, "agents": "G1"},
        },
        "market",
        "G1",
        "The thesis calls cma truthful, yet a winner is paid its own ask. G1 asks 10\u00a0% "
        "more, and "
        "gains. What happens if it asks twice its cost?",
        ("Double the ask", "strategy.ratio", "2"),
        "G1 earns more on each kWh but loses customers. Under such a rule the best ask depends "
        "on a guess about the rivals.",
    ),
    Lesson(
        "Trade when you need to",
        "Park et al. 2017",
        {"town": "rural3", "mechanism": "reward-game"},
        "market",
        None,
        "A home opens a market the moment it runs short. If all must wait for the quarter hour "
        "instead, what happens to the wait and to self-sufficiency?",
        ("Trade periodically", "mechanism.timing", "periodic"),
        "The wait grows to minutes, while self-sufficiency hardly moves: the meters net over the "
        "quarter hour either way.",
    ),
    Lesson(
        "The price of speed",
        "Zhang, Li and Wu 2014",
        {"town": "hierarchy", "requests": None},
        "microgrids",
        None,
        "Microgrids bid for tomorrow's energy. The exact auction is NP-hard; a lottery is fast "
        "and still truthful. What does it give up?",
        ("Hold the lottery", "bundles", "bundle-randomized"),
        "The lottery gives up most of the trade. Each bid gets a small share of its chance, so the "
        "likeliest outcome is that nobody wins.",
    ),
    Lesson(
        "A truthful auction, and a cartel",
        "Li and Jayaweera",
        {
            "town": "hierarchy",
            "requests": None,
            "export_reserve": 0,
            "export_kw": 0,
            "storage_kwh": 0,
        },
        "microgrids",
        None,
        "Homes bid for a scarce right to export, and no home gains by lying alone. What do the "
        "rights bring in if the homes agree to share them out?",
        ("Let them collude", "export_strategy", "collude-split"),
        "They pay nothing, since no bid loses. Now raise Export reserve on the left: "
        "that much they cannot avoid.",
    ),
)


def cards() -> list[View]:
    return [
        panel(
            f"{number + 1}. {lesson.title}",
            text(lesson.question),
            hint=lesson.paper,
            tools=[button(f"Start lesson {number + 1}", "lesson", number, primary=True)],
        )
        for number, lesson in enumerate(LESSONS)
    ]


def start(session: Session, number: int) -> None:
    lesson = LESSONS[number]
    settings = dict(lesson.preset)

    def begin() -> None:
        session.page, session.choices["lesson"] = lesson.page, number
        if lesson.agent:
            session.select(session.run.town.ids.index(lesson.agent))

    session.replay(Controls.of(load_scenario(settings.pop("town"), **settings)), None, begin)


def banner(session: Session) -> View | None:
    """The question, and the answer once the change is made, by the button or in the sidebar."""
    if (number := session.choices.get("lesson")) is None:
        return None
    lesson = LESSONS[number]
    label, key, value = lesson.change
    shown = {
        each["key"]: each["value"]
        for group in session.controls.fields()
        for each in group["fields"]
    }
    done = str(shown.get(key)).removesuffix(".0") == value
    tools = (
        [] if done or key not in shown else [button(label, "change", [key, value], primary=True)]
    )
    if done and number + 1 < len(LESSONS):
        tools.append(button("Next lesson", "lesson", number + 1))
    title = f"Lesson {number + 1}: {lesson.title}"
    return panel(
        title,
        text(lesson.answer if done else lesson.question),
        tools=[*tools, button("Close", "end lesson")],
    )
