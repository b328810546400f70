"""The dashboard as a library call. It lives here because only the command line may import viz."""

from collections.abc import Callable
from typing import Any

from wattbid.scenario.loading import ScenarioSource, load_scenario


def announce(url: str) -> None:
    print(f"The dashboard is at {url} (Ctrl+C stops it).", flush=True)


def dashboard(
    scenario: ScenarioSource = "rural3",
    /,
    *,
    host: str = "127.0.0.1",
    port: int | None = None,
    browser: bool = True,
    on_ready: Callable[[str], object] = announce,
    **settings: Any,
) -> None:
    """Serve the dashboard until interrupted. `on_ready` is told its address."""
    from wattbid.viz.server import serve

    serve(load_scenario(scenario, **settings), host, port, browser, on_ready)
