"""The participants' sharing keys. A fault in them stops only the rules that need them."""

from collections.abc import Collection
from math import isclose, isnan
from typing import NamedTuple, Self

import numpy as np

from wattbid.errors import InputError
from wattbid.mechanisms.books.sharing import Sharing
from wattbid.readers.header_units import numbers_within
from wattbid.readers.tables import Table

KEY_COLUMNS = "key", "sharing_key"


class Keys(NamedTuple):
    """`by_id` is None if none are given, or if a `fault` keeps them from being used."""

    by_id: dict[str, float] | None = None
    fault: str | None = None
    in_percent: bool = False

    @classmethod
    def read(cls, table: Table, ids: list[str]) -> Self:
        """From the first of the columns that holds some."""
        found = {name: cls._in(table, name, ids) for name in KEY_COLUMNS if name in table.columns}
        usable = [name for name, keys in found.items() if keys.by_id]
        if not usable:
            return next((keys for keys in found.values() if keys.fault), cls())
        table.remarks.extend(
            f"the column {name!r} is not read, since {usable[0]!r} has the keys."
            for name in found
            if name != usable[0]
        )
        return found[usable[0]]

    @classmethod
    def _in(cls, table: Table, column: str, ids: list[str]) -> Self:
        in_percent = table.unit(column) in ("%", "percent")
        try:
            numbers = numbers_within(table, {column: ("share", 0, 1e15)})[column].tolist()
        except InputError as error:
            return cls(fault=str(error))
        by_id = {name: key for name, key in zip(ids, numbers, strict=True) if not isnan(key)}
        return cls(by_id or None, None, in_percent)

    def for_consumers(self, ids: Collection[str], consumers: Collection[str]) -> Self:
        """Each of those needs one."""
        try:
            Sharing(self.by_id, {}).check(ids, consumers)
        except InputError as error:
            return type(self)(fault=str(error))
        return self

    def doubt(self, members: Collection[str]) -> str | None:
        """If these members' keys are no shares of one whole."""
        total = float(np.sum([key for name, key in (self.by_id or {}).items() if name in members]))
        wholes = (1,) if self.in_percent else (1, 100)
        if not self.by_id or any(isclose(total, whole, rel_tol=2e-3) for whole in wholes):
            return None
        shown = f"{100 * total:g} %" if self.in_percent else f"{total:g}"
        return (
            f"the members' keys add up to {shown}, and are scaled so that they make 100 %. If a "
            "part is to stay unshared, give it to a participant that takes no energy."
        )
