"""A plug-in with no batches, in which lying pays."""

from typing import ClassVar

import numpy as np

import wattbid


class PlainUniform(wattbid.Mechanism):
    """Clears as uniform does, but book by book."""

    name: ClassVar[str] = "plain-uniform"

    def clear(self, book: wattbid.OrderBook, rng: np.random.Generator) -> wattbid.Outcome:
        return wattbid.clear(book, "uniform")
