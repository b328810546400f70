"""The classroom's pages and requests, under /class."""

import asyncio
import json
from collections import deque
from collections.abc import Awaitable, Callable
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from secrets import compare_digest
from time import monotonic
from typing import Any

import segno
from starlette.applications import Starlette
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, JSONResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from wattbid.classroom.room import MOST_SEATS, Room, hashed
from wattbid.classroom.store import Live, Store
from wattbid.classroom.views import results_csv, student_view, teacher_view
from wattbid.errors import InputError
from wattbid.mechanisms import MECHANISMS, town_mechanisms

MOST_BYTES = 1024
WRONG_CODES_A_MINUTE = 30
ROOMS_AN_HOUR = 10
_SHORTEST_KEY = 32
_WATCH_SECONDS = 20
_STATIC = Path(__file__).parent / "static"
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'",
    "Referrer-Policy": "no-referrer",
}


class _RefusalError(Exception):
    def __init__(self, status: int, message: str) -> None:
        self.status, self.message = status, message


class _Allowance:
    """So many events from one address in so many seconds."""

    def __init__(self, most: int, seconds: float, refusal: str) -> None:
        self._most, self._seconds, self._refusal = most, seconds, refusal
        self._events = deque[tuple[float, str]]()

    def check(self, request: Request) -> None:
        while self._events and self._events[0][0] < monotonic() - self._seconds:
            self._events.popleft()
        if sum(address == _address(request) for _, address in self._events) >= self._most:
            raise _RefusalError(429, self._refusal)

    def count(self, request: Request) -> None:
        self._events.append((monotonic(), _address(request)))


def classroom(folder: Path, public_url: str | None = None) -> Starlette:
    """`public_url` is the server's address on the network, if it has one."""
    api = _Api(Store(folder), public_url)
    routes = [
        Route("/", lambda _: FileResponse(_STATIC / "student.html", headers=_HEADERS)),
        Route("/teach", lambda _: FileResponse(_STATIC / "teacher.html", headers=_HEADERS)),
        Route("/mechanisms", _answering(api.mechanisms)),
        Route("/rooms", _answering(api.create), methods=["POST"]),
        Route("/rooms/{code}/join", _answering(api.join), methods=["POST"]),
        Route("/rooms/{code}/seat", _answering(api.watch_seat)),
        Route("/rooms/{code}/bid", _answering(api.bid), methods=["POST"]),
        Route("/rooms/{code}/desk", _answering(api.watch_desk)),
        Route("/rooms/{code}/invitation", _answering(api.invitation)),
        Route("/rooms/{code}/results", _answering(api.results)),
        Route("/rooms/{code}/{action}", _answering(api.control), methods=["POST"]),
        Mount("/static", StaticFiles(directory=_STATIC)),
    ]
    return Starlette(routes=routes)


class _Api:
    def __init__(self, store: Store, public_url: str | None) -> None:
        self._store, self._public_url = store, public_url
        self._wrong_codes = _Allowance(
            WRONG_CODES_A_MINUTE, 60, "Too many wrong codes. Wait a minute."
        )
        self._new_rooms = _Allowance(
            ROOMS_AN_HOUR, 3600, f"You can open {ROOMS_AN_HOUR} rooms an hour."
        )

    async def mechanisms(self, request: Request) -> Any:
        return {name: MECHANISMS[name].describe() for name in town_mechanisms()}

    async def create(self, request: Request) -> Any:
        seats, mechanism = await _fields(request, seats=int, mechanism=str)
        self._new_rooms.check(request)
        self._new_rooms.count(request)
        return {"code": (await self._store.create(_key(request), seats, mechanism)).code}

    async def join(self, request: Request) -> Any:
        [nickname], key = await _fields(request, nickname=str), _key(request)
        self._wrong_codes.check(request)
        if not (live := self._store.find(request.path_params["code"])):
            self._wrong_codes.count(request)
            raise InputError("There is no room with this code. Check the screen.")
        await self._store.change(live, lambda room: room.join(nickname, key))
        return {"code": live.room.code}

    async def watch_seat(self, request: Request) -> Any:
        live, _ = self._as_student(request)
        return await _watch(
            request, live, lambda room: student_view(room, self._as_student(request)[1])
        )

    async def bid(self, request: Request) -> Any:
        live, student = self._as_student(request)
        number, price = await _fields(request, round=int, price=str)
        await self._store.change(live, lambda room: room.bid(student, number, price))
        return {}

    async def watch_desk(self, request: Request) -> Any:
        return await _watch(request, self._as_teacher(request), teacher_view)

    async def invitation(self, request: Request) -> Any:
        code = self._as_teacher(request).room.code
        local = request.url.hostname in ("127.0.0.1", "localhost", "::1")
        base = (
            self._public_url
            if local and self._public_url
            else f"{request.url.scheme}://{request.url.netloc}"
        )
        image = segno.make(f"{base}/class/?code={code}", micro=False).svg_data_uri(
            border=2, omitsize=True, light="white"
        )
        return {
            "url": f"{base}/class",
            "qr": image,
            "reachable": not local or bool(self._public_url),
        }

    async def results(self, request: Request) -> Any:
        return Response(
            results_csv(self._as_teacher(request).room), media_type="text/csv", headers=_HEADERS
        )

    async def control(self, request: Request) -> Any:
        live = self._as_teacher(request)
        match request.path_params["action"]:
            case "open":
                mechanism, number = await _fields(request, mechanism=str, round=int)
                await self._store.change(live, lambda room: room.open_round(mechanism, number))
            case "close":
                [number] = await _fields(request, round=int)
                await self._store.change(live, lambda room: room.close_round(number))
            case "remove":
                [student] = await _fields(request, student=int)
                await self._store.change(live, lambda room: room.remove(student))
            case _:
                raise _RefusalError(404, "There is no such action.")
        return {}

    # A wrong code and a wrong key get the same answer, so that neither tells which codes exist.
    def _as_student(self, request: Request) -> tuple[Live, int]:
        key, live = _key(request), self._store.find(request.path_params["code"])
        if not live or (student := live.room.student_with(key)) is None:
            raise _RefusalError(403, "You have no seat in this room. Join it first.")
        return live, student

    def _as_teacher(self, request: Request) -> Live:
        key, live = _key(request), self._store.find(request.path_params["code"])
        if not live or not compare_digest(live.room.key_hash, hashed(key)):
            raise _RefusalError(403, "This needs the teacher's link to the room.")
        return live


def _answering(
    handler: Callable[[Request], Awaitable[Any]],
) -> Callable[[Request], Awaitable[Response]]:
    async def answer(request: Request) -> Response:
        try:
            body, status = await handler(request), 200
        except InputError as error:
            # A slip of the user's is an ordinary answer.
            body, status = {"error": str(error)}, 200
        except _RefusalError as refusal:
            body, status = {"error": refusal.message}, refusal.status
        except ClientDisconnect:
            body, status = {}, 400
        return body if isinstance(body, Response) else JSONResponse(body, status, _HEADERS)

    return answer


async def _watch(request: Request, live: Live, view_of: Callable[[Room], dict[str, Any]]) -> Any:
    """Answer once the view differs from the one that the browser has, or after a while."""
    if live.watchers >= 4 * MOST_SEATS:
        raise _RefusalError(429, "Too many pages are open on this room.")
    deadline = monotonic() + _WATCH_SECONDS
    live.watchers += 1
    try:
        while True:
            view = view_of(live.room)
            view["mark"] = sha256(json.dumps(view).encode()).hexdigest()[:16]
            if view["mark"] != request.query_params.get("seen") or monotonic() >= deadline:
                return view
            with suppress(TimeoutError):
                await asyncio.wait_for(live.changed.wait(), deadline - monotonic())
    except asyncio.CancelledError:
        raise _RefusalError(503, "The server is stopping.") from None
    finally:
        live.watchers -= 1


async def _fields(request: Request, **types: type) -> list[Any]:
    body = b""
    async for chunk in request.stream():
        if len(body := body + chunk) > MOST_BYTES:
            raise _RefusalError(413, f"A message may have at most {MOST_BYTES} bytes.")
    with suppress(ValueError, TypeError, KeyError, RecursionError):
        sent = json.loads(body)
        if all(type(sent[name]) is kind for name, kind in types.items()):
            return [sent[name] for name in types]
    raise _RefusalError(400, f"This needs JSON with {' and '.join(types)}.")


def _key(request: Request) -> str:
    """In a header, which another site's page cannot make a browser send."""
    key = request.headers.get("Authorization", "").removeprefix("Bearer ")
    if len(key) < _SHORTEST_KEY:
        raise _RefusalError(403, "This needs a key.")
    return key


def _address(request: Request) -> str:
    return request.client.host if request.client else ""
