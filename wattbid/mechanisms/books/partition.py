"""Which participants of a batch belong to which of its books."""

from functools import cached_property
from typing import Self

import numpy as np

from wattbid._arrays import Floats, Ints, precise_sum_by


class Partition:
    """`book_of` is each participant's book, from 0 to below `count`.

    A town's partition stays the same in every step, so what follows from it is kept.
    """

    def __init__(self, ids: tuple[str, ...], book_of: Ints, count: int) -> None:
        self.ids = ids
        self.book_of = book_of
        self.count = count

    @classmethod
    def whole(cls, ids: tuple[str, ...]) -> Self:
        """Everyone in one book."""
        return cls(ids, np.zeros(len(ids), dtype=np.intp), 1)

    def repeated(self, times: int) -> "Partition":
        """The same books again and again, each time with participants of their own."""
        turn = np.arange(times)[:, None]
        book_of = (self.book_of + self.count * turn).ravel()
        wide = Partition(self.ids * times, book_of, self.count * times)
        wide.by_id = (self.by_id + len(self.ids) * turn).ravel()  # only its order in a book counts
        return wide

    def sum(self, values: Floats) -> Floats:
        """For each book, the sum of its participants' values."""
        return precise_sum_by(self.book_of, values, self.count)

    @cached_property
    def members(self) -> list[Ints]:
        """The participants of each book."""
        return split_by(self.book_of, self.count)

    @cached_property
    def member_ids(self) -> list[tuple[str, ...]]:
        return [tuple(map(self.ids.__getitem__, each.tolist())) for each in self.members]

    @cached_property
    def place(self) -> Ints:
        """Each participant's position within its own book."""
        place = np.zeros(len(self.ids), dtype=np.intp)
        for members in self.members:
            place[members] = np.arange(len(members))
        return place

    @cached_property
    def by_id(self) -> Ints:
        """All participants in the order of their ids, which no order of rows can change."""
        return np.array(sorted(range(len(self.ids)), key=self.ids.__getitem__), dtype=np.intp)

    @cached_property
    def members_by_id(self) -> list[Ints]:
        return [self.by_id[each] for each in split_by(self.book_of[self.by_id], self.count)]


def split_by(groups: Ints, count: int) -> list[Ints]:
    """The positions that belong to each of so many groups."""
    order, ends = groups.argsort(kind="stable"), np.bincount(groups, None, count).cumsum().tolist()
    return [order[start:end] for start, end in zip([0, *ends], ends, strict=False)]
