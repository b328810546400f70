"""Prosumers and generators as Mesa agents. Their numbers live in the model's arrays."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import mesa

from wattbid.agents.strategies import STRATEGIES
from wattbid.agents.strategies.base import Strategy
from wattbid.mechanisms.books.orders import Order, OrderBook

if TYPE_CHECKING:
    from wattbid.model import MarketModel


class Participant(mesa.Agent["MarketModel"]):
    """Someone who can trade. Orders and results are those of the latest step.

    A subclass's `step` is called after each settlement.
    """

    kind: ClassVar[str]

    def __init__(self, model: "MarketModel", index: int) -> None:
        super().__init__(model)
        self._index = index
        self.name = model._town.ids[index]
        self.pos = tuple(model._town.xy[index].tolist())
        self.market = int(model.clustering.labels[index])

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name}>"

    @property
    def strategy(self) -> Strategy:
        """How it bids. Assign a strategy or a name to change that from the next step on."""
        return self.model._roster.strategy_of(self._index)

    @strategy.setter
    def strategy(self, choice: Strategy | str | Mapping[str, Any]) -> None:
        self.model._roster.assign(self._index, STRATEGIES.create(choice))

    @property
    def present(self) -> bool:
        """Whether it is in the community. Set it to have it leave or join from the next step on."""
        return bool(self.model._population.present[self._index])

    @present.setter
    def present(self, present: bool) -> None:
        self.model._population.present[self._index] = present

    @property
    def true_orders(self) -> list[Order]:
        """What it had to sell or buy, at its true cost or value."""
        return self._own(self.model._latest.truth)

    @property
    def reported_orders(self) -> list[Order]:
        """What it told the exchange."""
        return self._own(self.model._latest.report)

    @property
    def traded_kwh(self) -> float:
        """Energy sent or received in the local market."""
        return float(self.model._latest.outcome.kwh[self._index])

    @property
    def payment(self) -> float:
        """Money received (positive) or paid (negative) in the local market."""
        return float(self.model._latest.outcome.money[self._index])

    @property
    def utility(self) -> float:
        """Its gain from the local market, at its true cost or value."""
        return float(self.model._latest.utility[self._index])

    @property
    def total_utility(self) -> float:
        """Its utility over all steps so far."""
        return float(self.model._history.utility[self._index])

    def _own(self, book: OrderBook) -> list[Order]:
        return list(book.select(book.owner == self._index))


class Prosumer(Participant):
    """A grid connection with load, and perhaps PV and a battery."""

    kind: ClassVar[str] = "prosumer"

    @property
    def load_kwh(self) -> float:
        return float(self.model._population.load_kwh[self._index])

    @property
    def renewable_kwh(self) -> float:
        return float(self.model._population.renewable_kwh[self._index])

    @property
    def stored_kwh(self) -> float:
        return float(self.model._population.batteries.stored_kwh[self._index])

    @property
    def battery_kwh(self) -> float:
        """The capacity of its battery, or 0."""
        return float(self.model._town.prosumers.battery_kwh[self._index])

    @property
    def retail_price(self) -> float:
        return float(self.model._population.retail_price[self._index])

    @property
    def feed_in_price(self) -> float:
        return float(self.model._population.feed_in_price[self._index])


class Generator(Participant):
    """A small dispatchable plant. It runs only for what it sells locally."""

    kind: ClassVar[str] = "generator"

    @property
    def cost(self) -> float:
        """What a kWh costs it to make."""
        town = self.model._town
        return float(town.generators.cost[self._index - len(town.prosumers.ids)])
