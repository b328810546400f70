"""Whom the server answers. Otherwise any site that a visitor has open could use it as well."""

import re
import socket
from collections.abc import Iterable
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Receive, Scope, Send
from starlette.websockets import WebSocketClose

from wattbid.classroom.addresses import is_loopback, own_addresses
from wattbid.errors import InputError


class OwnHostsOnly:
    """A request must be addressed to this machine, and come from no other site's page.

    `listed` has further names, such as a proxy's. Those count as our own site too.
    """

    def __init__(self, app: ASGIApp, host: str, listed: Iterable[str]) -> None:
        self._app, self._listed = app, set(listed)
        machine = socket.gethostname().lower()
        short = machine.partition(".")[0]
        self._names = {host.lower(), machine, short, f"{short}.local"}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        app = self._app
        if scope["type"] != "lifespan" and (refusal := self._refusal(Headers(scope=scope))):
            app = PlainTextResponse(refusal, 403) if scope["type"] == "http" else WebSocketClose()
        await app(scope, receive, send)

    def _refusal(self, headers: Headers) -> str | None:
        host, origin = headers.get("host", "").lower(), headers.get("origin")
        name = _name_in(f"//{host}")
        # Adapters come and go, so their addresses are looked up each time.
        if not (is_loopback(name) or name in self._names | self._listed or name in own_addresses()):
            advice = f" If that name is yours, start it with --allow-host {name}." * bool(name)
            return f"This Wattbid does not answer to {name!r}.{advice}"
        own_page = origin is None or origin.lower().partition("://")[2] == host
        if not own_page and _name_in(origin or "") not in self._listed:
            return "This Wattbid takes no requests from other sites' pages."
        return None


def checked_names(given: str | Iterable[str]) -> list[str]:
    """Bare names, from names or whole addresses."""
    names = []
    for each in [given] if isinstance(given, str) else given:
        bare_ipv6 = each.count(":") > 1 and not {"/", "["} & set(each)
        name = each.lower() if bare_ipv6 else _name_in(each if "//" in each else f"//{each}")
        if not re.fullmatch(r"[\w.:-]+", name, re.ASCII):
            raise InputError(
                f"must be a name such as wattbid.example.org, not {each!r:.60}.", "allow_hosts"
            )
        names.append(name)
    return names


def _name_in(url: str) -> str:
    try:
        return (urlsplit(url).hostname or "").removesuffix(".")
    except ValueError:
        return ""
