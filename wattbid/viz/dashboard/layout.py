"""Which cards each page has. page.css places them."""

from wattbid.errors import InputError
from wattbid.viz.dashboard.pages import (
    cheat,
    compare,
    lessons,
    market_charts,
    microgrids,
    own_data,
    savings,
    town_map,
    why,
)
from wattbid.viz.dashboard.pages.inspector import inspector
from wattbid.viz.dashboard.pages.parts import View, inputs, panel, text
from wattbid.viz.dashboard.session import Session

type Card = tuple[str, View]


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
        case "why":
            return _why(session)
        case "cheat":
            charts = _charts(cheat.charts(session))
            return [
                ("panel", cheat.controls(session)),
                *charts,
                ("panel", cheat.scorecard(session)),
            ]
        case "compare":
            return [("panel", compare.controls(session)), *_charts(compare.charts(session))]
        case "microgrids" if session.run.model.controllers:
            return [("panel", microgrids.tree(session)), *_charts(microgrids.charts(session))]
        case "microgrids":
            return [("panel", microgrids.invitation())]
        case "data":
            return [
                ("panel", each)
                for each in (own_data.files(session), own_data.reading(session))
                if each
            ]
        case "lessons":
            return [("panel", card) for card in lessons.cards()]
    return [("panel", _classroom())]


def _market(session: Session) -> list[Card]:
    run, selected, choices = session.run, session.selected, session.choices
    charts = [
        market_charts.supply_and_demand(run, _market_of(session, selected)),
        market_charts.utilities(run, selected, bool(choices.get("period"))),
        market_charts.over_time(run, bool(choices.get("energy"))),
    ]
    return [
        ("map", _frame(session, selected)),
        ("inspector", inspector(run, selected)),
        *_charts(charts),
    ]


def _why(session: Session) -> list[Card]:
    run, number = session.run, why.chosen_trade(session)
    matches = run.shown.outcome.matches
    ends = [] if number is None else [int(matches.seller[number]), int(matches.buyer[number])]
    selected = next(iter(ends), session.selected)
    frame = _frame(session, selected) | {"trade": ends}
    curves = market_charts.supply_and_demand(run, _market_of(session, selected))
    return [("map", frame), ("panel", why.why(session)), ("chart", curves)]


def _frame(session: Session, selected: int) -> View:
    iteration, voltages = (session.choices.get(key, 0) for key in ("iteration", "voltages"))
    return town_map.frame(session.run, selected, iteration, voltages)


def _classroom() -> View:
    return panel(
        "Classroom",
        text("Open a room and project its code. Students join from their phones with a nickname."),
        text(
            "Each gets a private cost or value and sends one sealed bid. Bots fill the empty seats."
        ),
        text(
            "You close the round, and everyone sees what the truth would have earned. Then "
            "change the rule."
        ),
        inputs({"kind": "link", "label": "Open a room", "href": "/class/teach", "primary": True}),
        text("Phones can join only if the server was started with --host 0.0.0.0.", "muted"),
    )


def _market_of(session: Session, agent: int) -> int:
    labels = session.run.model.clustering.labels
    return int(labels[agent]) if agent < len(labels) else agent - len(labels)


def _charts(views: list[View]) -> list[Card]:
    return [("chart", view) for view in views]
