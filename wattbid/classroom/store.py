"""Rooms on disk, a JSON file each. A change counts only once it is written."""

import asyncio
import re
import secrets
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from time import monotonic

from pydantic import ValidationError

from wattbid._writing import write_all
from wattbid.classroom.room import MOST_SEATS, Room, hashed
from wattbid.errors import InputError

MOST_STORED_ROOMS = 1000
_LETTERS = "BCDFGHJKMNPQRSTVWXZ2345678"  # none to confuse, and no words
_CODE = re.compile(f"[{_LETTERS}]{{5}}")
_IDLE_SECONDS = 3600


@dataclass
class Live:
    """A room in memory, which those who wait on it can watch."""

    room: Room
    lock: asyncio.Lock = field(default_factory=asyncio.Lock)
    changed: asyncio.Event = field(default_factory=asyncio.Event)
    watchers: int = 0
    used: float = 0.0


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

    async def create(self, key: str, seats: int, prepare: Callable[[Room], object]) -> Room:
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

    async def change(self, live: Live, action: Callable[[Room], object]) -> None:
        async with live.lock:
            await self._apply(live, action)

    async def close_if_due(self, live: Live) -> None:
        """Whoever first looks at a round whose time is up closes it, so no timer can be lost."""
        if live.room.seconds_left == 0:
            async with live.lock:
                if live.room.seconds_left == 0:
                    # If it cannot close, the teacher's own try will say why.
                    with suppress(InputError):
                        await self._apply(live, lambda room: room.close_round(len(room.rounds)))

    async def _apply(self, live: Live, action: Callable[[Room], object]) -> None:
        """On a copy, so that a refused or unsaved change leaves no trace."""

        def changed_copy() -> Room:
            room = live.room.model_copy(update={"rounds": live.room.rounds[-1:]}).model_copy(
                deep=True
            )
            room.rounds[:0] = live.room.rounds[:-1]  # closed rounds never change
            action(room)
            room.version += 1
            self._save(room)
            return room

        live.room = await asyncio.to_thread(changed_copy)
        live.changed.set()
        live.changed = asyncio.Event()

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
