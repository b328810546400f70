"""Homework: a link that a teacher makes, with which each student plays alone against bots."""

import asyncio
import secrets
from time import time
from typing import Any

from starlette.requests import Request
from starlette.routing import Route

from wattbid.classroom.access import Access
from wattbid.classroom.assignments import Assignment, Homework, SoloGame, check_rule
from wattbid.classroom.debrief import debrief
from wattbid.classroom.open_auction import OpenAuction
from wattbid.classroom.open_bots import Bots
from wattbid.classroom.room import Room, checked_nickname, hashed
from wattbid.classroom.store import Live, Store
from wattbid.classroom.terms import Terms
from wattbid.classroom.views import profits_in, rules_of, title_of
from wattbid.classroom.web import (
    Allowance,
    RefusalError,
    answering,
    as_student,
    as_teacher,
    fields,
    key_of,
)
from wattbid.errors import InputError

MOST_LINKS = 10
MOST_GAMES = 300
MOST_ROUNDS = 10
GAMES_AN_HOUR = 120  # a lecture hall may share one address
DAYS = 30
SEATS = 20


def homework_routes(store: Store, access: Access) -> list[Route]:
    api = _Api(store, access)
    return [
        Route("/rooms/{code}/homework", answering(api.overview)),
        Route("/rooms/{code}/homework", answering(api.set), methods=["POST"]),
        Route("/rooms/{code}/homework/{token}", answering(api.describe)),
        Route("/rooms/{code}/homework/{token}/end", answering(api.end), methods=["POST"]),
        Route("/rooms/{code}/homework/{token}/begin", answering(api.begin), methods=["POST"]),
        Route("/rooms/{code}/solo/open", answering(api.open_round), methods=["POST"]),
        Route("/rooms/{code}/solo/close", answering(api.close_round), methods=["POST"]),
        Route("/rooms/{code}/solo/rounds/{number:int}", answering(api.debrief)),
    ]


class _Api:
    def __init__(self, store: Store, access: Access) -> None:
        self._store, self._access, self._beginning = store, access, asyncio.Lock()
        refusal = f"{GAMES_AN_HOUR} games were begun from your network this hour. Try again later."
        self._new_games = Allowance(GAMES_AN_HOUR, 3600, refusal)

    async def set(self, request: Request) -> Any:
        live = as_teacher(self._store, request)
        self._access.check(request, "hand out homework")
        mechanism, rounds, given = await fields(request, mechanism=str, rounds=int, terms=dict)
        terms = Terms(**given)
        check_rule(mechanism, terms)
        if not 1 <= rounds <= MOST_ROUNDS:
            raise InputError(f"Homework has 1 to {MOST_ROUNDS} rounds.")
        new = Homework(
            token=secrets.token_hex(16),
            assignment=Assignment(mechanism=mechanism, terms=terms, rounds=rounds),
            ends_at=time() + DAYS * 86_400,
        )

        def add(room: Room) -> None:
            if room.solo or len(room.homework) == MOST_LINKS:
                raise InputError("This room can hand out no further link. Open a new room.")
            room.homework += (new,)

        await self._store.change(live, add)
        return {"token": new.token}

    async def end(self, request: Request) -> Any:
        live = as_teacher(self._store, request)
        token = self._linked(request)[1].token
        await self._store.change(live, lambda room: _update(room, token, ends_at=time()))
        return {}

    async def overview(self, request: Request) -> Any:
        def listed(links: tuple[Homework, ...]) -> list[dict[str, Any]]:
            return [
                _described(link)
                | {"token": link.token, "games": [self._progress(game) for game in link.games]}
                for link in links
            ]

        links = as_teacher(self._store, request).room.homework
        return {"links": await asyncio.to_thread(listed, links)}

    async def describe(self, request: Request) -> Any:
        """With the code of this browser's game, if it has begun one."""
        link, key = self._linked(request)[1], key_of(request)
        game = _game_of(link, key)
        return _described(link) | {
            "rules": rules_of(link.assignment.mechanism, link.assignment.terms),
            "code": game.code if game and self._exists(game) else None,
        }

    async def begin(self, request: Request) -> Any:
        """A browser has one game for each link, so asking again after a lost answer is harmless."""
        [nickname], key = await fields(request, nickname=str), key_of(request)
        async with self._beginning:
            live, link = self._linked(request)
            game = _game_of(link, key)
            if game and self._exists(game):
                return {"code": game.code}
            if link.ended:
                raise InputError("This homework has ended. Ask your teacher for a new link.")
            game = game or await self._enter(request, live, link, nickname)
            room = Room(
                code=game.code, key_hash=live.room.key_hash, seats=SEATS, solo=link.assignment
            )
            room.join(game.nickname, key)
            await self._store.add(room)
        return {"code": game.code}

    async def open_round(self, request: Request) -> Any:
        live, work = self._alone(request)
        [number] = await fields(request, round=int)
        if number > work.rounds:
            raise InputError("You have played all the rounds of this homework.")

        def open_it(room: Room) -> None:
            room.open_round(work.mechanism, number, work.terms_of(number))
            if number == 1 and isinstance(room.open, OpenAuction):
                room.open.move_to_a_seat_that_gains(0)

        await self._store.close_if_due(live)
        await self._store.change(live, open_it)
        return {}

    async def close_round(self, request: Request) -> Any:
        """An open auction's bots first play out the time that is left, so nobody need wait."""
        live, _ = self._alone(request)
        [number] = await fields(request, round=int)

        def play_out(room: Room) -> None:
            if isinstance(room.open, OpenAuction):
                Bots(room).play(room, to_the_end=True)

        await self._store.close(live, number, first=play_out)
        return {}

    async def debrief(self, request: Request) -> Any:
        (live, work), number = self._alone(request), request.path_params["number"]
        closed = sum(each.closed for each in live.room.rounds)
        if not 1 <= number <= closed:
            raise InputError(f"Round {number} has not been closed.")
        if work.terms.roles == "same" and closed < work.rounds:
            raise InputError("The values stay the same, so the debrief comes after the last round.")
        return await asyncio.to_thread(debrief, live.room, number)

    async def _enter(self, request: Request, live: Live, link: Homework, nickname: str) -> SoloGame:
        """It is listed before its room is made, so that no game escapes the link's limit."""
        nickname = checked_nickname(nickname)
        if len(link.games) == MOST_GAMES:
            raise InputError(f"This link has had its {MOST_GAMES} games. Ask for a new one.")
        self._new_games.check(request)
        self._new_games.count(request)
        code, key_hash = self._store.free_code(), hashed(key_of(request))
        games = *link.games, SoloGame(code=code, nickname=nickname, key_hash=key_hash)
        await self._store.change(live, lambda room: _update(room, link.token, games=games))
        return games[-1]

    def _exists(self, game: SoloGame) -> bool:
        return self._store.find(game.code) is not None

    def _progress(self, game: SoloGame) -> dict[str, Any]:
        about = {"code": game.code, "nickname": game.nickname}
        try:
            room = self._store.read(game.code)
        except InputError as error:
            return about | {"fault": str(error)}
        if not room or not room.present:
            return about | {"fault": "This game is gone."}
        [profits] = profits_in(room).values()
        return about | {"rounds": sum(each.closed for each in room.rounds), "profits": profits}

    def _linked(self, request: Request) -> tuple[Live, Homework]:
        """A wrong code and a wrong token get the same answer."""
        live = self._store.find(request.path_params["code"])
        wanted = hashed(request.path_params["token"])
        for link in live.room.homework if live else ():
            if live and hashed(link.token) == wanted:
                return live, link
        raise InputError("This homework link is not known here. Check that you have all of it.")

    def _alone(self, request: Request) -> tuple[Live, Assignment]:
        live, _ = as_student(self._store, request)
        if not live.room.solo:
            raise RefusalError(403, "In this room, that is for the teacher to do.")
        return live, live.room.solo


def _game_of(link: Homework, key: str) -> SoloGame | None:
    wanted = hashed(key)
    return next((game for game in link.games if game.key_hash == wanted), None)


def _described(link: Homework) -> dict[str, Any]:
    work = link.assignment
    title = title_of(work.mechanism, work.terms_of(2))
    return {"title": title, "rounds": work.rounds, "ends_at": link.ends_at, "ended": link.ended}


def _update(room: Room, token: str, **changes: object) -> None:
    room.homework = tuple(
        link.model_copy(update=changes) if link.token == token else link for link in room.homework
    )
