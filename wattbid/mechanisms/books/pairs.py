"""Numbers that belong to a seller and a buyer together, such as the loss between them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from wattbid._arrays import LARGEST_NUMBER, Floats, Ints
from wattbid.errors import InputError, unknown_name
from wattbid.mechanisms.books.partition import split_by

type PairTable = Callable[[Ints, Ints], Floats]
"""Gives the values for sellers and buyers, as positions in `ids` that broadcast together.

It is a function so that a dense table exists only if a mechanism asks for every pair.
"""

PAIR_DEFAULTS = {"loss": 0.0, "line_cost": 0.0, "line_capacity": np.inf}
PAIR_TABLES = tuple(PAIR_DEFAULTS)
ALL_TABLES = (*PAIR_TABLES, "line_limits")

_RANGES = {
    "loss": (0.0, np.nextafter(1.0, 0.0), "a share from 0 to below 1 (write 5 % as 0.05)"),
    "line_cost": (-LARGEST_NUMBER, LARGEST_NUMBER, "a finite price per kWh"),
    "line_capacity": (0.0, np.inf, "0 kWh or more"),
}


class ListedPairs:
    """A pair table that lists some pairs; the others have no loss, cost or limit."""

    def __init__(
        self,
        name: str,
        values: Mapping[str, Mapping[str, float]],
        ids: Sequence[str],
        sells: Sequence[bool],
    ) -> None:
        sellers = {id_: index for index, id_ in enumerate(ids) if sells[index]}
        buyers = {id_: index for index, id_ in enumerate(ids) if not sells[index]}
        lowest, highest, rule = _RANGES[name]
        self._width = len(ids)
        self._default = PAIR_DEFAULTS[name]
        # The key past the last pair keeps every search inside the arrays.
        listed = {self._width**2: self._default}
        for seller, row in values.items():
            if seller not in sellers:
                raise InputError(unknown_name("seller", seller, sellers), name)
            for buyer, value in row.items():
                if buyer not in buyers:
                    raise InputError(unknown_name("buyer", buyer, buyers), f"{name}.{seller}")
                if not lowest <= value <= highest:
                    raise InputError(f"must be {rule}, not {value:g}.", f"{name}.{seller}.{buyer}")
                listed[sellers[seller] * self._width + buyers[buyer]] = value
        self._keys = np.array(sorted(listed))
        self._values = np.array([listed[key] for key in self._keys.tolist()], dtype=float)

    def __call__(self, sellers: Ints, buyers: Ints) -> Floats:
        keys = sellers * self._width + buyers
        found = np.searchsorted(self._keys, keys)
        return np.where(self._keys[found] == keys, self._values[found], self._default)

    def pairs(self) -> tuple[Ints, Ints]:
        return np.divmod(self._keys[:-1], self._width)


def listing(
    name: str, table: PairTable, ids: Sequence[str], sellers: Ints, buyers: Ints
) -> dict[str, dict[str, float]]:
    """A table's values among some participants as {seller: {buyer: x}}, less the neutral ones."""
    if isinstance(table, ListedPairs):
        seller, buyer = table.pairs()
    else:
        seller, buyer = np.repeat(sellers, len(buyers)), np.tile(buyers, len(sellers))
    values = table(seller, buyer)
    kept = np.isin(seller, sellers) & np.isin(buyer, buyers) & (values != PAIR_DEFAULTS[name])
    listed: dict[str, dict[str, float]] = {}
    for one, other, value in zip(seller[kept], buyer[kept], values[kept].tolist(), strict=True):
        listed.setdefault(ids[one], {})[ids[other]] = value
    return listed


@dataclass(frozen=True, eq=False)
class AmongMembers:
    """A batch's pair table, for one of its books. `members` are that book's participants."""

    table: PairTable
    members: Ints

    def __call__(self, sellers: Ints, buyers: Ints) -> Floats:
        return self.table(self.members[sellers], self.members[buyers])


@dataclass(frozen=True, eq=False)
class JoinedTables:
    """Several books' tables as one, for pairs within a book. `first` is where each book begins."""

    tables: Sequence[PairTable | None]
    first: Ints
    default: float

    def __call__(self, sellers: Ints, buyers: Ints) -> Floats:
        sellers, buyers = np.broadcast_arrays(sellers, buyers)
        values = np.full(sellers.size, self.default)
        books = self.first.searchsorted(sellers.ravel(), side="right") - 1
        asked, which = np.unique(books, return_inverse=True)
        for book, pairs in zip(asked.tolist(), split_by(which, len(asked)), strict=True):
            if table := self.tables[book]:
                values[pairs] = table(
                    *(e.flat[pairs] - self.first[book] for e in (sellers, buyers))
                )
        return values.reshape(sellers.shape)
