"""A market of one-unit traders whose values and costs are private, and drawn anew each time."""

from functools import partial
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from wattbid._arrays import Floats, random_stream
from wattbid._settings import Settings, span_within
from wattbid.mechanisms.base import Mechanism
from wattbid.mechanisms.books.copies import Copies
from wattbid.mechanisms.books.orders import OrderBook
from wattbid.mechanisms.copying import clear_copies

BUYERS, SELLERS = 0, 1
RANKS = np.linspace(0, 1, 257)
"""A curve has a report for each of these ranks of a trader's true price within its range."""

_ORDERS_AT_ONCE = 200_000

type Curves = list[Floats]
_Range = Annotated[tuple[float, float], span_within(-1e9, 1e9)]


class Traders(Settings):
    """Each has 1 kWh. True prices are independent, and uniform over their side's range."""

    buyers: int = Field(ge=1, le=100)
    sellers: int = Field(ge=1, le=100)
    values: _Range
    costs: _Range

    @property
    def counts(self) -> tuple[int, int]:
        return self.buyers, self.sellers

    @property
    def limits(self) -> tuple[float, float]:
        """Of the curves. With none, some rules would have asks fall without end."""
        return min(self.values[0], self.costs[0]), max(self.values[1], self.costs[1])

    @property
    def truth(self) -> Curves:
        return [low + RANKS * (high - low) for low, high in (self.values, self.costs)]

    @property
    def strategic(self) -> list[int]:
        """The sides whose prices are private. One that everybody knows cannot be misreported."""
        return [side for side, (low, high) in enumerate((self.values, self.costs)) if low < high]


class Prospects(NamedTuple):
    """For each of some reports: the energy and the money that a trader can expect."""

    kwh: Floats
    money: Floats

    def utility(self, side: int, true_price: Floats) -> Floats:
        """[true price, report]"""
        return self.money + (-1 if side == SELLERS else 1) * np.outer(true_price, self.kwh)


class Play(NamedTuple):
    """Means over many markets. A price is NaN if nothing trades."""

    efficiency: float
    buyers_pay: float
    sellers_get: float


class Game:
    """Each call draws traders that no earlier call has seen."""

    def __init__(self, rule: Mechanism, traders: Traders, seed: int) -> None:
        self.rule, self.traders, self.rng = rule, traders, random_stream(seed, "equilibrium")
        self._sells = np.arange(sum(traders.counts)) >= traders.buyers
        self._ids = [
            f"{side}{n + 1}"
            for side, count in zip("BS", traders.counts, strict=True)
            for n in range(count)
        ]

    def prospects(self, side: int, reports: Floats, curves: Curves, markets: int) -> Prospects:
        """Every report meets the same rivals, so that differences between reports are precise."""
        rivals, lot = self.prices(self.ranks(markets), curves), int(self.rng.integers(2**31))
        # In each place in turn, in case the rule favours one.
        market = np.arange(markets)
        first = side * self.traders.buyers
        place = first + market % self.traders.counts[side]
        rivals[market, first] = rivals[market, place]
        means = []
        for some in np.array_split(
            reports, min(-(-rivals.size * len(reports) // _ORDERS_AT_ONCE), len(reports))
        ):
            prices = np.tile(rivals, (len(some), 1, 1))
            prices[:, market, place] = some[:, None]
            means.append(self._clear(prices, lot)[:, :, market, place].mean(axis=2))
        return Prospects(*np.hstack(means))

    def play(self, ranks: Floats, curves: Curves) -> Play:
        true, sells, pairs = (
            self.prices(ranks, self.traders.truth),
            self._sells,
            min(self.traders.counts),
        )
        [kwh], [money] = self._clear(self.prices(ranks, curves)[None], lot=0)
        margins = -np.sort(-true[:, ~sells])[:, :pairs] - np.sort(true[:, sells])[:, :pairs]
        best, gains = margins.clip(0).sum(), (kwh * true * np.where(sells, -1, 1)).sum()
        traded = kwh[:, ~sells].sum()
        paid, got = np.array([-money[:, ~sells].sum(), money[:, sells].sum()]) / (traded or np.nan)
        return Play(float(gains / (best or np.nan)), float(paid), float(got))

    def ranks(self, markets: int) -> Floats:
        """[market, trader]. Sobol's points cover the cases more evenly than chance would."""
        from scipy.stats.qmc import Sobol

        ranks: Floats = Sobol(len(self._sells), rng=self.rng).random(markets)
        return ranks

    def prices(self, ranks: Floats, curves: Curves) -> Floats:
        sides = np.split(ranks, [self.traders.buyers], axis=1)
        return np.hstack(
            [np.interp(own, RANKS, curve) for own, curve in zip(sides, curves, strict=True)]
        )

    def book(self, prices: Floats) -> OrderBook:
        everyone = np.arange(len(prices))
        return OrderBook(tuple(self._ids), everyone, self._sells, np.ones(len(prices)), prices)

    def _clear(self, prices: Floats, lot: int) -> Floats:
        """[kWh or money, report, market, trader]. A market has the same lot under every report."""

        price, rngs = prices.reshape(-1, len(self._sells)), partial(random_stream, lot, "lot")
        lots = np.arange(len(price)) % prices.shape[1]
        copies = Copies(self.book(price[0]), np.ones_like(price), price, lots, rngs)
        return np.reshape(clear_copies(self.rule, copies), (2, *prices.shape))
