"""The embedded SimBench grids. data/LICENSE.md gives their credit and licence."""

from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from wattbid._arrays import Floats, Ints, frozen
from wattbid.grid.geography import Projection
from wattbid.scenario.devices import Devices, Schedules, Stays
from wattbid.scenario.town import Connections, Profiles, Series

_LOW_VOLTAGE_KV = 0.4
HOME_CHARGERS, _WORK_CHARGERS, HEAT_PUMPS = ("HLS",), ("APLS",), ("Air", "Soil")
# SimBench has no departures, so these are ours.
_LEAVES_HOME_AT, _MOST_HOURS_AT_HOME, _HOURS_AT_WORK = 7, 14, 8


class Grid:
    """One grid's tables, read on first use."""

    def __init__(self, name: str) -> None:
        self._folder = Path(__file__).parent / "data" / name

    def table(self, name: str) -> pd.DataFrame:
        return pd.read_csv(next(self._folder.glob(f"{name}.csv*")))

    @cached_property
    def profiles(self) -> Profiles:
        table = self.table("profiles").set_index("time")
        times = pd.to_datetime(table.index, format="ISO8601")
        factors = frozen(table.to_numpy().copy(order="C"))
        return Profiles(times, "Europe/Berlin", tuple(table.columns), factors)

    @cached_property
    def buses(self) -> pd.DataFrame:
        buses = self.table("buses").set_index("bus")
        lon_lat = buses[["lon", "lat"]].to_numpy()
        x, y = Projection(lon_lat).to_metres(lon_lat).T
        devices = pd.concat(self.table(name) for name in ("loads", "generators", "batteries"))
        return buses.assign(x=x, y=y, connected=buses.index.isin(devices["bus"]))

    @cached_property
    def _device_shapes(self) -> Ints:
        return self.shapes(HOME_CHARGERS + _WORK_CHARGERS + HEAT_PUMPS)

    @cached_property
    def _schedules(self) -> Schedules:
        profiles, hours = self.profiles, self.profiles.step_hours
        use = profiles.factors[:, self._device_shapes] * hours
        stays = {
            column: _stays(use[:, column], name.startswith(HOME_CHARGERS), profiles)
            for column, name in enumerate(profiles.names[shape] for shape in self._device_shapes)
            if not name.startswith(HEAT_PUMPS)
        }
        return Schedules(use, stays, hours)

    def shapes(self, prefixes: tuple[str, ...]) -> Ints:
        """The positions of the profiles whose names begin so."""
        return np.flatnonzero([name.startswith(prefixes) for name in self.profiles.names])

    def devices_among(self, owner: Ints, shape: Ints, kw: Floats) -> Devices:
        """The cars and heat pumps in a list of loads."""
        rows = np.isin(shape, self._device_shapes) & (kw > 0)
        column = self._device_shapes.searchsorted(shape[rows])
        return Devices.of_profiles(owner[rows], kw[rows], column, self._schedules)

    def connections(self) -> Connections:
        """A prosumer for each bus with a load, a generator or a battery."""
        profiles, buses = self.profiles, self.buses.query("connected")
        batteries = self.table("batteries").set_index("bus").reindex(buses.index)

        def listed(name: str) -> tuple[Ints, Ints, Floats]:
            table = self.table(name)
            owner = buses.index.get_indexer(pd.Index(table["bus"]))
            shape = np.array([profiles.names.index(name) for name in table["profile"]])
            return owner, shape, table["kw"].to_numpy()

        loads = listed("loads")
        return Connections(
            ids=tuple(f"P{bus}" for bus in buses.index),
            xy=buses[["x", "y"]].to_numpy(),
            bus=buses.index.to_numpy(),
            profiles=profiles,
            load=Series.of(profiles, len(buses), *loads),
            renewable=Series.of(profiles, len(buses), *listed("generators")),
            battery_kwh=batteries["kwh"].fillna(0).to_numpy(),
            battery_kw=batteries["kw"].fillna(0).to_numpy(),
            battery_efficiency=batteries["efficiency"].fillna(1).to_numpy(),
            devices=self.devices_among(*loads),
        )

    def sites(self, count: int, rng: np.random.Generator) -> tuple[Floats, Ints]:
        """Low-voltage buses by lot, the vacant ones first."""
        buses = self.buses[self.buses["kv"] == _LOW_VOLTAGE_KV].sample(frac=1, random_state=rng)
        sites = buses.sort_values("connected", kind="stable").head(count)
        return sites[["x", "y"]].to_numpy(), sites.index.to_numpy()


def _stays(use: Floats, at_home: bool, profiles: Profiles) -> Stays:
    """Each unbroken spell of charging is a stay. It lasts that long at least, up to the next."""
    arrival, charged = (
        np.flatnonzero(np.diff(use > 0, prepend=False, append=False)).reshape(-1, 2).T
    )
    local = profiles.times[arrival].tz_convert(profiles.timezone)
    to_morning = 24 - (local.hour + local.minute / 60 - _LEAVES_HOME_AT).to_numpy() % 24
    hours = np.minimum(to_morning, _MOST_HOURS_AT_HOME) if at_home else _HOURS_AT_WORK
    usual = arrival + np.round(hours / profiles.step_hours).astype(np.intp)
    departure = np.clip(usual, charged, np.append(arrival[1:], len(use)))
    drawn = np.add.reduceat(use, arrival)
    return Stays(arrival.astype(float), departure.astype(float), drawn, np.zeros(len(arrival)))


RURAL3 = Grid("rural3")
SEMIURBAN_REGION = Grid("semiurban-region")
