"""What it takes to get energy from one member of a market to another."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from wattbid._arrays import Floats, Ints
from wattbid.grid.geography import DistanceLoss
from wattbid.grid.network import BusTable
from wattbid.mechanisms.hub import Hub
from wattbid.mechanisms.pairs import PairTable
from wattbid.scenario.town import Town


@dataclass(frozen=True, eq=False)
class Delivery:
    """Pair tables for a market's members, and the hub for rules that cannot use them.

    `path_cost` is the cost of the cheapest path, which in a mesh is below the charge by PTDF.
    """

    loss: PairTable | None
    line_cost: PairTable | None
    path_cost: PairTable | None
    hub: Hub

    @classmethod
    def of(cls, town: Town, members: Ints, centre: Floats, loss_per_km: float | None) -> Self:
        # The tables have one more place than there are members: the hub's.
        loss: PairTable | None = None
        line_cost = path_cost = None
        if wiring := town.wiring:
            bus = town.bus[members]
            bus = np.append(bus, wiring.cable_km[:, bus].sum(axis=1).argmin())
            loss = BusTable(wiring.loss, bus) if loss_per_km is None else None
            if wiring.network.tariff.any():
                line_cost = BusTable(wiring.charge, bus)
                path_cost = BusTable(wiring.network.paths.least_cost, bus)
        if loss_per_km:
            loss = DistanceLoss(np.vstack([town.xy[members], centre]), loss_per_km)
        ways, zeros = (np.arange(len(members)), np.array([len(members)])), np.zeros(len(members))
        hub = Hub(1 - (loss(*ways) if loss else zeros), line_cost(*ways) if line_cost else zeros)
        return cls(loss, line_cost, path_cost, hub)
