"""The groups by which regret in a town is told."""

from typing import Literal

import numpy as np

from wattbid._arrays import Ints
from wattbid.scenario.town import Town

SIDES: tuple[Literal["buy", "sell"], ...] = "buy", "sell"
KINDS_OF_AGENT = "home", "home with battery", "generator"


def kinds_in(town: Town) -> Ints:
    """For each participant, a position in `KINDS_OF_AGENT`."""
    return np.append(town.prosumers.battery_kwh > 0, np.full(len(town.generators.ids), 2))
