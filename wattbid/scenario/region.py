"""The large built-in town."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from wattbid._arrays import Floats, Ints
from wattbid.scenario.drawn import DrawnScenario
from wattbid.scenario.simbench import SEMIURBAN_REGION
from wattbid.scenario.town import Connections


class SemiurbanRegion(DrawnScenario):
    """SimBench's region of 8,445 connections, with PV, wind, hydro and biomass, through 2016."""

    name: ClassVar[str] = "semiurban-region"
    _in_words: ClassVar[str] = "Region"

    markets: int = Field(default=40, ge=1, description="Number of markets, K")
    generators: int = Field(default=80, ge=0, le=5000, description="Number of generators")
    loss_per_km: float = Field(
        default=0.05, ge=0, le=0.5, title="Loss per km", description="Share lost in each km"
    )

    def _connections(self, rng: np.random.Generator) -> Connections:
        return SEMIURBAN_REGION.connections()

    def _generator_sites(self, rng: np.random.Generator) -> tuple[Floats, Ints]:
        return SEMIURBAN_REGION.sites(self.generators, rng)
