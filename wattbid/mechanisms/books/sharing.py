"""The keys by which a community shares its energy, as a book carries them."""

from collections.abc import Collection, Mapping, Sequence
from math import isfinite
from typing import NamedTuple

import numpy as np

from wattbid._arrays import Floats, Ints
from wattbid.errors import InputError, unknown_name
from wattbid.mechanisms.books.partition import Partition


class Connections(NamedTuple):
    """Of a batch. `of` is each participant's connection, and the others are by connection."""

    of: Ints
    book: Ints
    key: Floats | None


class Sharing:
    """`keys` are by id, and None gives all buyers equal ones. Whoever is left out has 0.

    `connections` names the connection of each id that shares one, as import and export do. A
    `fault` tells why a community's own keys could not be used, for the rules that need them.
    """

    def __init__(
        self,
        keys: Mapping[str, float] | None,
        connections: Mapping[str, str],
        fault: str | None = None,
    ) -> None:
        self.keys, self.connections, self.fault = keys, connections, fault
        self._latest: tuple[Partition, Connections] | None = None

    def check(self, ids: Collection[str], buyers: Collection[str]) -> None:
        for place, named in ("keys", self.keys or {}), ("connections", self.connections):
            for name in named:
                if name not in ids:
                    message = unknown_name("participant", name, ids)
                    raise InputError(
                        f"{message} A member with no energy needs an order of 0.", place
                    )
        if self.keys is None:
            return
        for name, key in self.keys.items():
            if not (isfinite(key) and key >= 0):
                raise InputError(f"the key of {name!r} must be 0 or more, not {key:g}.", "keys")
        keyed = {self.connections.get(name, name) for name in self.keys}
        for name in buyers:
            if self.connections.get(name, name) not in keyed:
                raise InputError(f"{name!r} has no key. Give it one, or 0 for no share.", "keys")
        if not any(self.keys.values()):
            raise InputError("all keys are 0, so nobody has a share. Raise one.", "keys")

    def within(self, partition: Partition) -> Connections:
        """A town's partition stays the same in every step, so the latest answer is kept."""
        if not self._latest or self._latest[0] is not partition:
            codes, ids = _numbered(partition.ids)
            of, book = np.arange(len(codes)), partition.book_of
            if self.connections:
                shared = _numbered([self.connections.get(name, name) for name in ids])[0]
                pairs, of = np.unique(book * len(ids) + shared[codes], return_inverse=True)
                book = pairs // len(ids)
            key = None
            if self.keys is not None:
                own = np.array([self.keys.get(name, 0.0) for name in ids])[codes]
                key = np.bincount(of, own, len(book)).astype(float)
            self._latest = partition, Connections(of, book, key)
        return self._latest[1]


def _numbered(names: Sequence[str]) -> tuple[Ints, list[str]]:
    """A number for each name, and the names in the order of those numbers."""
    number = {name: place for place, name in enumerate(dict.fromkeys(names))}
    return np.fromiter(map(number.__getitem__, names), np.intp, len(names)), list(number)
