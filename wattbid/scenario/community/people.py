"""The table of participants."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from wattbid._arrays import Bools, Floats
from wattbid.agents.strategies import STRATEGIES
from wattbid.errors import InputError, located, unknown_name
from wattbid.readers.header_units import currencies_in, numbers_within
from wattbid.readers.points import points_from_table
from wattbid.readers.tables import Spelling, Table, read_table
from wattbid.scenario.community.days import DAY_COLUMNS, Days, stated_days
from wattbid.scenario.community.keys import KEY_COLUMNS, Keys

_LAYOUTS = ("id", "x", "y"), ("id", "lon", "lat"), ("id",)
_TEXTS = "kind", "bus", "strategy", "load", "generation", "heat_pump"
PRICE_COLUMNS = "retail_price", "feed_in_price", "cost"
# What each is, and its least and its most.
_NUMBERS = {
    **dict.fromkeys(PRICE_COLUMNS, ("price", -1e9, 1e9)),
    **dict.fromkeys(("pv_kw", "battery_kw", "kw"), ("power", 0, 1e9)),
    "battery_kwh": ("energy", 0, 1e9),
    "battery_efficiency": ("share", 0.01, 1),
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
    days: list[Days]
    keys: Keys
    currencies: list[str]
    notes: list[str]
    has_places: bool
    file: str

    @property
    def homes(self) -> int:
        return int((~self.is_generator).sum())

    @classmethod
    def read(cls, path: Path, spelling: Spelling) -> Self:
        with located(path):
            optional = [*_TEXTS, *_NUMBERS, *KEY_COLUMNS, *DAY_COLUMNS]
            table = read_table(path, _LAYOUTS, spelling, optional, _MOST_PARTICIPANTS)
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
            days, keys = stated_days(table), Keys.read(table, points.ids)
        order = np.argsort(points.is_generator, kind="stable")
        return cls(
            [points.ids[row] for row in order],
            points.xy[order],
            points.is_generator[order],
            {name: [column[row] for row in order] for name, column in texts.items()},
            {name: column[order] for name, column in numbers.items()},
            [days[row] for row in order],
            keys,
            currencies_in(table.units),
            [f"{path.name}: {note}" for note in table.notes()],
            has_places,
            path.name,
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
