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

    `truth` and `report` are their own orders, and `owner` their positions in those books' `ids`.
    `market_price` is public: what buyers paid per kWh in the agent's market, or NaN if none did.
    `replay(entry, prices)` gives the utility that an agent would have had with other prices for
    its orders. Only a strategy that declares `replays` gets it.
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
        return [self.truth.ids[owner] for owner in self.owner.tolist()]

    @property
    def sells(self) -> Bools:
        return self.truth.sells[self.owner]


class Strategy(Named):
    """Turns true orders into reported ones. Its fields are its settings.

    Override `bid` to handle one order at a time, or `report` to handle all in one call.
    Attributes that begin with an underscore can hold what it learns; each run has its own copy.
    """

    replays: ClassVar[bool] = False

    def bid(self, order: Order, rng: np.random.Generator) -> Order:
        """The order to report for a true one. It may change the price, or lower the quantity."""
        return order

    def report(self, truth: OrderBook, rng: np.random.Generator) -> OrderBook:
        """The same rows, as reported. `truth` holds only the orders of this strategy's agents."""
        bids = [self.bid(order, rng) for order in truth]
        if not all(isinstance(bid, Order) for bid in bids):
            raise InputError("bid() must return an Order, such as order._replace(price=...).")
        return truth.replace(kwh=[bid.kwh for bid in bids], price=[bid.price for bid in bids])

    def learn(self, feedback: Feedback, rng: np.random.Generator) -> None:
        """Called after each settlement."""
