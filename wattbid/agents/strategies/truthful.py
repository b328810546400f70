"""The strategy of everyone who is given no other."""

from typing import ClassVar

import numpy as np

from wattbid.agents.strategies.base import Strategy
from wattbid.mechanisms.books.orders import OrderBook


class Truthful(Strategy):
    """Reports its true cost or value."""

    name: ClassVar[str] = "truthful"
    _in_words: ClassVar[str] = "Tell the truth"

    def report(self, truth: OrderBook, rng: np.random.Generator) -> OrderBook:
        return truth
