"""The table of participants."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from math import isnan
from pathlib import Path
from typing import Self

import numpy as np

from wattbid._arrays import Bools, Floats
from wattbid.agents.strategies import STRATEGIES
from wattbid.errors import InputError, located, unknown_name
from wattbid.mechanisms.books.sharing import Sharing
from wattbid.readers.header_units import currencies_in, numbers_within
from wattbid.readers.points import points_from_table
from wattbid.readers.tables import Spelling, Table, read_table

_LAYOUTS = ("id", "x", "y"), ("id", "lon", "lat"), ("id",)
_TEXTS = "kind", "bus", "strategy", "load", "generation", "heat_pump"
_PRICES = "retail_price", "feed_in_price", "cost"
# What each is, and its least and its most.
_NUMBERS = {
    **dict.fromkeys(_PRICES, ("price", -1e9, 1e9)),
    **dict.fromkeys(("pv_kw", "battery_kw", "kw"), ("power", 0, 1e9)),
    "battery_kwh": ("energy", 0, 1e9),
    "battery_efficiency": ("share", 0.01, 1),
    "key": ("share", 0, 1e15),
}
_MOST_PARTICIPANTS = 100_000


@dataclass(frozen=True, eq=False)
class People:
    """Homes first, then generators. A blank number is NaN."""

    ids: list[str]
    xy: Floats
    is_generator: Bools
    texts: dict[str, list[str]]
    numbers: dict[str, Floats]
    currencies: list[str]
    notes: list[str]
    has_places: bool
    file: str

    @property
    def homes(self) -> int:
        return int((~self.is_generator).sum())

    def keys(self, among: Mapping[str, float]) -> dict[str, float] | None:
        """None if none are given. Each home that is not 0 in `among` consumes, and needs one."""
        given = dict(zip(self.ids, self.numbers["key"].tolist(), strict=True))
        if not (keys := {name: key for name, key in given.items() if not isnan(key)}):
            return None
        with located(self.file):
            Sharing(keys, {}).check(given, [name for name, consumes in among.items() if consumes])
        return keys

    @classmethod
    def read(cls, path: Path, spelling: Spelling) -> Self:
        with located(path):
            table = read_table(path, _LAYOUTS, spelling, optional=[*_TEXTS, *_NUMBERS])
            if len(table.lines) > _MOST_PARTICIPANTS:
                raise InputError(f"has over {_MOST_PARTICIPANTS:,} participants, the limit.")
            has_places = bool({"x", "lon"} & set(table.columns))
            if not has_places and (half := {"x", "y", "lon", "lat"} & set(table.unread)):
                raise InputError(
                    f"has the column {min(half)} without its partner. Give x and y, or lon and "
                    "lat, or no place at all."
                )
            points = points_from_table(table, kind_is_optional=True)
            numbers = numbers_within(table, _NUMBERS)
            texts = {name: table.texts(name, required=False) for name in _TEXTS}
            _check(table, numbers, texts["strategy"], points.is_generator)
        order = np.argsort(points.is_generator, kind="stable")
        return cls(
            [points.ids[row] for row in order],
            points.xy[order],
            points.is_generator[order],
            {name: [column[row] for row in order] for name, column in texts.items()},
            {name: column[order] for name, column in numbers.items()},
            currencies_in(table.units),
            [f"{path.name}: {doubt}" for doubt in _doubts(numbers, table)],
            has_places,
            path.name,
        )


def _doubts(numbers: dict[str, Floats], table: Table) -> Iterator[str]:
    for name in _PRICES:
        if 0 < np.nanmax(abs(numbers[name]), initial=0) < 1 and name not in table.units:
            yield (
                f"every {name} is below 1 cent. If they are in whole units of money, write the "
                f"header as {name} (EUR/kWh)."
            )


def _check(
    table: Table, numbers: dict[str, Floats], strategies: list[str], is_generator: Bools
) -> None:
    for name in "kw", "cost":
        if (lacking := is_generator & np.isnan(numbers[name])).any():
            raise table.error(int(lacking.argmax()), name, "a generator needs its kw and its cost.")
    for row, name in enumerate(strategies):
        if name and name not in STRATEGIES:
            raise table.error(row, "strategy", unknown_name("strategy", name, STRATEGIES))
    if is_generator.all():
        raise InputError("has only generators. Add the homes.")
