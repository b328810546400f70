"""The room that trades use up on the way from seller to buyer."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from wattbid._arrays import NEGLIGIBLE_KWH, Floats, Ints
from wattbid.mechanisms.books.orders import OrderBook


class Route(NamedTuple):
    seller: int
    buyer: int
    cost: float
    room_kwh: float
    arcs: list[int]


class Routes:
    """Costs and room from a book's pair tables, or along the cheapest paths of its network."""

    def __init__(self, book: OrderBook) -> None:
        self._book = book
        self._network = book.network
        self._room = book.network.room_kwh if book.network else np.zeros(0)
        self._sent: defaultdict[tuple[int, int], float] = defaultdict(float)

    def least_cost(self, sellers: Ints, buyers: Ints) -> Floats | float:
        """The line cost per kWh while every path has room."""
        if network := self._network:
            return network.lines.paths.least_cost[network.bus[sellers], network.bus[buyers]]
        return self._book.between("line_cost", sellers, buyers)

    def find(self, seller: int, buyer: int, kwh: float) -> Route | None:
        """The cheapest way to send so much. Room is capacity less what flows already."""
        pair, needed = (np.array(seller), np.array(buyer)), kwh - NEGLIGIBLE_KWH / 2
        room = float(self._book.between("line_capacity", *pair)) - self._sent[seller, buyer]
        if room < needed:
            return None
        if not (network := self._network):
            return Route(seller, buyer, float(self.least_cost(*pair)), room, [])
        paths = network.lines.paths
        arcs = paths.cheapest(network.bus[seller], network.bus[buyer], self._room, needed)
        if arcs is None:
            return None
        room = self._room[arcs].min(initial=room)
        return Route(seller, buyer, paths.tariff[arcs].sum(), room, arcs)

    def use(self, route: Route, kwh: float) -> None:
        self._sent[route.seller, route.buyer] += kwh
        if route.arcs:
            self._room[route.arcs] -= kwh
            # Half the list away is the same line's other direction, which gains as much.
            self._room[np.subtract(route.arcs, len(self._room) // 2)] += kwh
