"""The Solara page. Views travel as JSON strings, which the widget layer passes on unread."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import solara
from solara.components.component_vue import component_vue
from solara.components.style import Style

from wattbid.scenario.loading import load_scenario
from wattbid.viz import chart_views, map_view, server, text_views
from wattbid.viz.session import Session

type _Event = Callable[[Any], None]

_STYLE = (Path(__file__).parent / "page.css").read_text(encoding="utf-8")


@component_vue("header.vue", vuetify=False)
def Header(payload: str, event_step: _Event, event_reset: _Event) -> None: ...


@component_vue("controls.vue", vuetify=False)
def ControlPanel(payload: str, event_change: _Event) -> None: ...


@component_vue("town_map.vue", vuetify=False)
def TownMap(layout_json: str, payload: str, event_select: _Event) -> None: ...


@component_vue("inspector.vue", vuetify=False)
def Inspector(names_json: str, payload: str, event_select: _Event, event_act: _Event) -> None: ...


@component_vue("chart.vue", vuetify=False)
def Chart(
    payload: str, event_select: _Event | None = None, event_option: _Event | None = None
) -> None: ...


@solara.component
def Layout(children: list[Any]) -> None:
    """In place of Solara's own, which adds a bar and margins."""
    solara.Div(children=children)


@solara.component
def Page() -> None:
    # Made here and not at module level, so that each visitor has a run of their own.
    session = solara.use_memo(lambda: Session(server.opening_scenario or load_scenario()), [])
    _, set_redraws = solara.use_state(0)
    whole_run, set_whole_run = solara.use_state(False)
    model, selected = session.model, session.selected
    layout = solara.use_memo(lambda: _json(map_view.layout(model)), [model])
    names = solara.use_memo(lambda: _json([agent.name for agent in model.agents]), [model])

    def then_redraw(action: _Event) -> _Event:
        def handle(data: Any) -> None:
            action(data)
            set_redraws(lambda count: count + 1)

        return handle

    select = then_redraw(session.select)
    controls = {"groups": session.controls.fields(), "refusal": session.refusal}
    periods = {"options": ["This step", "So far"], "option": int(whole_run)}

    Style(_STYLE)
    with solara.Div(classes=["wb"]):
        Header(
            payload=_json(text_views.header(model) | {"fault": session.fault}),
            event_step=then_redraw(lambda _: session.step()),
            event_reset=then_redraw(lambda _: session.reset()),
        )
        ControlPanel(
            payload=_json(controls | {"revision": session.revision}),
            event_change=then_redraw(lambda change: session.change(*change)),
        )
        TownMap(
            layout_json=layout, payload=_json(map_view.frame(model, selected)), event_select=select
        )
        with solara.Div(classes=["wb-side"]):
            Inspector(
                names_json=names,
                payload=_json(text_views.inspector(model, selected)),
                event_select=select,
                event_act=then_redraw(lambda _: session.toggle_lying()),
            )
            Chart(
                payload=_json(chart_views.utilities(model, selected, whole_run) | periods),
                event_select=select,
                event_option=lambda option: set_whole_run(bool(option)),
            )
            Chart(payload=_json(chart_views.prices(model)))
            Chart(payload=_json(chart_views.energy(model)))


def _json(view: object) -> str:
    return json.dumps(view, separators=(",", ":"), allow_nan=False)
