"""A town of any size, made from the seed."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from wattbid._arrays import Floats, Ints
from wattbid.scenario.drawn import DrawnScenario
from wattbid.scenario.simbench import RURAL3
from wattbid.scenario.town import BATTERY_EFFICIENCY, BATTERY_HOURS, Connections, Series

_METRES_BETWEEN_HOMES = 60
_PEAK_LOAD_KW = 2, 6
_PV_KW = 3, 12
_BATTERY_KWH = 5, 15


class Synthetic(DrawnScenario):
    """Homes scattered over a square, with SimBench's household and PV shapes at random sizes."""

    name: ClassVar[str] = "synthetic"
    _in_words: ClassVar[str] = "Random town"

    markets: int = Field(default=5, ge=1, description="Number of markets, K")
    generators: int = Field(default=10, ge=0, le=5000, description="Number of generators")
    loss_per_km: float = Field(
        default=0.05, ge=0, le=0.5, title="Loss per km", description="Share lost in each km"
    )
    prosumers: int = Field(
        default=800, ge=1, le=1_000_000, title="Homes", description="Number of homes"
    )
    pv_share: float = Field(
        default=0.4, ge=0, le=1, title="Share with PV", description="Share of homes with PV"
    )
    battery_share: float = Field(
        default=0.15, ge=0, le=1, title="Share with battery", description="Share with a battery"
    )

    def _connections(self, rng: np.random.Generator) -> Connections:
        profiles, count = RURAL3.profiles, self.prosumers
        # Every home draws everything, so that changing one share leaves the rest of the town alone.
        has_pv = rng.permutation(count) < round(self.pv_share * count)
        has_battery = rng.permutation(count) < round(self.battery_share * count)
        battery_kwh = rng.uniform(*_BATTERY_KWH, count) * has_battery

        def series(prefix: str, kw: Floats) -> Series:
            shapes: Ints = np.flatnonzero([name.startswith(prefix) for name in profiles.names])
            return Series.of(profiles, count, np.arange(count), rng.choice(shapes, count), kw)

        return Connections(
            ids=tuple(f"P{number + 1}" for number in range(count)),
            xy=self._scatter(count, rng),
            bus=np.zeros(count, dtype=np.intp),
            profiles=profiles,
            load=series("H0", rng.uniform(*_PEAK_LOAD_KW, count)),
            renewable=series("PV", rng.uniform(*_PV_KW, count) * has_pv),
            battery_kwh=battery_kwh,
            battery_kw=battery_kwh / BATTERY_HOURS,
            battery_efficiency=np.full(count, BATTERY_EFFICIENCY),
        )

    def _generator_sites(self, rng: np.random.Generator) -> tuple[Floats, Ints]:
        return self._scatter(self.generators, rng), np.zeros(self.generators, dtype=np.intp)

    def _scatter(self, count: int, rng: np.random.Generator) -> Floats:
        return rng.uniform(0, _METRES_BETWEEN_HOMES * self.prosumers**0.5, (count, 2))
