"""The Solara page. Views travel as JSON strings, which the widget layer passes on unread."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import solara
from solara.components.component_vue import component_vue
from solara.components.style import Style
from solara.lab.utils.cookies import cookies

from wattbid.scenario.loading import scenario_file
from wattbid.viz.dashboard import links, server
from wattbid.viz.dashboard.actions import act
from wattbid.viz.dashboard.layout import cards, grid_of, introduction
from wattbid.viz.dashboard.pages import town_map
from wattbid.viz.dashboard.pages.header import header
from wattbid.viz.dashboard.session import Session

type _Event = Callable[[Any], None]

_STYLE = (Path(__file__).parent / "vue" / "page.css").read_text(encoding="utf-8")


@component_vue("vue/header.vue", vuetify=False)
def Header(payload: str, event_act: _Event) -> None: ...


@component_vue("vue/controls.vue", vuetify=False)
def ControlPanel(payload: str, event_act: _Event) -> None: ...


@component_vue("vue/town_map.vue", vuetify=False)
def TownMap(town_json: str, payload: str, event_act: _Event) -> None: ...


@component_vue("vue/inspector.vue", vuetify=False)
def Inspector(town_json: str, payload: str, event_act: _Event) -> None: ...


@component_vue("vue/chart.vue", vuetify=False)
def Chart(payload: str, event_act: _Event) -> None: ...


@component_vue("vue/panel.vue", vuetify=False)
def Panel(payload: str, event_act: _Event) -> None: ...


@component_vue("vue/address.vue", vuetify=False)
def Address(payload: str, event_act: _Event) -> None: ...


@component_vue("vue/downloads.vue", vuetify=False)
def Downloads() -> None: ...


@solara.component
def Layout(children: list[Any]) -> None:
    """In place of Solara's own, which adds a bar and margins."""
    solara.Div(children=children)


@solara.component
def Page() -> None:
    # Made here and not at module level, so that each visitor has a run of their own.
    session = solara.use_memo(server.new_session, [], debug_name="session")
    # Those of the websocket's own request, which no message over it can change.
    session.is_guest = not session.access.admits(cookies.value or {})
    redraws, set_redraws = solara.use_state(0)
    model = session.run.model
    town = solara.use_memo(lambda: _json(town_map.layout(session.run)), [model])
    sidebar = solara.use_memo(lambda: _json(_sidebar(session)), [session.revision])
    in_link = solara.use_memo(lambda: links.settings_in_link(session), [session.controls])

    def handle(request: Any) -> None:
        if isinstance(request, list) and len(request) == 2:
            act(session, str(request[0]), request[1])
            set_redraws(lambda count: count + 1)

    on_act = solara.use_memo(lambda: handle, [])
    Style(_STYLE)
    with solara.Div(classes=["wb"]):
        # The count makes every answer a change, which Play and the progress bar wait for.
        Header(payload=_json(header(session) | {"answers": redraws}), event_act=on_act)
        ControlPanel(payload=sidebar, event_act=on_act)
        with solara.Div(classes=["wb-main"]):
            if opening := introduction(session):
                Panel(payload=_json(opening), event_act=on_act).key("introduction")
            grid = grid_of(session)
            with solara.Div(classes=["wb-page", f"wb-page-{grid}"]).key(grid):
                for place, (kind, view) in enumerate(cards(session)):
                    if kind in ("map", "inspector"):
                        card = (TownMap if kind == "map" else Inspector)(
                            town_json=town, payload=_json(view), event_act=on_act
                        )
                    else:
                        card = (Chart if kind == "chart" else Panel)(
                            payload=_json(view), event_act=on_act
                        )
                    card.key(f"{grid} {kind} {place}")
        Address(payload=_json(links.address(session, in_link)), event_act=on_act)
        Downloads()


def _sidebar(session: Session) -> dict[str, Any]:
    return {
        "groups": session.controls.fields(),
        "refusal": session.refusal,
        "revision": session.revision,
        "busy": bool(session.job),
        "file": scenario_file(session.controls.scenario),
        "upload": f"/upload/{session.uploads('settings').token}",
    }


def _json(view: object) -> str:
    return json.dumps(view, separators=(",", ":"), allow_nan=False)
