"""Rooms on disk, a JSON file each. A change counts only once it is written.

Solo games have a folder and a limit of their own, so that homework cannot crowd out the classes.
"""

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
from wattbid.classroom.room import Room, hashed
from wattbid.classroom.terms import MOST_SEATS
from wattbid.errors import InputError

MOST_STORED_ROOMS = 1000
MOST_STORED_SOLO_GAMES = 5000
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
        self._folder, self._solo_folder = folder, folder / "homework"
        self._live: dict[str, Live] = {}

    def find(self, code: str) -> Live | None:
        code, now = code.strip().upper(), monotonic()
        self._live = {c: live for c, live in self._live.items() if now - live.used < _IDLE_SECONDS}
        if code not in self._live and (room := self.read(code)):
            self._live[code] = Live(room)
        if live := self._live.get(code):
            live.used = now
        return live

    def read(self, code: str) -> Room | None:
        """From the disk, without keeping it."""
        for file in self._files(code) if _CODE.fullmatch(code) else ():
            try:
                with suppress(FileNotFoundError, NotADirectoryError):
                    return Room.model_validate_json(file.read_bytes())
            except (OSError, ValidationError):
                raise InputError(
                    f"The file of room {code} is damaged, or from a newer Wattbid."
                ) from None
        return None

    async def create(self, key: str, seats: int, prepare: Action) -> Room:
        if not 2 <= seats <= MOST_SEATS:
            raise InputError(f"A room has 2 to {MOST_SEATS} seats.")
        room = Room(code=self.free_code(), key_hash=hashed(key), seats=seats)
        prepare(room)
        await self.add(room)
        return room

    def free_code(self) -> str:
        while True:
            code = "".join(secrets.choice(_LETTERS) for _ in range(5))
            if not any(file.exists() for file in self._files(code)):
                return code

    async def add(self, room: Room) -> None:
        most = MOST_STORED_SOLO_GAMES if room.solo else MOST_STORED_ROOMS
        if sum(1 for _ in self._folder_of(room).glob("*.json")) >= most:
            kind = "games of homework" if room.solo else "rooms"
            raise InputError(f"This server holds {most:,} {kind}. Its owner must delete some.")
        await asyncio.to_thread(self._save, room)

    async def change(self, live: Live, action: Action) -> None:
        """Changes are made in the order of their coming. It returns once this one is on disk."""
        answer: asyncio.Future[Exception | None] = asyncio.Future()
        live.unsaved.append((action, answer))
        live.keep_running("saving", self._work_off)
        if error := await asyncio.shield(answer):
            raise error

    async def close(self, live: Live, number: int, first: Action | None = None) -> None:
        """Clearing can take a while, so the pages are told that it has begun."""

        def close(room: Room) -> None:
            if first and number == len(room.rounds):
                first(room)
            room.close_round(number)

        if not live.room.open or number != len(live.room.rounds):
            return
        live.closing = True
        live.announce()
        try:
            await self.change(live, close)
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
        folder, content = self._folder_of(room), room.model_dump_json().encode()
        try:
            folder.mkdir(parents=True, exist_ok=True, mode=0o700)
            write_all(folder, {f"{room.code}.json": content}, durable=True)
        except (OSError, InputError):
            raise InputError(
                "The server could not save this, so it did not count. Try again."
            ) from None

    def _folder_of(self, room: Room) -> Path:
        return self._solo_folder if room.solo else self._folder

    def _files(self, code: str) -> list[Path]:
        return [folder / f"{code}.json" for folder in (self._folder, self._solo_folder)]
