"""What every strategy does, and what it gets to know."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from wattbid._arrays import Bools, Floats, Ints
from wattbid._settings import Named
from wattbid.errors import InputError
from wattbid.mechanisms.books.orders import Order, OrderBook


@dataclass(frozen=True, eq=False, kw_only=True)
class Feedback:
    """A step's results, with an entry for each of a strategy's agents that had an order.

    Args:
        truth, report: Those agents' own true and reported orders.
        owner: For each entry, the agent's position in those books' `ids`.
        kwh: What it sold or bought locally.
        money: What it received (positive) or paid (negative) for that.
        utility: Its gain, at its true cost or value.
        market_price: What buyers paid per kWh in its market, or NaN if none did. That is public.
        replay: `replay(entry, prices)` gives the utility that an agent would have had with other
            prices for its orders. Only a strategy that declares `replays` gets it.
    """

    truth: OrderBook
    report: OrderBook
    owner: Ints
    kwh: Floats
    money: Floats
    utility: Floats
    market_price: Floats
    replay: Callable[[int, Floats], float] | None = None

    @property
    def ids(self) -> list[str]:
        """For each entry, the agent's id."""
        return [self.truth.ids[owner] for owner in self.owner.tolist()]

    @property
    def sells(self) -> Bools:
        """For each entry, whether the agent was a seller."""
        return self.truth.sells[self.owner]


class Strategy(Named):
    """Turns true orders into reported ones.

    To write one, subclass this, give it a `name`, and override `bid` to handle one order at a time,
    or `report` to handle all in one call. Its annotated fields are its settings, as in pydantic.
    Attributes that begin with an underscore can hold what it learns; each run has its own copy. Set
    the class attribute `replays` to True to be given `Feedback.replay`.

    Args:
        **settings: Values for its fields.
    """

    replays: ClassVar[bool] = False

    def bid(self, order: Order, rng: np.random.Generator) -> Order:
        """Decide what to report of one order. By default it tells the truth.

        Args:
            order: A true order of one of its agents.
            rng: The only source of chance that it may use.

        Returns:
            The order to report, such as `order._replace(price=...)`. It may have another price, or
            fewer kWh.
        """
        return order

    def report(self, truth: OrderBook, rng: np.random.Generator) -> OrderBook:
        """Decide what to report of all its agents' orders. By default it calls `bid` for each.

        Args:
            truth: The true orders of this strategy's agents, and no others.
            rng: The only source of chance that it may use.

        Returns:
            The same rows as reported, such as `truth.replace(price=...)`. 0 kWh withdraws an order.
        """
        bids = [self.bid(order, rng) for order in truth]
        if not all(isinstance(bid, Order) for bid in bids):
            raise InputError("bid() must return an Order, such as order._replace(price=...).")
        return truth.replace(kwh=[bid.kwh for bid in bids], price=[bid.price for bid in bids])

    def learn(self, feedback: Feedback, rng: np.random.Generator) -> None:
        """Hear of a step's results. It is called after each step in which its agents had orders.

        Args:
            feedback: Those agents' own orders and results, and their markets' prices.
            rng: The only source of chance that it may use.
        """
