"""The dashboard as a library call. It lives here because only the command line may import viz."""

from collections.abc import Callable, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from platformdirs import user_data_path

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
    rooms: str | PathLike[str] | None = None,
    on_ready: Callable[[str], object] = announce,
    allow_hosts: str | Sequence[str] = (),
    public_url: str | None = None,
    proxies: str | Sequence[str] = (),
    **settings: Any,
) -> None:
    """Serve the dashboard until interrupted.

    Args:
        scenario: The one to open with. A built-in scenario's name, the path of a scenario file, or
            a `Scenario`.
        host: The address to listen on. With "0.0.0.0", other machines can reach it.
        port: The default is 8765, or a free one if that is taken.
        browser: Whether to open the page in a browser.
        rooms: The folder for classrooms, the results of long work and the teacher's key. The
            default is in the user's data folder.
        on_ready: Called with the page's address once the server listens.
        allow_hosts: Names that the server answers to, besides this machine's own.
        public_url: The address at which a reverse proxy serves it. Opening rooms, uploads and long
            work then need the teacher's key, whose link is printed to standard error.
        proxies: The IP addresses of that proxy, if it is not on this machine.
        **settings: Changes to the scenario, as for `load_scenario`.
    """
    from wattbid.viz.dashboard.server import serve

    folder = Path(rooms) if rooms else user_data_path("wattbid") / "rooms"
    opening = load_scenario(scenario, **settings)
    serve(opening, host, port, browser, folder, on_ready, allow_hosts, public_url, proxies)
