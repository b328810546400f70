"""A list that moves to the disk when it grows large, so that a long run's detail fits."""

import pickle
import weakref
from collections.abc import Iterable, Iterator
from pathlib import Path
from tempfile import SpooledTemporaryFile, gettempdir
from typing import Any

from wattbid.errors import InputError

_BYTES_IN_MEMORY = 64_000_000
_BYTES_IN_A_PART = 32_000_000


class Spool[Item]:
    """Its file has no name and goes with it, so nothing but its own items is ever unpickled."""

    def __init__(self, folder: Path | None = None, items: Iterable[Item] = ()) -> None:
        self._folder = str(folder) if folder else None
        self._file = SpooledTemporaryFile(_BYTES_IN_MEMORY, dir=self._folder)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._edges = [0]
        for place, item in enumerate(items):
            self.put(place, item)

    def __reduce__(self) -> tuple[Any, ...]:
        return Spool, (None, self.read(range(len(self._edges) - 1)))

    def put(self, place: int, item: Item) -> None:
        """At the end, or in place of the last item."""
        del self._edges[place + 1 :]
        try:
            self._file.seek(self._edges[-1])
            pickle.dump(item, self._file, pickle.HIGHEST_PROTOCOL)
            self._file.flush()
        except OSError as error:
            raise InputError(
                f"cannot keep the run's detail in {self._folder or gettempdir()}: "
                f"{error.strerror or error}. Make room there, or run fewer days."
            ) from None
        self._edges.append(self._file.tell())

    def read(self, places: range) -> list[Item]:
        self._file.seek(self._edges[places.start])
        return [pickle.load(self._file) for _ in places]

    def parts(self, count: int) -> Iterator[range]:
        """The first so many places, in pieces that fit in memory. There is always one piece."""
        first = 0
        for place in range(1, count):
            if self._edges[place] - self._edges[first] >= _BYTES_IN_A_PART:
                yield range(first, place)
                first = place
        yield range(first, count)
