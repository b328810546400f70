"""The results of long work: on disk for all visitors, and in memory for each."""

import json
import os
import warnings
from contextlib import suppress
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path
from typing import Any

from wattbid._progress import Listener
from wattbid._version import VERSION
from wattbid._writing import naming_the_cause, write_all
from wattbid.errors import InputError, InputWarning
from wattbid.viz.dashboard.tasks import LIBRARIES, Task

MOST_BYTES = 50_000_000
_BLOCK_BYTES = 4096  # what the smallest file takes up
_PACKAGE = Path(__file__).parents[2]


class Shelf:
    """A JSON file for each result. One that is not whole counts as missing, and is made again."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._release = folder, _release()

    def read(self, key: str) -> Any:
        """None if there is none."""
        path = self._path(key)
        with suppress(OSError, ValueError, LookupError, TypeError, RecursionError):
            entry = json.loads(path.read_bytes())
            if entry["checksum"] == _checksum(path, entry["result"]):
                with suppress(OSError):
                    os.utime(path)  # what is used stays longest
                return entry["result"]
        return None

    def write(self, key: str, result: Any) -> None:
        path = self._path(key)
        entry = {"wattbid": VERSION, "checksum": _checksum(path, result), "result": result}
        try:
            with naming_the_cause(self._folder):
                for folder in self._folder.parent, self._folder:
                    folder.mkdir(parents=True, exist_ok=True, mode=0o700)
                write_all(self._folder, {path.name: json.dumps(entry).encode()})
                self._trim()
        except InputError as error:
            warnings.warn(f"long work is not kept, since it {error}", InputWarning, stacklevel=1)

    def _path(self, key: str) -> Path:
        name = sha256(f"{self._release} {key}".encode()).hexdigest()[:32]
        return self._folder / f"{name}.result.json"

    def _trim(self) -> None:
        """Drafts that a crash has left behind take their turn too."""
        files = []
        for path in (*self._folder.glob("*.result.json"), *self._folder.glob(".*.part")):
            with suppress(FileNotFoundError):  # another job is trimming too
                state = path.stat()
                files.append((state.st_mtime_ns, max(state.st_size, _BLOCK_BYTES), path))
        used = 0
        for _, size, path in sorted(files, reverse=True):
            used += size
            if used > MOST_BYTES:
                path.unlink(missing_ok=True)


class Results:
    """One visitor's. With no shelf, they last as long as the visit."""

    def __init__(self, shelf: Shelf | None) -> None:
        self._shelf, self._known = shelf, dict[str, Any]()
        self._held: list[Task[Any]] = []  # their keys have ids, which must not be used again

    def found[T](self, task: Task[T]) -> T | None:
        if task.key not in self._known and self._shelf and task.lasts:
            stored = self._shelf.read(task.key)
            if stored is not None:
                self._known[task.key] = task.restored(stored)
        return self._known.get(task.key)

    def work_out[T](self, task: Task[T], advance: Listener, shelve: bool) -> T:
        if (found := self.found(task)) is not None:
            return found
        plain = task.run(advance)
        if task.is_outdated():
            raise InputError("a file changed during this work. Start it again.")
        result = self._known[task.key] = task.restored(plain)
        if not task.lasts:
            self._held.append(task)
        elif self._shelf and shelve:
            self._shelf.write(task.key, plain)
        return result


def _release() -> str:
    """With our code and towns, since a checkout changes between versions."""
    whole = sha256(repr([VERSION, *map(version, LIBRARIES)]).encode())
    for path in sorted([*_PACKAGE.rglob("*.py"), *(_PACKAGE / "scenario/data").rglob("*.*")]):
        whole.update(path.read_bytes())
    return whole.hexdigest()


def _checksum(path: Path, result: Any) -> str:
    return sha256(json.dumps([path.name, result]).encode()).hexdigest()[:16]
