"""What all the classroom's requests share: refusals, limits, reading JSON and checking keys."""

import json
import mimetypes
from collections import deque
from collections.abc import Awaitable, Callable
from contextlib import suppress
from secrets import compare_digest
from time import monotonic
from typing import Any

from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, Response

from wattbid.classroom.room import Room, hashed
from wattbid.classroom.store import Live, Store
from wattbid.errors import InputError

MOST_BYTES = 1024
HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'",
    "Referrer-Policy": "no-referrer",
}
_SHORTEST_KEY = 32
_CONTENT_TYPES = {".js": "text/javascript", ".css": "text/css", ".html": "text/html"}


class RefusalError(Exception):
    def __init__(self, status: int, message: str) -> None:
        self.status, self.message = status, message


class Allowance:
    """So many events from one sender in so many seconds. By default a sender is an address."""

    def __init__(
        self,
        most: int,
        seconds: float,
        refusal: str,
        sender: Callable[[Request], str] | None = None,
    ) -> None:
        self._most, self._seconds, self._refusal = most, seconds, refusal
        self._sender = sender or _address
        self._events = deque[tuple[float, str]]()

    def check(self, request: Request) -> None:
        while self._events and self._events[0][0] < monotonic() - self._seconds:
            self._events.popleft()
        sender = self._sender(request)
        if sum(each == sender for _, each in self._events) >= self._most:
            raise RefusalError(429, self._refusal)

    def count(self, request: Request) -> None:
        self._events.append((monotonic(), self._sender(request)))


def pin_content_types() -> None:
    """Windows' registry may call a script plain text, and a browser then refuses to run it."""
    for suffix, kind in _CONTENT_TYPES.items():
        mimetypes.add_type(kind, suffix)


def answering(
    handler: Callable[[Request], Awaitable[Any]],
) -> Callable[[Request], Awaitable[Response]]:
    async def answer(request: Request) -> Response:
        try:
            body, status = await handler(request), 200
        except InputError as error:
            # A slip of the user's is an ordinary answer.
            body, status = {"error": str(error)}, 200
        except RefusalError as refusal:
            body, status = {"error": refusal.message}, refusal.status
        except ClientDisconnect:
            body, status = {}, 400
        return body if isinstance(body, Response) else JSONResponse(body, status, HEADERS)

    return answer


async def fields(request: Request, optional: tuple[str, ...] = (), **types: type) -> list[Any]:
    """An optional one that is left out comes as None."""
    body = b""
    async for chunk in request.stream():
        if len(body := body + chunk) > MOST_BYTES:
            raise RefusalError(413, f"A message may have at most {MOST_BYTES} bytes.")
    with suppress(ValueError, TypeError, KeyError, RecursionError):
        sent = json.loads(body)
        given = [name for name in types if name not in optional or name in sent]
        if all(type(sent[name]) is types[name] for name in given):
            return [sent[name] if name in given else None for name in types]
    needed = " and ".join(name for name in types if name not in optional)
    more = f", and may have {' and '.join(optional)}" * bool(optional)
    raise RefusalError(400, f"This needs JSON with {needed}{more}.")


def key_of(request: Request) -> str:
    """In a header, which another site's page cannot make a browser send."""
    key = request.headers.get("Authorization", "").removeprefix("Bearer ")
    if len(key) < _SHORTEST_KEY:
        raise RefusalError(403, "This needs a key.")
    return key


# A wrong code and a wrong key get the same answer, so that neither tells which codes exist.
def as_student(store: Store, request: Request) -> tuple[Live, int]:
    key, live = key_of(request), store.find(request.path_params["code"])
    student = live.once(Room.students_by_key).get(hashed(key)) if live else None
    if not live or student is None:
        raise RefusalError(403, "You have no seat in this room. Join it first.")
    return live, student


def as_teacher(store: Store, request: Request) -> Live:
    key, live = key_of(request), store.find(request.path_params["code"])
    if not live or not compare_digest(live.room.key_hash, hashed(key)):
        raise RefusalError(403, "This needs the teacher's link to the room.")
    return live


def _address(request: Request) -> str:
    return request.client.host if request.client else ""
