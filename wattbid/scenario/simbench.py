"""The embedded SimBench grids. data/LICENSE.md gives their credit and licence."""

from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from wattbid._arrays import Floats, Ints, frozen
from wattbid.grid.geography import Projection
from wattbid.scenario.town import Connections, Profiles, Series

_LOW_VOLTAGE_KV = 0.4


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

    def connections(self) -> Connections:
        """A prosumer for each bus with a load, a generator or a battery."""
        profiles, buses = self.profiles, self.buses.query("connected")
        batteries = self.table("batteries").set_index("bus").reindex(buses.index)

        def series(devices: pd.DataFrame) -> Series:
            owner = buses.index.get_indexer(pd.Index(devices["bus"]))
            shape = np.array([profiles.names.index(name) for name in devices["profile"]])
            return Series.of(profiles, len(buses), owner, shape, devices["kw"].to_numpy())

        return Connections(
            ids=tuple(f"P{bus}" for bus in buses.index),
            xy=buses[["x", "y"]].to_numpy(),
            bus=buses.index.to_numpy(),
            profiles=profiles,
            load=series(self.table("loads")),
            renewable=series(self.table("generators")),
            battery_kwh=batteries["kwh"].fillna(0).to_numpy(),
            battery_kw=batteries["kw"].fillna(0).to_numpy(),
            battery_efficiency=batteries["efficiency"].fillna(1).to_numpy(),
        )

    def sites(self, count: int, rng: np.random.Generator) -> tuple[Floats, Ints]:
        """Low-voltage buses by lot, the vacant ones first."""
        buses = self.buses[self.buses["kv"] == _LOW_VOLTAGE_KV].sample(frac=1, random_state=rng)
        sites = buses.sort_values("connected", kind="stable").head(count)
        return sites[["x", "y"]].to_numpy(), sites.index.to_numpy()


RURAL3 = Grid("rural3")
SEMIURBAN_REGION = Grid("semiurban-region")
