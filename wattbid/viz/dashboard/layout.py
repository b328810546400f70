"""Which cards each page has. page.css places them."""

from wattbid.errors import InputError
from wattbid.viz.dashboard.pages import (
    cheat,
    compare,
    incentives,
    market_charts,
    microgrids,
    savings,
    town_map,
)
from wattbid.viz.dashboard.pages.inspector import inspector
from wattbid.viz.dashboard.pages.lessons import page as lessons
from wattbid.viz.dashboard.pages.own_data.files import files
from wattbid.viz.dashboard.pages.own_data.findings import answer, drawings, how_read
from wattbid.viz.dashboard.pages.parts import Card, View, button, inputs, panel, text
from wattbid.viz.dashboard.pages.why import page as why
from wattbid.viz.dashboard.session import Session

_INTRODUCTION = (
    "This simulates a town whose homes and generators trade electricity with each other, and "
    "measures whether cheating pays. Press Play, click a home or a trade, or start with Lessons."
)


def introduction(session: Session) -> View | None:
    if session.page != "market" or session.choices.get("introduced"):
        return None
    return panel("", hint=_INTRODUCTION, tools=[button("Close", "introduced")], style="intro")


def grid_of(session: Session) -> str:
    """Its name in page.css."""
    in_a_lesson = session.page == "lessons" and lessons.in_progress(session) is not None
    return "lesson" if in_a_lesson else session.page


def cards(session: Session) -> list[Card]:
    try:
        return _cards(session)
    except InputError as error:  # a page may clear a step again, and a plug-in may fail at that
        return [("panel", panel("This page cannot be shown", text(str(error))))]


def _cards(session: Session) -> list[Card]:
    match session.page:
        case "market":
            return _market(session)
        case "savings":
            return [("panel", each) for each in savings.panels(session.run)]
        case "why" | "cheat" if session.run.model.settings.quotes > 1:
            return [("panel", _one_auction_only())]
        case "why":
            return _why(session)
        case "cheat":
            charts = _charts(cheat.charts(session))
            return [
                ("panel", cheat.controls(session)),
                *charts,
                ("panel", cheat.scorecard(session)),
            ]
        case "incentives":
            panels = incentives.regret_panel(session), incentives.equilibrium_panel(session)
            drawn = [incentives.regret_chart(session), incentives.equilibrium_chart(session)]
            return [*(("panel", each) for each in panels), *_charts(drawn)]
        case "compare":
            return [("panel", compare.controls(session)), *_charts(compare.charts(session))]
        case "microgrids" if session.run.model.controllers:
            return [("panel", microgrids.tree(session)), *_charts(microgrids.charts(session))]
        case "microgrids":
            return [("panel", microgrids.invitation())]
        case "data":
            parts = answer(session), files(session), how_read(session)
            return [
                *(("panel", each) for each in parts if each),
                *_charts(drawings(session)),
            ]
        case "lessons":
            return lessons.cards(session)
    return [("panel", _classroom(session))]


def _market(session: Session) -> list[Card]:
    run, selected, choices = session.run, session.selected, session.choices
    charts = [
        market_charts.supply_and_demand(run, _market_of(session, selected)),
        market_charts.of_the_agents(run, selected, choices.get("period")),
        market_charts.over_time(run, choices.get("energy")),
    ]
    return [
        ("map", _frame(session, selected)),
        ("inspector", inspector(run, selected)),
        *_charts(charts),
    ]


def _why(session: Session) -> list[Card]:
    run = session.run
    ends = [end for end in why.chosen_trade(session) or () if end < len(run.town.ids)]
    selected = next(iter(ends), session.selected)
    frame = _frame(session, selected) | {"trade": ends}
    curves = market_charts.supply_and_demand(run, _market_of(session, selected))
    return [("map", frame), ("panel", why.why(session)), ("chart", curves)]


def _frame(session: Session, selected: int) -> View:
    iteration, voltages = (session.choices.get(key, 0) for key in ("iteration", "voltages"))
    return town_map.frame(session.run, selected, iteration, voltages)


def _one_auction_only() -> View:
    return panel(
        "This page follows a single auction",
        text(
            "Here each step has several, since agents may quote again. "
            "Set Quotes to 1 under More settings."
        ),
    )


def _classroom(session: Session) -> View:
    link = {"kind": "link", "label": "Open a room", "href": "/class/teach", "primary": True}
    remark = "Phones can join only if the server was started with --host 0.0.0.0."
    if session.is_guest:
        link |= {"label": "Join a room", "href": "/class/"}
        remark = session.access.refusal("open a room")
    elif public := session.access.public_url:
        remark = f"Phones join at {public}/class."
    return panel(
        "Classroom",
        text("Open a room and project its code. Students join from their phones with a nickname."),
        text(
            "Each gets a private cost or value, and sends a sealed bid. Bots fill the empty seats."
        ),
        text("After each round you see who set the price, and who beat the truth."),
        inputs(link),
        text(remark, "muted"),
    )


def _market_of(session: Session, agent: int) -> int:
    labels = session.run.model.clustering.labels
    return int(labels[agent]) if agent < len(labels) else agent - len(labels)


def _charts(views: list[View]) -> list[Card]:
    return [("chart", view) for view in views]
