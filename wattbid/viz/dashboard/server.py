"""Serving the page, with all that it needs, from this machine."""

import logging
import os
import socket
import sys
import warnings
import webbrowser
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from threading import Thread

import uvicorn
from starlette.applications import Starlette
from starlette.responses import RedirectResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp

from wattbid.classroom.access import PRIVATE, Access, stored_key
from wattbid.classroom.addresses import Address, for_phones, is_loopback, url_of
from wattbid.classroom.routes import classroom
from wattbid.errors import InputError
from wattbid.scenario.settings import Scenario
from wattbid.viz.dashboard.hosts import OwnHostsOnly, checked_names
from wattbid.viz.dashboard.proxy import WithoutProxyHeaders, checked_proxies, checked_public_url
from wattbid.viz.dashboard.run import Run
from wattbid.viz.dashboard.session import Session
from wattbid.viz.dashboard.shelf import Shelf
from wattbid.viz.dashboard.uploads import receive

_DEFAULT_PORT = 8765
_MOST_MESSAGE_BYTES = 2**16
_PATIENCE_SECONDS = 0.4
_PAGE = "wattbid.viz.dashboard.page"
_SOLARA_SETTINGS = {
    "SOLARA_APP": _PAGE,
    "SOLARA_MODE": "production",
    "SOLARA_TELEMETRY_MIXPANEL_ENABLE": "false",
    "SOLARA_KERNEL_CULL_TIMEOUT": "10m",
    "SOLARA_KERNEL_MAX_COUNT": "100",
    "SOLARA_THEME_TITLE": "Wattbid",
    "SOLARA_THEME_LOADER": "plain",
    "SOLARA_THEME_SHOW_BANNER": "false",
}

new_session: Callable[[], Session]
"""Makes each visitor's. Solara imports the page by name, so it cannot be passed in."""


def serve(
    scenario: Scenario,
    host: str,
    port: int | None,
    browser: bool,
    rooms: Path,
    ready: Callable[[str], object],
    allow_hosts: str | Iterable[str] = (),
    public_url: str | None = None,
    proxies: str | Iterable[str] = (),
) -> None:
    global new_session
    listed, believed = checked_names(allow_hosts), checked_proxies(proxies)
    if public_url is not None:
        public_url = checked_public_url(public_url)
        listed += checked_names(public_url)
        # The proxy would not find the server on any other.
        port = _DEFAULT_PORT if port is None else port
    elif believed:
        raise InputError("a proxy needs the address at which it serves Wattbid. Add --public-url.")
    # A bad scenario should fail here, in the terminal, and not in the page.
    Run(scenario, None, lambda *_: None)
    with _listen(host, port) as listener, suppress(KeyboardInterrupt):
        address, port = listener.getsockname()[:2]
        access = Access(public_url, stored_key(rooms)) if public_url else PRIVATE
        shelf = Shelf(rooms / "prepared")
        new_session = partial(Session, scenario, _PATIENCE_SECONDS, shelf, access)
        if is_loopback(address) and not public_url:
            # With no network to spare, compressing only delays the first picture.
            os.environ["SOLARA_SERVER_HTTP_GZIP"] = "false"
        for_class = classroom(rooms, partial(_for_phones, address, port, listed), access)
        application: ASGIApp = _application(for_class, access)
        if public_url:
            application = WithoutProxyHeaders(application)
        config = uvicorn.Config(
            OwnHostsOnly(application, host, listed),
            log_level="warning",
            timeout_graceful_shutdown=1,
            ws_max_size=_MOST_MESSAGE_BYTES,
            proxy_headers=bool(public_url),
            forwarded_allow_ips=believed or ["127.0.0.1", "::1", address],
        )
        # Phones that wait for news are cut off at the end, which is no error.
        logging.getLogger("uvicorn.error").addFilter(lambda line: "graceful" not in str(line.msg))
        url = url_of({"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host), port)
        if public_url:
            link = f"The teacher's link, to be kept secret: {access.teachers_link}"
            print(f"The proxy must forward to {url}.", link, sep="\n", file=sys.stderr)
        # The socket is listening already, so early requests wait instead of failing.
        ready(public_url or url)
        if browser:
            first_page = access.teachers_link if public_url else url
            Thread(target=webbrowser.open, args=[first_page], daemon=True).start()
        uvicorn.Server(config).run([listener])


def _listen(host: str, port: int | None) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    if port is None:
        with suppress(OSError):
            return socket.create_server((host, _DEFAULT_PORT), family=family)
    if not 0 <= (port or 0) <= 65535:
        raise InputError(f"must be from 0 to 65535, not {port}.", "port")
    try:
        return socket.create_server((host, port or 0), family=family)
    except OSError as error:
        cause = str(error.strerror).partition(" (")[0]
        raise InputError(
            f"cannot listen on {host}, port {port or _DEFAULT_PORT}: {cause}. "
            "Choose another --host or --port."
        ) from None


def _for_phones(host: str, port: int, listed: list[str]) -> list[Address]:
    own = for_phones(host, port)
    return own + [Address(url_of(name, port), "--allow-host") for name in listed if own]


def _application(rooms: Starlette, access: Access) -> Starlette:
    """Solara reads its settings when it is first imported, so they are made before."""
    if "solara.settings" in sys.modules and os.environ.get("SOLARA_APP") != _PAGE:
        raise InputError("Solara is loaded already. Start the dashboard before importing it.")
    os.environ.update(_SOLARA_SETTINGS)
    if folder := _browser_files():
        os.environ.update(SOLARA_ASSETS_PROXY="false", SOLARA_ASSETS_CDN="/cdn")
    else:
        print(
            "This install lacks the page's browser files, because npm could not fetch them. "
            "The dashboard uses Solara's caching proxy instead, and needs a network once.",
            file=sys.stderr,
        )
    # Advice for pages inside another site's frame, which this one is not.
    warnings.filterwarnings("ignore", "Cookies with samesite=none")
    from solara.server.starlette import app

    app.router.routes[:0] = [
        # Solara's own, which lists the server's threads and visitors to anyone.
        Route("/resourcez", lambda _: Response(status_code=404)),
        Route("/class", lambda _: RedirectResponse("/class/")),
        Mount("/class", rooms),
        Mount("/wattbid", StaticFiles(directory=Path(__file__).parent / "static")),
        Route("/upload/{token}", partial(receive, access), methods=["PUT"]),
    ]
    if folder:
        app.router.routes.insert(0, Mount("/cdn", StaticFiles(directory=folder)))
    return app


def _browser_files() -> str | None:
    """The folder that hatch_build.py installs beside the package."""
    spec = find_spec("wattbid_cdn")
    return next(iter(spec.submodule_search_locations or ()), None) if spec else None
