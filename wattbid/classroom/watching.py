"""How a page learns of a room's changes: as a stream, or by asking for one at a time."""

import asyncio
import json
from collections.abc import AsyncGenerator, Callable
from contextlib import aclosing, suppress
from hashlib import sha256
from time import monotonic
from typing import Any

from starlette.requests import Request
from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from wattbid.classroom.open_bots import keep_bots_trading
from wattbid.classroom.room import Room
from wattbid.classroom.store import Live, Store
from wattbid.classroom.terms import MOST_SEATS
from wattbid.classroom.web import HEADERS, RefusalError

type _View = dict[str, Any]

_WATCH_SECONDS = 20
_STREAM = "text/event-stream"
# They ask proxies and compressors not to hold anything back.
_STREAM_HEADERS = {"X-Accel-Buffering": "no", "Content-Encoding": "identity"}


async def watch(
    request: Request, store: Store, live: Live, view_of: Callable[[Room], _View]
) -> Any:
    """Without a stream, answer once the view differs from the browser's, or after a while."""
    if live.watchers >= 4 * MOST_SEATS:
        raise RefusalError(429, "Too many pages are open on this room.")
    views = _views(store, live, view_of)
    try:
        if _STREAM in request.headers.get("Accept", ""):
            return _Stream(await anext(views), views, live)
        async with aclosing(views):
            async for view in views:
                if _mark(view) != request.query_params.get("seen"):
                    break
    except asyncio.CancelledError:
        raise RefusalError(503, "The server is stopping.") from None
    # Not a time of day, since a phone's clock may be wrong.
    return view | {"mark": _mark(view), "seconds_left": live.room.seconds_left}


async def _views(
    store: Store, live: Live, view_of: Callable[[Room], _View]
) -> AsyncGenerator[_View]:
    """The view now, and again whenever it may have changed, for a while."""
    deadline = monotonic() + _WATCH_SECONDS
    live.watchers += 1
    try:
        while True:
            was_due = live.room.seconds_left == 0
            await store.close_if_due(live)
            keep_bots_trading(store, live)
            view, changed = view_of(live.room), live.changed
            yield view | {"closing": True} if live.closing and live.room.open else view
            if (patience := deadline - monotonic()) <= 0:
                return
            left = live.room.seconds_left
            # A round that was due and could not be closed is not tried again at once.
            if left is not None and not (was_due and left == 0):
                patience = min(patience, left)
            with suppress(TimeoutError):
                async with asyncio.timeout(patience):
                    await changed.wait()
    finally:
        live.watchers -= 1


class _Stream(Response):
    """Server-sent events, each with the parts of the view that have changed.

    A request for each change costs the server several times as much.
    """

    def __init__(self, first: _View, later: AsyncGenerator[_View], live: Live) -> None:
        self._first, self._later, self._live = first, later, live
        self._sent: _View = {}
        self.init_headers(HEADERS | _STREAM_HEADERS | {"Content-Type": _STREAM})

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        # If the key is refused meanwhile, the page's next request will say so.
        with suppress(RefusalError, asyncio.CancelledError, OSError):
            async with aclosing(self._later):
                await send(
                    {"type": "http.response.start", "status": 200, "headers": self.raw_headers}
                )
                await self._tell(self._first, send)
                async for view in self._later:
                    await self._tell(view, send)
        with suppress(OSError):
            await send({"type": "http.response.body", "body": b""})

    async def _tell(self, view: _View, send: Send) -> None:
        before, self._sent = self._sent, view
        news = dict.fromkeys(before.keys() - view.keys())
        news |= {
            key: part for key, part in view.items() if key not in before or before[key] != part
        }
        if news:
            news["seconds_left"] = self._live.room.seconds_left
            body = f"data: {json.dumps(news)}\n\n".encode()
            await send({"type": "http.response.body", "body": body, "more_body": True})


def _mark(view: _View) -> str:
    return sha256(json.dumps(view).encode()).hexdigest()[:16]
