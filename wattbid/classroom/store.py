"""Rooms on disk, a JSON file each. A change counts only once it is written."""

import asyncio
import re
import secrets
from collections.abc import Callable, Coroutine
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from time import monotonic
from typing import Any, cast

from pydantic import ValidationError

from wattbid._writing import write_all
from wattbid.classroom.room import MOST_SEATS, Room, hashed
from wattbid.errors import InputError

MOST_STORED_ROOMS = 1000
_LETTERS = "BCDFGHJKMNPQRSTVWXZ2345678"  # none to confuse, and no words
_CODE = re.compile(f"[{_LETTERS}]{{5}}")
_IDLE_SECONDS = 3600
# Each save wakes every page, so a full room saves less often, and more changes at a time.
_PAUSE_FOR_A_WATCHER = 0.001

type Action = Callable[[Room], object]


@dataclass
class Live:
    """A room in memory, which those who wait on it can watch."""

    room: Room
    lock: asyncio.Lock = field(default_factory=asyncio.Lock)
    changed: asyncio.Event = field(default_factory=asyncio.Event)
    watchers: int = 0
    used: float = 0.0
    closing: bool = False
    unsaved: list[tuple[Action, asyncio.Future[Exception | None]]] = field(default_factory=list)
    tasks: dict[str, asyncio.Task[None]] = field(default_factory=dict)
    derived: dict[object, Any] = field(default_factory=dict)

    def once[T](self, derive: Callable[[Room], T]) -> T:
        """What all who watch need of the room as it is now, worked out for the first of them."""
        if derive not in self.derived:
            self.derived[derive] = derive(self.room)
        return cast(T, self.derived[derive])

    def keep_running(self, name: str, work: Callable[["Live"], Coroutine[Any, Any, None]]) -> None:
        if name not in self.tasks or self.tasks[name].done():
            self.tasks[name] = asyncio.create_task(work(self))

    def announce(self) -> None:
        self.changed.set()
        self.changed = asyncio.Event()


class Store:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._live: dict[str, Live] = {}

    def find(self, code: str) -> Live | None:
        code, now = code.strip().upper(), monotonic()
        self._live = {c: live for c, live in self._live.items() if now - live.used < _IDLE_SECONDS}
        if code not in self._live and _CODE.fullmatch(code):
            try:
                with suppress(FileNotFoundError, NotADirectoryError):
                    self._live[code] = Live(Room.model_validate_json(self._file(code).read_bytes()))
            except (OSError, ValidationError):
                raise InputError(
                    f"The file of room {code} is damaged, or from a newer Wattbid."
                ) from None
        if live := self._live.get(code):
            live.used = now
        return live

    async def create(self, key: str, seats: int, prepare: Action) -> Room:
        if not 2 <= seats <= MOST_SEATS:
            raise InputError(f"A room has 2 to {MOST_SEATS} seats.")
        if sum(1 for _ in self._folder.glob("*.json")) >= MOST_STORED_ROOMS:
            raise InputError(
                f"This server holds {MOST_STORED_ROOMS:,} rooms. Its owner must delete some."
            )
        while self._file(code := "".join(secrets.choice(_LETTERS) for _ in range(5))).exists():
            pass
        room = Room(code=code, key_hash=hashed(key), seats=seats)
        prepare(room)
        await asyncio.to_thread(self._save, room)
        return room

    async def change(self, live: Live, action: Action) -> None:
        """Changes are made in the order of their coming. It returns once this one is on disk."""
        answer: asyncio.Future[Exception | None] = asyncio.Future()
        live.unsaved.append((action, answer))
        live.keep_running("saving", self._work_off)
        if error := await asyncio.shield(answer):
            raise error

    async def close(self, live: Live, number: int) -> None:
        """Clearing can take a while, so the pages are told that it has begun."""
        if not live.room.open or number != len(live.room.rounds):
            return
        live.closing = True
        live.announce()
        try:
            await self.change(live, lambda room: room.close_round(number))
        finally:
            live.closing = False
            live.announce()

    async def close_if_due(self, live: Live) -> None:
        """Whoever first looks at a round whose time is up closes it, so no timer can be lost."""
        if live.room.seconds_left == 0:
            async with live.lock:
                if live.room.seconds_left == 0:
                    number = len(live.room.rounds)
                    # If it cannot close, the teacher's own try will say why.
                    with suppress(InputError):
                        await self.change(live, lambda room: room.close_round(number))

    async def _work_off(self, live: Live) -> None:
        while live.unsaved:
            batch, live.unsaved = live.unsaved, []
            room, errors = await asyncio.to_thread(self._changed, live.room, [a for a, _ in batch])
            if room is not live.room:
                live.room, live.derived = room, {}
                live.announce()
            for (_, answer), error in zip(batch, errors, strict=True):
                answer.set_result(error)
            await asyncio.sleep(_PAUSE_FOR_A_WATCHER * live.watchers)

    def _changed(self, before: Room, actions: list[Action]) -> tuple[Room, list[Exception | None]]:
        """Each acts on a draft, so that a refused or unsaved change leaves no trace."""
        room, errors = before, list[Exception | None]()
        for action in actions:
            try:
                action(draft := room.draft())
            except Exception as error:
                errors.append(error)
            else:
                room = draft
                errors.append(None)
        try:
            if room is not before:
                self._save(room)
        except Exception as error:
            return before, [error] * len(actions)
        return room, errors

    def _save(self, room: Room) -> None:
        try:
            self._folder.mkdir(parents=True, exist_ok=True, mode=0o700)
            write_all(
                self._folder,
                {self._file(room.code).name: room.model_dump_json().encode()},
                durable=True,
            )
        except (OSError, InputError):
            raise InputError(
                "The server could not save this, so it did not count. Try again."
            ) from None

    def _file(self, code: str) -> Path:
        return self._folder / f"{code}.json"
