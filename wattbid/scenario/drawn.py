"""What the built-in towns share: tariffs and generators that are drawn from the seed."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from pydantic import Field

from wattbid._arrays import Floats, Ints, random_stream
from wattbid.scenario.periods import Period, prices_in
from wattbid.scenario.settings import Scenario
from wattbid.scenario.town import Connections, Generators, Tariff, Town, Wiring


class DrawnScenario(Scenario):
    pv_scale: float = Field(
        default=1, ge=0, le=1000, title="PV factor", description="Factor on all PV output"
    )
    battery_scale: float = Field(
        default=1, ge=0, le=1000, title="Battery factor", description="Factor on homes' batteries"
    )

    @abstractmethod
    def _connections(self, rng: np.random.Generator) -> Connections:
        """The prosumers."""

    @abstractmethod
    def _generator_sites(self, rng: np.random.Generator) -> tuple[Floats, Ints]:
        """A place and a bus for each generator."""

    def _wiring(self) -> Wiring | None:
        return None

    def _town(self) -> Town:
        prosumer_rng, tariff_rng, generator_rng = random_stream(self.seed, "town").spawn(3)
        prosumers = _with_pv_scaled(self._connections(prosumer_rng), self.pv_scale)
        prosumers = _with_batteries_scaled(prosumers, self.battery_scale)
        count, (xy, bus) = self.generators, self._generator_sites(generator_rng)

        def tariff(prices: tuple[float, ...], periods: Sequence[Period]) -> Tariff:
            drawn = tariff_rng.uniform(prices[0], prices[1], len(prosumers.ids))
            if not periods:
                return Tariff(drawn)
            return Tariff(drawn * np.nan, prices_in(periods, prices[0], prosumers.profiles))

        generators = Generators(
            ids=tuple(f"G{number + 1}" for number in range(count)),
            xy=xy,
            bus=bus,
            kw=np.full(count, self.generator_kw),
            cost=np.linspace(self.generator_cost[0], self.generator_cost[1], count),
        )
        retail = tariff(self.retail_price, self.retail_periods)
        feed_in = tariff(self.feed_in_price, self.feed_in_periods)
        return Town(prosumers, retail, feed_in, generators, self._wiring())


def _with_batteries_scaled(homes: Connections, factor: float) -> Connections:
    return replace(
        homes, battery_kwh=homes.battery_kwh * factor, battery_kw=homes.battery_kw * factor
    )


def _with_pv_scaled(homes: Connections, factor: float) -> Connections:
    """Wind, hydro and biomass stay as they are."""
    is_pv = np.array(["PV" in name for name in homes.profiles.names])
    scales = homes.renewable.scales.copy()
    scales.data[is_pv[scales.indices]] *= factor
    return replace(homes, renewable=replace(homes.renewable, scales=scales))
