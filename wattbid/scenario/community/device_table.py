"""The table of cars and heat pumps."""

import re
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import NamedTuple
from unicodedata import normalize

import numpy as np
import pandas as pd

from wattbid._arrays import NEGLIGIBLE_KWH, Floats, Ints
from wattbid._words import count, listed
from wattbid.errors import InputError, located, unknown_name
from wattbid.readers.header_units import numbers_within
from wattbid.readers.meters.options import MOST_VALUES
from wattbid.readers.tables import Spelling, read_table
from wattbid.scenario.community.people import People
from wattbid.scenario.community.stays import DAYS, When, stays_between
from wattbid.scenario.devices import HEAT_LEAK, HEAT_STORE_HOURS, Devices, Schedules, Stays

_CAR, _HEAT_PUMP = "car", "heat pump"
_LAYOUTS = [("home", "device", "kw")]
_MOST_ROWS, _MOST_STAYS = 50_000, 1_000_000
# What each is, and its least and its most.
_NUMBERS = {
    "kw": ("power", 1e-6, 1e6),
    "target_kwh": ("energy", 0, 1e6),
    "store_kwh": ("energy", 0, 1e6),
    "leak": ("share", 0, 0.1),
}
_ONLY_FOR = {
    _CAR: ("arrival", "departure", "target_kwh", "days"),
    _HEAT_PUMP: ("store_kwh", "leak"),
}


class Steps(NamedTuple):
    """`edges` are in seconds since 1970, and `days` are the first and the last.

    `membership` has the steps of those who are not members in all of them.
    """

    edges: Ints
    days: tuple[date, date]
    timezone: str
    membership: Mapping[str, range]

    @property
    def seconds(self) -> int:
        return int(self.edges[1] - self.edges[0])

    def local(self, seconds: int) -> str:
        return f"{pd.Timestamp(seconds, unit='s', tz=self.timezone):%Y-%m-%d %H:%M}"


class DeviceTable:
    """A row for each heat pump, and for each of a car's stays.

    `heat_kwh` has each home's series under `heat_pump`. `shortfalls` tell of impossible targets.
    """

    def __init__(
        self,
        path: Path,
        spelling: Spelling,
        people: People,
        steps: Steps,
        heat_kwh: Mapping[int, Floats],
    ) -> None:
        self._steps, self._file, self._ids = steps, path.name, people.ids[: people.homes]
        self.notes: list[str] = []
        self.shortfalls: list[str] = []
        with located(path):
            optional = "name", *_ONLY_FOR[_CAR], *_ONLY_FOR[_HEAT_PUMP]
            self._table = table = read_table(path, _LAYOUTS, spelling, optional, _MOST_ROWS)
            self._numbers = numbers_within(table, _NUMBERS, required=["kw"])
            self._texts = {name: table.texts(name, required=False) for name in optional}
            self._homes = table.texts("home")
            self._days = table.choices("days", list(DAYS), optional=True)
            self._check_size()
            self.devices = self._devices(self._rows_by_device(), heat_kwh)
        self.notes += [f"{path.name}: {note}" for note in table.notes()]
        planned = set(self.devices.owner[~self.devices.is_car].tolist())
        if fixed := [repr(self._ids[home]) for home in heat_kwh if home not in planned]:
            self.notes.append(
                f"{path.name} has no heat pump for {listed(fixed, 4)}, whose heat_pump series "
                "therefore cannot be planned."
            )

    def _check_size(self) -> None:
        first, last = self._steps.days
        weeks = ((last - first).days + 1) / 7
        stays = sum(
            1 if re.search(r"\d{4}", arrival) else len(DAYS[days]) * weeks
            for arrival, days in zip(self._texts["arrival"], self._days, strict=True)
            if arrival
        )
        if stays > _MOST_STAYS:
            raise InputError(
                f"its cars make about {stays:,.0f} stays on the days that the series cover, and "
                f"the limit is {_MOST_STAYS:,}. Use shorter series, or fewer cars."
            )

    def _rows_by_device(self) -> dict[tuple[int, str, str], list[int]]:
        """By home, kind and name."""
        table, place = self._table, {name: number for number, name in enumerate(self._ids)}
        if not table.lines:
            raise InputError("there are no devices below the header.")
        homes, rows = self._homes, dict[tuple[int, str, str], list[int]]()
        for row, (home, spelt) in enumerate(zip(homes, table.texts("device"), strict=True)):
            if home not in place:
                raise table.error(row, "home", unknown_name("home", home, self._ids))
            kind = self._kind(row, spelt)
            rows.setdefault((place[home], kind, self._texts["name"][row] or kind), []).append(row)
        return rows

    def _kind(self, row: int, spelt: str) -> str:
        kind = re.sub("[-_]", " ", normalize("NFKC", spelt).lower()).removesuffix("s")
        if kind.startswith("batter"):
            remedy = "a battery goes in the column battery_kwh of the participants. Move it there."
            raise self._table.error(row, "device", remedy)
        if kind not in _ONLY_FOR:
            raise self._table.error(row, "device", unknown_name("device", spelt, _ONLY_FOR))
        other = _HEAT_PUMP if kind == _CAR else _CAR
        if filled := [column for column in _ONLY_FOR[other] if self._texts[column][row]]:
            raise self._table.error(row, filled[0], f"is only for a {other}. Empty the cell.")
        return kind

    def _devices(
        self, rows_of: dict[tuple[int, str, str], list[int]], heat_kwh: Mapping[int, Floats]
    ) -> Devices:
        if len(rows_of) * len(self._steps.edges) > MOST_VALUES:
            raise InputError(
                f"{len(rows_of):,} devices are too many for so long. Raise step_minutes."
            )
        kw = self._numbers["kw"][first := [rows[0] for rows in rows_of.values()]]
        use, stays, heated = np.zeros((len(self._steps.edges) - 1, len(kw))), {}, set[int]()
        for column, ((home, kind, name), rows) in enumerate(rows_of.items()):
            if kind == _CAR:
                title = f"{self._ids[home]}'s {name}"
                stays[column] = self._stays(title, rows, kw[column], use[:, column])
                continue
            if home in heated or len(rows) > 1:
                remedy = "a home can have one heat pump. Add their series and their kw up."
                raise self._table.error(rows[-1], "device", remedy)
            heated.add(home)
            use[:, column] = self._heat(rows[0], home, heat_kwh) / kw[column]
        owner, kinds, names = zip(*rows_of, strict=True)
        is_car = np.array(kinds) == _CAR
        store, leak = self._numbers["store_kwh"][first], self._numbers["leak"][first]
        return Devices(
            names=names,
            is_car=is_car,
            owner=np.array(owner),
            kw=kw,
            store_kwh=np.where(np.isnan(store), HEAT_STORE_HOURS * kw, store) * ~is_car,
            leak=np.where(np.isnan(leak), HEAT_LEAK, leak) * ~is_car,
            column=np.arange(len(kw)),
            schedules=Schedules(use, stays, self._steps.seconds / 3600),
        )

    def _heat(self, row: int, home: int, heat_kwh: Mapping[int, Floats]) -> Floats:
        if home not in heat_kwh:
            remedy = f"its use is not known. Add a [[heat_pump]] file for {self._ids[home]!r}."
            raise self._table.error(row, "device", remedy)
        kwh, steps = heat_kwh[home], self._steps
        peak_kw = kwh.max() * 3600 / steps.seconds
        if peak_kw > self._numbers["kw"][row] * (1 + 1e-12):
            raise self._table.error(
                row,
                "kw",
                f"its series draws more, at {steps.local(steps.edges[kwh.argmax()])}. Raise it to "
                f"{np.ceil(peak_kw * 100) / 100:g} or more, or check the series' unit.",
            )
        return kwh

    def _stays(self, title: str, rows: list[int], kw: float, use: Floats) -> Stays:
        """It also fills in `use`: unplanned, a car charges at full power as it arrives."""
        table, steps, hours = self._table, self._steps, self._steps.seconds / 3600
        if unlike := [row for row in rows if self._numbers["kw"][row] != kw]:
            raise table.error(
                unlike[0], "kw", f"{title} has {kw:g} above. Give a second car a name."
            )
        arrives, leaves, row_of = np.hstack([self._times(row) for row in rows])
        order = arrives.argsort(kind="stable")
        arrives, leaves, row_of = arrives[order], leaves[order], row_of[order]
        if (overlaps := arrives[1:] < leaves[:-1]).any():
            clash = overlaps.argmax()
            raise table.error(
                row_of[clash + 1],
                "arrival",
                f"at {steps.local(arrives[clash + 1])}, {title} is still there from line "
                f"{table.lines[row_of[clash]]}. Correct the times, or give a second car a name.",
            )
        arrival, departure = (np.array([arrives, leaves]) - steps.edges[0]) / steps.seconds
        wanted, drawn = self._numbers["target_kwh"][row_of] / kw, np.zeros(len(row_of))
        full = np.minimum(arrival + wanted / hours, departure)
        for stay, (start, end) in enumerate(
            zip(arrival.clip(0), full.clip(0, len(use)), strict=True)
        ):
            edges = np.arange(int(start), np.ceil(end) + 1).clip(start, max(start, end))
            use[int(start) :][: len(edges[1:])] += np.diff(edges) * hours
            drawn[stay] = max(end - start, 0) * hours
        short = np.maximum(wanted - (departure - arrival) * hours, 0)
        short *= short * kw >= NEGLIGIBLE_KWH
        for row in dict.fromkeys(row_of[short > 0].tolist()):
            own = short[row_of == row] * kw
            self.shortfalls.append(
                f"{self._file}, line {table.lines[row]}: {title} leaves {own.max():.3g} kWh short "
                f"of its target in {count(len(own[own > 0]), 'stay')}, even at {kw:g} kW "
                "throughout. Lower target_kwh, raise kw, or lengthen the stay."
            )
        return Stays(arrival, departure, drawn, short)

    def _times(self, row: int) -> Ints:
        """[arrival, departure or row, stay], for the stays that touch the data."""
        table, steps, moments = self._table, self._steps, []
        for column in "arrival", "departure", "target_kwh":
            if not self._texts[column][row]:
                raise table.error(row, column, "a car needs its arrival, departure and target_kwh.")
        try:
            for column in "arrival", "departure":
                moments.append(When.read(self._texts[column][row]))
            arrival, departure = moments
            arrives, leaves = stays_between(
                arrival, departure, self._days[row], steps.days, steps.timezone
            )
        except InputError as error:
            raise table.error(row, column, error.message) from None
        if arrival.day and self._days[row] != "all":
            raise table.error(row, "days", "is only for times without a date. Empty the cell.")
        inside = (leaves > steps.edges[0]) & (arrives < steps.edges[-1])
        if not inside.any():
            self.notes.append(
                f"{self._file}, line {table.lines[row]}: no such stay falls between "
                f"{steps.days[0]} and {steps.days[1]}, which the series cover."
            )
        if (own := steps.membership.get(self._homes[row])) is not None:
            # A stay that reaches beyond a home's days as a member is left out whole.
            inside &= np.maximum(arrives, steps.edges[0]) >= steps.edges[own.start]
            inside &= np.minimum(leaves, steps.edges[-1]) <= steps.edges[own.stop]
        return np.array([arrives, leaves, np.full(len(arrives), row)])[:, inside]
