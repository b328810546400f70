"""The built-in town."""

from typing import ClassVar

import numpy as np
import pandas as pd
from pydantic import Field

from wattbid._arrays import Floats
from wattbid.grid.geography import Projection
from wattbid.scenario.settings import Scenario
from wattbid.scenario.simbench import read_table, year_of_profiles
from wattbid.scenario.town import Connections, Series


class Rural3(Scenario):
    """SimBench's German village of 118 connections with PV and batteries, through 2016."""

    name: ClassVar[str] = "rural3"

    markets: int = Field(default=3, ge=1, description="Number of markets, K")
    generators: int = Field(default=6, ge=0, le=128, description="Number of generators")

    def _connections(self, rng: np.random.Generator) -> Connections:
        profiles = year_of_profiles()
        buses = _buses().query("connected")
        batteries = read_table("batteries").set_index("bus").reindex(buses.index)

        def series(devices: pd.DataFrame) -> Series:
            owner = buses.index.get_indexer(pd.Index(devices["bus"]))
            shape = np.array([profiles.names.index(name) for name in devices["profile"]])
            return Series.of(profiles, len(buses), owner, shape, devices["kw"].to_numpy())

        return Connections(
            ids=tuple(f"P{bus}" for bus in buses.index),
            xy=buses[["x", "y"]].to_numpy(),
            profiles=profiles,
            load=series(read_table("loads")),
            renewable=series(read_table("generators")),
            battery_kwh=batteries["kwh"].fillna(0).to_numpy(),
            battery_kw=batteries["kw"].fillna(0).to_numpy(),
            battery_efficiency=batteries["efficiency"].fillna(1).to_numpy(),
        )

    def _generator_sites(self, rng: np.random.Generator) -> Floats:
        """Low-voltage buses by lot, the vacant ones first."""
        buses = _buses().query("slack == 0").sample(frac=1, random_state=rng)
        sites = buses.sort_values("connected", kind="stable").head(self.generators)
        return sites[["x", "y"]].to_numpy()


def _buses() -> pd.DataFrame:
    buses = read_table("buses").set_index("bus")
    lon_lat = buses[["lon", "lat"]].to_numpy()
    x, y = Projection(lon_lat).to_metres(lon_lat).T
    devices = pd.concat(read_table(name) for name in ("loads", "generators", "batteries"))
    return buses.assign(x=x, y=y, connected=buses.index.isin(devices["bus"]))
