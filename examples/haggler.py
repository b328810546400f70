"""A strategy as a plug-in. Try: wattbid run --plugin examples/haggler.py --set strategy=haggler"""

from collections import Counter

from pydantic import Field, PrivateAttr

import wattbid


class Haggler(wattbid.Strategy):
    """Holds out for a little more after each trade, and gives way after each miss."""

    name = "haggler"

    cents: float = Field(default=0.5, ge=0, description="How far it moves in a step")

    _margins: Counter = PrivateAttr(default_factory=Counter)

    def bid(self, order, rng):
        margin = self._margins[order.id, order.side == "sell"]
        return order._replace(price=order.price + (margin if order.side == "sell" else -margin))

    def learn(self, feedback, rng):
        for id_, sells, kwh in zip(feedback.ids, feedback.sells, feedback.kwh, strict=True):
            move = self.cents if kwh > 0 else -self.cents
            self._margins[id_, sells] = max(self._margins[id_, sells] + move, 0)
