"""A community's series and devices, as the columns of a town's load and generation."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from wattbid._arrays import Floats
from wattbid.scenario.community.device_table import Steps
from wattbid.scenario.community.gaps import Gaps, filled
from wattbid.scenario.community.people import People
from wattbid.scenario.community.sources import Source
from wattbid.scenario.devices import Devices
from wattbid.scenario.town import (
    Estimate,
    Profiles,
    Series,
)


class Energy:
    """A column for each series, or two where it has both signs: negative load is generation.

    `is_metered` tells the columns from the yield of modelled PV. Each car has a column too.
    A home has no energy on the days on which it is no member.
    """

    def __init__(self, people: People, roofs: list[int], steps: Steps) -> None:
        self._people, self._roofs, self._steps = people, roofs, steps
        self._columns: list[Floats] = []
        self._entries: dict[bool, list[tuple[int, int, float]]] = {False: [], True: []}
        self.is_metered: list[bool] = []
        self.heat_kwh: dict[int, Floats] = {}
        self.notes: list[str] = []
        self.gaps: list[Gaps] = []
        self.estimates: list[Estimate] = []

    def add(self, source: Source) -> None:
        every = range(len(self._steps.edges) - 1)
        # The yield's first column is whole, since new PV follows it.
        groups: dict[range, list[int]] = {every: []} if source.role == "pv" else {}
        for home in self._roofs if source.role == "pv" else source.homes:
            own = self._steps.membership.get(self._people.ids[home], every)
            groups.setdefault(own, []).append(home)
        if not any(groups):
            self._add_for(source, source.homes, np.zeros(len(every)))
            return
        first, end = min(own.start for own in groups if own), max(own.stop for own in groups if own)
        kwh, estimated, gaps = filled(source, self._steps.edges[first : end + 1])
        if len(gaps.starts):
            self.gaps.append(gaps)
        if kwh.min() < -1e-9 and source.role != "net":
            other = "load" if source.role in ("generation", "pv") else "generation"
            self.notes.append(
                f"{source.label}: negative values of {source.series.name!r} count as {other}. If "
                "the file has the other sign, set scale = -1."
            )
        for own, homes in groups.items():
            rows = slice(own.start - first, own.stop - first) if own else slice(0)
            column = kwh
            if own != every:
                column = np.zeros(len(every))
                column[own.start : own.stop] = kwh[rows]
            self._add_for(source, homes, column)
            if estimated is not None:
                made = np.flatnonzero(estimated[rows])
                sizes = {self._people.ids[home]: size for home, size in self._sizes(source, homes)}
                self.estimates.append(Estimate(own.start + made, estimated[rows][made], sizes))

    def _sizes(self, source: Source, homes: list[int]) -> list[tuple[int, float]]:
        installed = self._people.numbers["pv_kw"]
        return [(home, installed[home] if source.role == "pv" else 1.0) for home in homes]

    def _add_for(self, source: Source, homes: list[int], kwh: Floats) -> None:
        generates, owners = source.role in ("generation", "pv"), self._sizes(source, homes)
        if source.role == "heat_pump":
            self.heat_kwh |= dict.fromkeys(homes, np.maximum(kwh, 0))
        for sign in (1, -1) if kwh.min() < -1e-9 else (1,):
            column = np.maximum(sign * kwh, 0) if kwh.min() < 0 else kwh
            self._append(column, owners, generates == (sign > 0), source.role != "pv")

    def add_cars(self, devices: Devices) -> None:
        for car in np.flatnonzero(devices.is_car):
            owners = [(devices.owner[car], devices.kw[car])]
            self._append(devices.schedules.use[:, devices.column[car]], owners, False, True)

    def tabulated(self) -> tuple[Profiles, Series, Series]:
        """With the load and the generation. The columns are given up, since they are large."""
        columns, self._columns, steps = self._columns, [], self._steps
        times, names = (
            pd.to_datetime(steps.edges[:-1], unit="s", utc=True),
            map(str, range(len(columns))),
        )
        profiles = Profiles(times, steps.timezone, tuple(names), np.column_stack(columns))
        load, generation = (
            Series.of(
                profiles,
                self._people.homes,
                home.astype(int),
                column.astype(int),
                size / (steps.seconds / 3600),
            )
            for home, column, size in (
                np.reshape(each, (-1, 3)).T for each in self._entries.values()
            )
        )
        return profiles, load, generation

    def _append(
        self, kwh: Floats, owners: Iterable[tuple[int, float]], generates: bool, is_metered: bool
    ) -> None:
        self._entries[generates] += [(home, len(self._columns), size) for home, size in owners]
        self.is_metered.append(is_metered)
        self._columns.append(kwh)
