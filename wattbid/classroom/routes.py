"""The classroom's pages and requests, under /class."""

import asyncio
from collections.abc import Callable
from pathlib import Path
from typing import Any

import segno
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import FileResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from wattbid.classroom.access import PRIVATE, Access, WrongCodes
from wattbid.classroom.addresses import Address, is_loopback
from wattbid.classroom.debrief import debrief
from wattbid.classroom.homework import homework_routes
from wattbid.classroom.open_views import OPEN_RULES
from wattbid.classroom.room import NicknameTakenError, Room
from wattbid.classroom.store import Live, Store
from wattbid.classroom.terms import USUAL_RANGES, Terms, usual_terms
from wattbid.classroom.theory import equilibrium_of
from wattbid.classroom.views import common_view, results_csv, student_view, teacher_view
from wattbid.classroom.watching import watch
from wattbid.classroom.web import (
    HEADERS,
    Allowance,
    RefusalError,
    answering,
    as_student,
    as_teacher,
    fields,
    key_of,
    pin_content_types,
)
from wattbid.errors import InputError
from wattbid.mechanisms import MECHANISMS, bidding_mechanisms, menu

ROOMS_AN_HOUR = 10
_STATIC = Path(__file__).parent / "static"


def classroom(
    folder: Path, addresses: Callable[[], list[Address]] = list, access: Access = PRIVATE
) -> Starlette:
    """`addresses` gives those at which phones may reach the server now, the likeliest first."""
    pin_content_types()
    store = Store(folder)
    api = _Api(store, addresses, access)
    routes = [
        Route("/", lambda _: FileResponse(_STATIC / "student.html", headers=HEADERS)),
        Route("/teach", lambda _: FileResponse(_STATIC / "teacher.html", headers=HEADERS)),
        Route("/mechanisms", answering(api.mechanisms)),
        Route("/choices", answering(api.choices)),
        Route("/rooms", answering(api.create), methods=["POST"]),
        Route("/rooms/{code}/join", answering(api.join), methods=["POST"]),
        Route("/rooms/{code}/claim", answering(api.claim), methods=["POST"]),
        Route("/rooms/{code}/claim", answering(api.watch_claim)),
        Route("/rooms/{code}/seat", answering(api.watch_seat)),
        Route("/rooms/{code}/bid", answering(api.bid), methods=["POST"]),
        Route("/rooms/{code}/accept", answering(api.accept), methods=["POST"]),
        Route("/rooms/{code}/withdraw", answering(api.withdraw), methods=["POST"]),
        Route("/rooms/{code}/desk", answering(api.watch_desk)),
        Route("/rooms/{code}/invitation", answering(api.invitation)),
        Route("/rooms/{code}/rounds/{number:int}", answering(api.debrief)),
        Route("/rooms/{code}/rounds/{number:int}/equilibrium", answering(api.equilibrium)),
        Route("/rooms/{code}/results", answering(api.results)),
        *homework_routes(store, access),
        Route("/rooms/{code}/{action}", answering(api.control), methods=["POST"]),
        Mount("/static", StaticFiles(directory=_STATIC)),
    ]
    return Starlette(routes=[*access.routes(), *routes])


class _Api:
    def __init__(
        self, store: Store, addresses: Callable[[], list[Address]], access: Access
    ) -> None:
        self._store, self._addresses, self._access = store, addresses, access
        self._wrong_codes = WrongCodes(access)
        self._new_rooms = Allowance(
            ROOMS_AN_HOUR, 3600, f"You can open {ROOMS_AN_HOUR} rooms an hour."
        )
        self._solving = asyncio.Lock()  # one equilibrium at a time, for all rooms

    async def mechanisms(self, request: Request) -> Any:
        return {name: MECHANISMS[name].describe() for name in bidding_mechanisms()}

    async def choices(self, request: Request) -> Any:
        return {
            "menu": menu(names := bidding_mechanisms()),
            "heed_lines": [name for name in names if "line_limits" in MECHANISMS[name].honours],
            "ranges": USUAL_RANGES,
            "open_rules": OPEN_RULES,
            "usual": {game: usual_terms(game) for game in USUAL_RANGES},
        }

    async def create(self, request: Request) -> Any:
        """With a mechanism its first round opens at once. Without one it is a lobby."""
        self._access.check(request, "open a room")
        seats, mechanism = await fields(request, ("mechanism",), seats=int, mechanism=str)
        self._new_rooms.check(request)
        self._new_rooms.count(request)

        def prepare(room: Room) -> None:
            if mechanism is not None:
                room.open_round(mechanism, 1, Terms())

        return {"code": (await self._store.create(key_of(request), seats, prepare)).code}

    async def join(self, request: Request) -> Any:
        [nickname], key = await fields(request, nickname=str), key_of(request)
        live = self._as_stranger(request)
        try:
            await self._store.change(live, lambda room: room.join(nickname, key))
        except NicknameTakenError as error:
            return {"error": str(error), "can_claim": True}
        return {"code": live.room.code}

    async def claim(self, request: Request) -> Any:
        [nickname], key = await fields(request, nickname=str), key_of(request)
        live = self._as_stranger(request)
        await self._store.change(live, lambda room: room.claim(nickname, key))
        return {"code": live.room.code}

    async def watch_claim(self, request: Request) -> Any:
        key, live = key_of(request), self._store.find(request.path_params["code"])
        refusal = RefusalError(403, "The teacher did not give you that seat.")

        def view(room: Room) -> dict[str, Any]:
            if room.student_with(key) is not None:
                return {"seated": True}
            if not (claim := room.claim_with(key)):
                raise refusal
            return {"seated": False, "pin": claim.pin}

        if not live:
            raise refusal
        return await watch(request, self._store, live, view)

    async def watch_seat(self, request: Request) -> Any:
        live, _ = as_student(self._store, request)

        def view(room: Room) -> dict[str, Any]:
            return student_view(room, as_student(self._store, request)[1], live.once(common_view))

        return await watch(request, self._store, live, view)

    async def bid(self, request: Request) -> Any:
        live, student = as_student(self._store, request)
        number, price, kwh = await fields(request, ("kwh",), round=int, price=str, kwh=str)
        await self._store.change(live, lambda room: room.bid(student, number, price, kwh))
        return {}

    async def accept(self, request: Request) -> Any:
        live, student = as_student(self._store, request)
        number, quote = await fields(request, round=int, quote=int)
        await self._store.change(live, lambda room: room.accept(student, number, quote))
        return {}

    async def withdraw(self, request: Request) -> Any:
        live, student = as_student(self._store, request)
        [number] = await fields(request, round=int)
        await self._store.change(live, lambda room: room.withdraw(student, number))
        return {}

    async def watch_desk(self, request: Request) -> Any:
        return await watch(request, self._store, as_teacher(self._store, request), teacher_view)

    async def invitation(self, request: Request) -> Any:
        code, here = as_teacher(self._store, request).room.code, request.url
        own = Address(f"{here.scheme}://{here.netloc}", "this page")
        offered = {each.url: each for each in self._addresses()}
        if public := self._access.public_url:
            offered = {public: Address(public, "--public-url")}
        elif not is_loopback(here.hostname or ""):
            offered = {own.url: own} | offered
        wanted = request.query_params.get("address", "")
        base = wanted if wanted in offered else next(iter(offered), own.url)
        image = segno.make(f"{base}/class/?code={code}", micro=False)
        return {
            "url": f"{base}/class",
            "qr": image.svg_data_uri(border=2, omitsize=True, light="white"),
            "public_url": public or None,
            "reachable": bool(offered),
            "addresses": list(offered.values()),
        }

    async def debrief(self, request: Request) -> Any:
        return await asyncio.to_thread(debrief, *self._closed_round(request))

    async def equilibrium(self, request: Request) -> Any:
        room, number = self._closed_round(request)
        self._access.check(request, "search for an equilibrium")
        async with self._solving:
            return await asyncio.to_thread(equilibrium_of, room.rounds[number - 1])

    async def results(self, request: Request) -> Any:
        await self._store.close_if_due(live := as_teacher(self._store, request))
        return Response(results_csv(live.room), media_type="text/csv", headers=HEADERS)

    async def control(self, request: Request) -> Any:
        live = as_teacher(self._store, request)
        match request.path_params["action"]:
            case "open":
                mechanism, number, given = await fields(
                    request, ("terms",), mechanism=str, round=int, terms=dict
                )
                terms = Terms(**given or {})
                await self._store.close_if_due(live)
                await self._store.change(
                    live, lambda room: room.open_round(mechanism, number, terms)
                )
                # The bots think while the class does, so that closing is quick.
                await asyncio.to_thread(live.room.rounds[-1].bots_prospects)
            case "close":
                [number] = await fields(request, round=int)
                await self._store.close(live, number)
            case "remove":
                [student] = await fields(request, student=int)
                await self._store.change(live, lambda room: room.remove(student))
            case "answer":
                pin, allow = await fields(request, pin=int, allow=bool)
                await self._store.change(live, lambda room: room.answer_claim(pin, allow))
            case _:
                raise RefusalError(404, "There is no such action.")
        return {}

    def _closed_round(self, request: Request) -> tuple[Room, int]:
        room, number = as_teacher(self._store, request).room, request.path_params["number"]
        if not 1 <= number <= len(room.rounds) or not room.rounds[number - 1].closed:
            raise InputError(f"Round {number} has not been closed.")
        return room, number

    def _as_stranger(self, request: Request) -> Live:
        self._wrong_codes.check(request)
        live = self._store.find(request.path_params["code"])
        if not live or live.room.solo:
            self._wrong_codes.count(request)
            raise InputError("There is no room with this code. Check the screen.")
        return live
