"""The joint lies that a search tries. A lie is a table [kWh or price, order of the group]."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from wattbid._arrays import NEGLIGIBLE_KWH, Bools, Floats, Ints
from wattbid.mechanisms.books.orders import OrderBook

KWH, PRICE = 0, 1
_BEYOND = 0.25  # of the range of the book's prices, on either side
_HAIR = 1e-6
_EVEN_LEVELS = 13
MARGINS = 0.1, 0.2, 0.4, 0.6, 1.0
_LESS, _MORE = (0.0, 0.001, 0.25, 0.5, 0.75), (1.5, 2.0, 10.0, 100.0)
_DECIMALS = 0, 1, 2, 4


class Moves:
    """Outcomes jump where a price passes a rival's, or a quantity just meets the demand.

    So most moves aim at those places, or a hair beside them. Only with `ties` may they hit one
    exactly, and only with `overstating` may an order exceed the true one.
    """

    def __init__(self, book: OrderBook, rows: Ints, ties: bool, overstating: bool) -> None:
        self.truth: Floats = np.array([book.kwh[rows], book.price[rows]])
        self._owner, self._sells = book.owner[rows], book.is_sell[rows]
        self._sign, self._ties = np.where(self._sells, 1.0, -1.0), ties
        self._factors = np.array(_LESS + _MORE if overstating else _LESS)
        self._most_kwh = self.truth[KWH] * max(self._factors.max(), 1)
        # From 0 for the order with the most to gain from trade, to 1 for that with the least.
        self._merit = (self._sign * self.truth[PRICE]).argsort().argsort() / max(len(rows) - 1, 1)
        self._beside = np.array([-1.0, 0, 1] if ties else [-1.0, 1]) * _HAIR

        live = book.kwh >= NEGLIGIBLE_KWH
        self._prices = prices = np.unique(book.price[live])
        self._span = float(np.ptp(prices)) or abs(float(prices[0])) or 1.0
        self._reach = prices[0] - _BEYOND * self._span, prices[-1] + _BEYOND * self._span
        beside = np.add.outer(prices, self._beside * self._span)
        self._levels = np.unique(np.append(beside, np.linspace(*self._reach, _EVEN_LEVELS)))
        live[rows] = False
        self._residuals = _residual_demands(book.select(live), prices)

    def openings(self, most: int, rng: np.random.Generator) -> Floats:
        """The truth, a common margin, and a common price as a floor and as everyone's quote."""
        true, levels = self.truth[PRICE], self._levels
        if len(levels) > most // 2:
            stride = len(levels) / (most // 2)
            levels = levels[((np.arange(most // 2) + rng.random()) * stride).astype(int)]
        common = self._in_merit_order(levels[:, None])
        margins = np.array([0, *MARGINS])[:, None] * self._sign * abs(true)
        prices = np.vstack([true + margins, self._as_floor(common), common])
        return np.stack([np.broadcast_to(self.truth[KWH], prices.shape), prices], axis=1)

    def mutated(self, lies: Floats, rng: np.random.Generator) -> Floats:
        """Each of [lie] changed in the price of some of its orders, their quantity, or both."""
        chosen, what = self._some_orders(len(lies), rng), rng.integers(4, size=(len(lies), 1))
        kwh, price = lies[:, KWH], lies[:, PRICE]
        new_price = self._other_prices(price, chosen, rng).clip(*self._reach)
        new_kwh = self._other_kwh(kwh, chosen, rng).clip(0, self._most_kwh)
        price = np.where(chosen & (what != 0), new_price, price)
        return np.stack([np.where(chosen & (what < 2), new_kwh, kwh), price], axis=1)

    def plainer(self, lie: Floats) -> Iterator[Floats]:
        """What would make it easier to read, to be tried in this order. NaN means no change."""
        same = np.full(len(self._owner), np.nan)
        if self._ties:
            yield np.array([same, self._prices[abs(lie[PRICE, :, None] - self._prices).argmin(1)]])
        yield self.truth
        yield np.array([self.truth[KWH], same])
        yield np.array([same, self.truth[PRICE]])

    def rounder(self, lie: Floats) -> Iterator[Floats]:
        """From the roundest to the least changed. What is true stays as it is."""
        for decimals in _DECIMALS:
            yield np.where(lie == self.truth, lie, lie.round(decimals))

    def further(self, lie: Floats, spans: float) -> Floats:
        """With any price outside the book's own moved on by so many times their range."""
        outside = lie[PRICE] - lie[PRICE].clip(self._prices[0], self._prices[-1])
        away = np.where(abs(outside) > 10 * _HAIR * self._span, np.sign(outside), 0)
        return np.array([lie[KWH], lie[PRICE] + away * spans * self._span])

    def by_merit(self) -> Ints:
        return np.argsort(self._merit)

    def _in_merit_order(self, level: Floats) -> Floats:
        """A shade apart, so that the members with the most to gain are served first."""
        shaded: Floats = level - self._sign * (1 - self._merit) * _HAIR * self._span / 2
        return shaded

    def _as_floor(self, price: Floats) -> Floats:
        floored: Floats = self._sign * np.maximum(
            self._sign * price, self._sign * self.truth[PRICE]
        )
        return floored

    def _some_orders(self, count: int, rng: np.random.Generator) -> Bools:
        """[lie, order]: one order, its owner's, or all, the worse, the better or half of a side."""
        one = rng.integers(len(self._owner), size=(count, 1))
        side, merit = self._sells == self._sells[one], self._merit[one]
        itself = np.arange(len(self._owner)) == one
        half = itself | (rng.random(side.shape) < 0.5)
        ways = [itself, self._owner == self._owner[one], side, half & side]
        ways += [side & (self._merit >= merit), side & (self._merit <= merit)]
        chosen: Bools = _one_of(ways, rng)
        return chosen

    def _other_prices(self, price: Floats, chosen: Bools, rng: np.random.Generator) -> Floats:
        count, levels = len(price), self._levels
        now = (price * chosen).sum(axis=1) / chosen.sum(axis=1)
        near = levels.searchsorted(now) + np.rint(rng.laplace(0, 2.5, count)).astype(int)
        places = [rng.integers(len(levels), size=count), near.clip(0, len(levels) - 1)]
        level = levels[_one_of([each[:, None] for each in places], rng)]
        fellow = price[np.arange(count), rng.integers(price.shape[1], size=count)]
        fellow = fellow + rng.choice(self._beside, count) * self._span
        common = self._in_merit_order(level)
        ways = [common, self._as_floor(common), level if self._ties else common, fellow[:, None]]
        ways += [price + _steps(count, rng) * self._span, self.truth[PRICE]]
        prices: Floats = _one_of(ways, rng)
        return prices

    def _other_kwh(self, kwh: Floats, chosen: Bools, rng: np.random.Generator) -> Floats:
        count, true = len(kwh), self.truth[KWH]
        counted = ~chosen & (rng.random((count, 1)) < 0.5)
        room = rng.choice(self._residuals, count) * (1 + rng.choice(self._beside, count))
        room -= (kwh * counted).sum(axis=1)
        fitted = true * (room / np.maximum(chosen @ true, NEGLIGIBLE_KWH))[:, None]
        ways = [true, true * rng.choice(self._factors, (count, 1)), true * rng.random((count, 1))]
        ways += [fitted, fitted, kwh + _steps(count, rng) * true]
        amounts: Floats = _one_of(ways, rng)
        return amounts


def _residual_demands(outsiders: OrderBook, prices: Floats) -> Floats:
    """What the others leave to be sold or bought at each price, and each one's own amount."""
    ranked = outsiders.price.argsort()
    below = np.append(0, outsiders.kwh[ranked].cumsum())
    demand = outsiders.kwh[~outsiders.is_sell].sum()
    places = [outsiders.price[ranked].searchsorted(prices, side) for side in ("left", "right")]
    return np.unique(np.append(abs(demand - below[np.concatenate(places)]), outsiders.total_kwh))


def _steps(count: int, rng: np.random.Generator) -> Floats:
    """Up or down, of any size from a thousandth to a half."""
    return rng.choice([-1.0, 1.0], (count, 1)) * 10 ** rng.uniform(-3, -0.3, (count, 1))


def _one_of[T: np.generic](ways: list[NDArray[T]], rng: np.random.Generator) -> NDArray[T]:
    """For each row, that of one of the tables, which broadcast together."""
    tables = np.array(np.broadcast_arrays(*ways))
    rows = np.arange(tables.shape[1])
    return tables[rng.integers(len(ways), size=len(rows)), rows]
