"""Markets in the manner of Pankiraj (2019), chapter 4, and their results under each rule."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import ndtri

from wattbid._arrays import NEGLIGIBLE_KWH, Floats
from wattbid.api import clear
from wattbid.experiments.papers.exhibit import Lab
from wattbid.mechanisms.books.orders import OrderBook
from wattbid.mechanisms.books.outcome import Outcome

type _Range = tuple[float, float]

GENERATING_COST, GRID_PRICE = 1.2, 16
RULES = "Lots, new offers", "Lots, fixed offers", "First price", "Second price"
RENEWED, FIXED, FIRST, SECOND = range(4)


class Played(NamedTuple):
    """One draw of a market. The host comes first in the book, and `outcomes` follow `RULES`."""

    book: OrderBook
    outcomes: list[Outcome]

    @property
    def results(self) -> Floats:
        """The seller's profit, or the buyer's cost with what it still buys from the grid."""
        gains = np.array([self.book.utilities(outcome)[0] for outcome in self.outcomes])
        return gains if self.book.is_sell[0] else self.book.kwh[0] * GRID_PRICE - gains

    @property
    def winners(self) -> Floats:
        return np.array([(each.kwh[1:] > NEGLIGIBLE_KWH).sum() for each in self.outcomes], float)


@dataclass(frozen=True)
class LotMarket:
    """The defaults are the thesis's, but for the distributions' parameters."""

    rule: Literal["pma", "cma"]
    bidders: int
    host_kwh: float = 5000
    kwh: _Range = (40, 1500)
    price: _Range = (7, 14)
    line_cost: _Range = (0.9, 1.6)
    distribution: str = "uniform"
    repeats: int = 100

    def draws(self, lab: Lab, seed: int) -> list[Played]:
        """Markets with one seed get the same random numbers, which sharpens their comparison."""
        return [self.play(np.random.default_rng([seed, n])) for n in lab.repeats(self.repeats, 6)]

    def play(self, rng: np.random.Generator) -> Played:
        sizes, lines = (self._drawn(ends, rng) for ends in (self.kwh, self.line_cost))
        book = self.book(sizes, rng.uniform(*self.price, self.bidders), lines)
        # Each order holds the worst price that its bidder will offer.
        limits = np.full(self.bidders, self.price[self.rule == "pma"])
        renewal, seed = self.price[1] - self.price[0], int(rng.integers(2**31))
        renewed = clear(self.book(sizes, limits, lines), self.rule, renewal=renewal, seed=seed)
        rivals = (clear(book, name) for name in (self.rule, "first-price", "second-price"))
        return Played(book, [renewed, *rivals])

    def book(self, sizes: Floats, prices: Floats, lines: Floats) -> OrderBook:
        sells = self.rule == "pma"
        ids = [f"{'B' if sells else 'S'}{n + 1}" for n in range(self.bidders)]
        costs = dict(zip(ids, lines.tolist(), strict=True))
        if sells:
            host, tables = ("host", "sell", self.host_kwh, GENERATING_COST), {"host": costs}
        else:
            host = "host", "buy", self.host_kwh, GRID_PRICE
            tables = {id_: {"host": cost} for id_, cost in costs.items()}
        side = ["buy" if sells else "sell"] * self.bidders
        rows = zip(ids, side, sizes.tolist(), prices.tolist(), strict=True)
        return OrderBook.from_orders([host, *rows], line_cost=tables)

    def _drawn(self, ends: _Range, rng: np.random.Generator) -> Floats:
        even = rng.random(self.bidders)
        shares = {
            "uniform": even,
            "normal": 1 / 2 + ndtri(even) / 6,
            "exponential": -np.log1p(-even) / 3,
        }
        drawn: Floats = ends[0] + (ends[1] - ends[0]) * shares[self.distribution].clip(0, 1)
        return drawn
