"""A town of any size, made from the seed."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from wattbid._arrays import Floats, Ints
from wattbid.scenario.drawn import DrawnScenario
from wattbid.scenario.simbench import HEAT_PUMPS, HOME_CHARGERS, RURAL3
from wattbid.scenario.town import BATTERY_EFFICIENCY, BATTERY_HOURS, Connections, Series

_METRES_BETWEEN_HOMES = 60
_PEAK_LOAD_KW = 2, 6
_PV_KW = 3, 12
_BATTERY_KWH = 5, 15
_HEAT_PUMP_KW = 2, 5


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
    car_share: float = Field(
        default=0, ge=0, le=1, title="Share with car", description="Share with an electric car"
    )
    heat_pump_share: float = Field(
        default=0, ge=0, le=1, title="Share with heat pump", description="Share with a heat pump"
    )

    def _connections(self, rng: np.random.Generator) -> Connections:
        profiles, count = RURAL3.profiles, self.prosumers
        # Every home draws everything, so that changing one share leaves the rest of the town alone.
        has_pv = rng.permutation(count) < round(self.pv_share * count)
        has_battery = rng.permutation(count) < round(self.battery_share * count)
        battery_kwh = rng.uniform(*_BATTERY_KWH, count) * has_battery

        xy, homes = self._scatter(count, rng), np.arange(count)

        def listed(prefixes: tuple[str, ...], kw: Floats) -> tuple[Ints, Ints, Floats]:
            return homes, rng.choice(RURAL3.shapes(prefixes), count), kw

        households = listed(("H0",), rng.uniform(*_PEAK_LOAD_KW, count))
        roofs = listed(("PV",), rng.uniform(*_PV_KW, count) * has_pv)
        has_pump = rng.permutation(count) < round(self.heat_pump_share * count)
        pumps = listed(HEAT_PUMPS, rng.uniform(*_HEAT_PUMP_KW, count) * has_pump)
        has_car = rng.permutation(count) < round(self.car_share * count)
        _, charger, _ = listed(HOME_CHARGERS, np.zeros(count))
        # A charger's profile is named after its power, as in HLS_A_3.7.
        kw = np.array([float(profiles.names[shape].rpartition("_")[2]) for shape in charger])
        columns = zip(households, pumps, (homes, charger, kw * has_car), strict=True)
        owner, shape, kw = map(np.concatenate, columns)
        loads = owner[kw > 0], shape[kw > 0], kw[kw > 0]
        return Connections(
            ids=tuple(f"P{number + 1}" for number in range(count)),
            xy=xy,
            bus=np.zeros(count, dtype=np.intp),
            profiles=profiles,
            load=Series.of(profiles, count, *loads),
            renewable=Series.of(profiles, count, *roofs),
            battery_kwh=battery_kwh,
            battery_kw=battery_kwh / BATTERY_HOURS,
            battery_efficiency=np.full(count, BATTERY_EFFICIENCY),
            devices=RURAL3.devices_among(*loads),
        )

    def _generator_sites(self, rng: np.random.Generator) -> tuple[Floats, Ints]:
        return self._scatter(self.generators, rng), np.zeros(self.generators, dtype=np.intp)

    def _scatter(self, count: int, rng: np.random.Generator) -> Floats:
        return rng.uniform(0, _METRES_BETWEEN_HOMES * self.prosumers**0.5, (count, 2))
