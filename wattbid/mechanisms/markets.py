"""A book's participants, split into markets that clear apart."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from wattbid._arrays import Ints

type Streams = Callable[[int], np.random.Generator]
"""Gives a market's source of chance."""


class Markets:
    """`label` is each participant's market, from 0 to below `count`."""

    def __init__(self, ids: Sequence[str], label: Ints, count: int) -> None:
        self._ids = ids
        self.label = label
        self.count = count

    @cached_property
    def by_id(self) -> Ints:
        """All participants in the order of their ids, which no order of rows can change."""
        return np.array(sorted(range(len(self._ids)), key=self._ids.__getitem__), dtype=np.intp)

    @cached_property
    def members(self) -> list[Ints]:
        """Of each market, in the order of their ids."""
        return [self.by_id[self.label[self.by_id] == market] for market in range(self.count)]
