"""Prosumers and generators as Mesa agents. Their numbers live in the model's arrays."""

from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, ClassVar

from wattbid.agents.base import TownAgent
from wattbid.agents.strategies import STRATEGIES
from wattbid.agents.strategies.base import Strategy
from wattbid.errors import InputError
from wattbid.mechanisms.books.orders import Order, OrderBook

if TYPE_CHECKING:
    from wattbid.model import MarketModel


# What only shows the simulation's values, each with the way to change those.
_OWN_ORDERS = "To change what it bids, override form_orders"
_OWN_DATA = f"{_OWN_ORDERS}. To change its energy, use meter files; `wattbid init` shows how"
_VIEWS = {
    **dict.fromkeys(("load_kwh", "renewable_kwh", "stored_kwh", "battery_kwh"), _OWN_DATA),
    "retail_price": f"{_OWN_ORDERS}. To change its bill, set the scenario's retail_price",
    "feed_in_price": f"{_OWN_ORDERS}. To change its bill, set the scenario's feed_in_price",
    "cost": f"{_OWN_ORDERS}. To change its fuel bill, set the scenario's generator_cost",
    "true_orders": _OWN_ORDERS,
    "reported_orders": "To change what it reports, assign a Strategy to its strategy",
    "strategy": "Assign to it instead, as in self.strategy = ... in __init__ or step",
    "present": "Assign to it instead, as in self.present = False in __init__ or step",
}


class Participant(TownAgent):
    """Someone who can trade. Orders and results are those of the latest step.

    A subclass can override `form_orders`, and `step`, which is called after each settlement. The
    other properties only show the model's values, so overriding one of its inputs gets a warning.

    Args:
        model: The `MarketModel` that it belongs to, and that builds it.
        index: Its position among the town's participants: first the prosumers, then the generators.

    Attributes:
        name: Its id, such as "P52".
        market: The number of its market.
    """

    def __init__(self, model: "MarketModel", index: int) -> None:
        super().__init__(model)
        self._index = index
        self.name = self._simulation.town.ids[index]
        self.pos = tuple(self._simulation.town.xy[index].tolist())
        self.market = int(self._simulation.clustering.labels[index])

    def form_orders(self, orders: list[Order]) -> Iterable[Order]:
        """Override this to decide what the agent truly wants to buy or sell in a step.

        It is called before the strategy, which may misreport these orders, and utility is measured
        against them. Any `local_fee` is taken off its bids afterwards. A prosumer's load, output
        and tariffs are already those of the coming step. Whatever a home lacks or has left after
        trading goes to its battery and the grid, at its tariffs, so the orders change its bill only
        through its trades.

        Args:
            orders: Its usual orders: its net load or surplus at its tariff and any bid for its
                battery, or a generator's capacity at its cost.

        Returns:
            Its true orders, all on one side and with its `name` as their id. A generator can only
            sell, and no more than its capacity.
        """
        return orders

    def remove(self) -> None:
        """Take it out of the model. From the next step on, it never trades again.

        A home stays connected, and deals with the utility alone. Results keep their row for it.
        """
        self._simulation.prepare_change()
        self._simulation.present[self._index], self._simulation.removed[self._index] = False, True
        super().remove()

    @property
    def strategy(self) -> Strategy:
        """How it bids. Assign a strategy or a name to change that from the next step on."""
        return self._simulation.strategies.strategy_of(self._index)

    @strategy.setter
    def strategy(self, choice: Strategy | str | Mapping[str, Any]) -> None:
        self._simulation.prepare_change()
        self._simulation.strategies.assign(self._index, STRATEGIES.create(choice))

    @property
    def present(self) -> bool:
        """Whether it is in the community. Set it to have it leave or join from the next step on."""
        simulation = self._simulation
        coming = min(simulation.steps.start + simulation.steps_done, simulation.steps.stop - 1)
        first, end = simulation.town.member_steps[:, self._index]
        return bool(simulation.present[self._index] and first <= coming < end)

    @present.setter
    def present(self, present: bool) -> None:
        if present and self._simulation.removed[self._index]:
            raise InputError(
                f"{self.name} was removed for good. To have an agent leave for a time, set its "
                "present to False instead of removing it."
            )
        self._simulation.prepare_change()
        self._simulation.present[self._index] = present

    @property
    def true_orders(self) -> list[Order]:
        """What it had to sell or buy, at its true cost, or its value less any local fee."""
        return [order for order in self._own(self._simulation.latest.truth) if order.kwh]

    @property
    def reported_orders(self) -> list[Order]:
        """What it told the exchange."""
        return self._own(self._simulation.latest.report)

    @property
    def traded_kwh(self) -> float:
        """Energy sent or received in the local market."""
        return float(self._simulation.latest.outcome.kwh[self._index])

    @property
    def payment(self) -> float:
        """Money received (positive) or paid (negative) in the local market."""
        return float(self._simulation.latest.outcome.money[self._index])

    @property
    def utility(self) -> float:
        """Its gain from the local market, at its true cost or value."""
        return float(self._simulation.latest.utility[self._index])

    @property
    def total_utility(self) -> float:
        """Its utility over all steps so far."""
        return float(
            self._simulation.history.totals[self._simulation.steps_done].utility[self._index]
        )

    def _own(self, book: OrderBook) -> list[Order]:
        return list(book.select(book.owner == self._index))


class Prosumer(Participant):
    """A grid connection with load, and perhaps PV and a battery. See also `Participant`.

    Args:
        model: The `MarketModel` that it belongs to, and that builds it.
        index: Its position among the town's participants.
    """

    kind: ClassVar[str] = "prosumer"

    @property
    def load_kwh(self) -> float:
        """What it used in the step."""
        return float(self._simulation.current.load_kwh[self._index])

    @property
    def renewable_kwh(self) -> float:
        """What its PV or other renewables made in the step."""
        return float(self._simulation.current.renewable_kwh[self._index])

    @property
    def stored_kwh(self) -> float:
        """The charge of its battery, or 0."""
        return self._simulation.current.batteries.stored_by(self._index)

    @property
    def battery_kwh(self) -> float:
        """The capacity of its battery, or 0."""
        return float(self._simulation.town.prosumers.battery_kwh[self._index])

    @property
    def retail_price(self) -> float:
        """What it pays the utility for a kWh in the step."""
        return float(self._simulation.current.retail_price[self._index])

    @property
    def feed_in_price(self) -> float:
        """What the utility pays it for a kWh in the step."""
        return float(self._simulation.current.feed_in_price[self._index])


class Generator(Participant):
    """A small dispatchable plant. It runs only for what it sells locally. See also `Participant`.

    Args:
        model: The `MarketModel` that it belongs to, and that builds it.
        index: Its position among the town's participants.
    """

    kind: ClassVar[str] = "generator"

    @property
    def cost(self) -> float:
        """What a kWh costs it to make."""
        town = self._simulation.town
        return float(town.generators.cost[self._index - len(town.prosumers.ids)])


def forms_own_orders(participant: Participant) -> bool:
    return type(participant).form_orders is not Participant.form_orders


def on_idle_overrides(subclass: type[Participant], base: type[Participant]) -> Iterator[str]:
    """The simulation never reads an agent's properties, so overriding one would change nothing."""
    for name, remedy in _VIEWS.items():
        if hasattr(base, name) and getattr(subclass, name) is not getattr(base, name):
            yield (
                f"{subclass.__name__} overrides {name}, which changes nothing in the run: it only "
                f"shows a value that the model holds. {remedy}."
            )
