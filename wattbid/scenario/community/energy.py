"""A community's series and devices, as the columns of a town's load and generation."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from wattbid._arrays import Floats
from wattbid.scenario.community.device_table import Steps
from wattbid.scenario.community.people import People
from wattbid.scenario.community.sources import Source
from wattbid.scenario.devices import Devices
from wattbid.scenario.town import (
    Profiles,
    Series,
)


class Energy:
    """A column for each series, or two where it has both signs: negative load is generation.

    `is_metered` tells the columns from the yield of modelled PV. Each car has a column too.
    """

    def __init__(self, people: People, roofs: list[int], steps: Steps) -> None:
        self._people, self._roofs, self._steps = people, roofs, steps
        self._columns: list[Floats] = []
        self._entries: dict[bool, list[tuple[int, int, float]]] = {False: [], True: []}
        self.is_metered: list[bool] = []
        self.heat_kwh: dict[int, Floats] = {}
        self.notes: list[str] = []

    def add(self, source: Source, kwh: Floats) -> None:
        generates, is_yield = source.role in ("generation", "pv"), source.role == "pv"
        homes = self._roofs if is_yield else source.homes
        sizes = self._people.numbers["pv_kw"][homes] if is_yield else np.ones(len(homes))
        if source.role == "heat_pump":
            self.heat_kwh |= dict.fromkeys(homes, np.maximum(kwh, 0))
        if (negative := kwh.min() < -1e-9) and source.role != "net":
            other = "load" if generates else "generation"
            self.notes.append(
                f"{source.path.name}: negative values of {source.series.name!r} count as {other}."
            )
        for sign in (1, -1)[: 1 + negative]:
            column = np.maximum(sign * kwh, 0) if kwh.min() < 0 else kwh
            self._append(
                column, zip(homes, sizes, strict=True), generates == (sign > 0), not is_yield
            )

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
