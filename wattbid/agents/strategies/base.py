"""What every strategy does."""

import numpy as np

from wattbid._settings import Named
from wattbid.errors import InputError
from wattbid.mechanisms.orders import Order, OrderBook


class Strategy(Named):
    """Turns true orders into reported ones. Its fields are its settings.

    Override `bid` to handle one order at a time, or `report` to handle all in one call.
    """

    def bid(self, order: Order, rng: np.random.Generator) -> Order:
        """The order to report for a true one. It may change the price, or lower the quantity."""
        return order

    def report(self, truth: OrderBook, rng: np.random.Generator) -> OrderBook:
        """The same rows, as reported. `truth` holds only the orders of this strategy's agents."""
        bids = [self.bid(order, rng) for order in truth]
        if not all(isinstance(bid, Order) for bid in bids):
            raise InputError("bid() must return an Order, such as order._replace(price=...).")
        return truth.replace(kwh=[bid.kwh for bid in bids], price=[bid.price for bid in bids])
