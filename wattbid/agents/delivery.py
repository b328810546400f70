"""What it takes to get energy from one member of a market to another."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from wattbid._arrays import Floats, Ints
from wattbid.grid.geography import DistanceLoss
from wattbid.grid.network import BusTable
from wattbid.mechanisms.base import Mechanism
from wattbid.mechanisms.books.orders import OrderBook
from wattbid.mechanisms.books.pairs import PairTable
from wattbid.mechanisms.hub import Hub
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
        bus = town.bus[members]
        hub_bus = town.wiring.cable_km[:, bus].sum(axis=1).argmin() if town.wiring else 0
        xy = np.vstack([town.xy[members], centre])
        loss, line_cost, path_cost = _tables(town, np.append(bus, hub_bus), xy, loss_per_km)
        ways, zeros = (np.arange(len(members)), np.array([len(members)])), np.zeros(len(members))
        hub = Hub(1 - (loss(*ways) if loss else zeros), line_cost(*ways) if line_cost else zeros)
        return cls(loss, line_cost, path_cost, hub)

    @classmethod
    def joint(
        cls, town: Town, markets: Sequence[tuple[Ints, Self]], loss_per_km: float | None
    ) -> Self:
        """For the whole town, from each market's members and their own."""
        hub = Hub(np.ones(len(town.ids)), np.zeros(len(town.ids)))
        for members, own in markets:
            hub.rate[members], hub.fee[members] = own.hub.rate, own.hub.fee
        return cls(*_tables(town, town.bus, town.xy, loss_per_km), hub)

    def hub_for(self, mechanism: Mechanism, book: OrderBook) -> Hub | None:
        """If the mechanism needs losses and line costs built into the orders."""
        return self.hub if any(table not in mechanism.honours for table in book.tables) else None


def _tables(
    town: Town, bus: Ints, xy: Floats, loss_per_km: float | None
) -> tuple[PairTable | None, PairTable | None, PairTable | None]:
    wiring = town.wiring
    loss: PairTable | None = DistanceLoss(xy, loss_per_km) if loss_per_km else None
    if wiring and loss_per_km is None:
        loss = BusTable(wiring.loss, bus)
    if not wiring or not wiring.network.tariff.any():
        return loss, None, None
    return loss, BusTable(wiring.charge, bus), BusTable(wiring.network.paths.least_cost, bus)
