"""Swapping some of a folder's files so that a kill at any moment can be put right.

The new files are written to `DRAFTS`, and the old ones then move to `_ASIDE`. Renaming `DRAFTS` to
`_READY` decides the matter: before it the old files come back, and after it the new ones move in.
"""

import os
import shutil
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

_WORK = ".wattbid-saving"
DRAFTS, _ASIDE, _READY = (f"{_WORK}/{name}" for name in ("drafts", "aside", "ready"))


def swap(folder: Path, names: Sequence[str], outdated: Sequence[str]) -> None:
    """Put the drafts in place. `clear_up` must follow, which after an exception undoes it."""
    drafts, aside, ready = (folder / part for part in (DRAFTS, _ASIDE, _READY))
    with _termination_put_off():
        aside.mkdir(parents=True)
        drafts.mkdir(exist_ok=True)
        for name in *names[:-1], *outdated:
            if (folder / name).is_file():
                _move(folder / name, aside / name)
        try:
            drafts.replace(ready)
            for name in names:
                _move(ready / name, folder / name)
        except BaseException:
            if names and (ready / names[-1]).exists():
                for name in names:
                    if not (ready / name).exists():
                        _move(folder / name, ready / name)
                ready.replace(drafts)
            raise
        for emptied in sorted({each for name in outdated for each in Path(name).parents[:-1]})[
            ::-1
        ]:
            with suppress(OSError):
                (folder / emptied).rmdir()
        clear_up(folder)


def is_half_swapped(folder: Path) -> bool:
    return os.path.isdir(folder / _ASIDE)  # noqa: PTH112, since Path.is_dir can raise


def clear_up(folder: Path) -> None:
    """Finish or undo a swap, and remove its traces. This can be cut short and begun again."""
    if not os.path.lexists(folder / _WORK):
        return
    waiting = folder / (_READY if (folder / _READY).is_dir() else _ASIDE)
    paths = [path for path in waiting.rglob("*") if not path.is_dir()]
    moves = [(path, folder / path.relative_to(waiting)) for path in paths]
    # A folder from someone else could hold links that lead out of it.
    for path in folder / _WORK, waiting, *(each.parent for move in moves for each in move):
        if not path.resolve().is_relative_to(folder.resolve()):
            raise OSError(f"{path} leads out of the folder")
    for source, target in moves:
        _move(source, target)
    # In this order, since without `_READY` the old files would come back.
    for part in _ASIDE, _WORK:
        if (folder / part).exists():
            shutil.rmtree(folder / part)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Wait for any other process that is saving there, where the system has such locks."""
    if sys.platform == "win32":
        yield
        return
    import fcntl

    handle = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):  # as on some network drives
            fcntl.flock(handle, fcntl.LOCK_EX)
        yield
    finally:
        os.close(handle)


@contextmanager
def _termination_put_off() -> Iterator[None]:
    """A swap takes a moment, and whoever opens its files by hand should find them whole."""
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGTERM) is not signal.SIG_DFL:
        yield
        return
    received: list[int] = []
    signal.signal(signal.SIGTERM, lambda number, _: received.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        if received:
            signal.raise_signal(signal.SIGTERM)


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.replace(target)
