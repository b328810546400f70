"""Serving behind a reverse proxy: its public address, and whose word on a visitor counts."""

import re
import warnings
from collections.abc import Iterable
from ipaddress import ip_address
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from wattbid.classroom.addresses import is_loopback
from wattbid.errors import InputError, InputWarning

_USUAL_PORTS = {"http": 80, "https": 443}
_OF_A_PROXY = b"x-forwarded-", b"forwarded", b"script-name", b"x-script-name"


def checked_public_url(given: str) -> str:
    """As a browser writes it: in small letters, and with no usual port or closing slash."""
    malformed = InputError(
        f"must be an address such as https://wattbid.example.org, not {given!r:.60}.", "public_url"
    )
    try:
        parts = urlsplit(given.strip())
        name, port = (parts.hostname or "").encode("idna").decode(), parts.port
    except ValueError:
        raise malformed from None
    if parts.scheme not in _USUAL_PORTS or not re.fullmatch(r"[\w.:-]+", name) or port == 0:
        raise malformed
    if parts.query or parts.fragment or "@" in parts.netloc:
        raise malformed
    url = f"{parts.scheme}://[{name}]" if ":" in name else f"{parts.scheme}://{name}"
    if port not in (None, _USUAL_PORTS[parts.scheme]):
        url += f":{port}"
    if parts.path.strip("/"):
        raise InputError(
            f"Wattbid cannot be served under a sub-path such as {parts.path:.60}, since its pages "
            f"ask for their files at the root. Give it a name or a port of its own, as in {url}.",
            "public_url",
        )
    if parts.scheme == "http" and not is_loopback(name):
        warnings.warn(
            f"{url} is not encrypted, so others on the network can read the teacher's key. Serve "
            "it with HTTPS.",
            InputWarning,
            stacklevel=2,
        )
    return url


def checked_proxies(given: str | Iterable[str]) -> list[str]:
    addresses = []
    for each in [given] if isinstance(given, str) else given:
        try:
            addresses.append(str(ip_address(each)))
        except ValueError:
            raise InputError(
                f"must be an IP address such as 192.0.2.7, not {each!r:.60}.", "proxies"
            ) from None
    return addresses


class WithoutProxyHeaders:
    """Uvicorn has read them by now, if they came from the proxy. Solara would believe anyone's."""

    def __init__(self, app: ASGIApp) -> None:
        self._app, self._has_warned = app, False

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "lifespan":
            self._warn_if_disbelieved(scope)
            kept = [each for each in scope["headers"] if not each[0].startswith(_OF_A_PROXY)]
            scope = {**scope, "headers": kept}
        await self._app(scope, receive, send)

    def _warn_if_disbelieved(self, scope: Scope) -> None:
        named = ",".join(Headers(scope=scope).getlist("x-forwarded-for"))
        if named and not self._has_warned and (sender := scope["client"][0]) not in named:
            self._has_warned = True
            warnings.warn(
                f"{sender} forwards requests, and all of them count as its own. If it is your "
                f"proxy, start Wattbid with --proxy {sender}.",
                InputWarning,
                stacklevel=1,
            )
