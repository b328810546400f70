"""The bands of price in which a plan tells what a kWh is worth."""

from typing import NamedTuple, Self

import numpy as np

from wattbid._arrays import NEGLIGIBLE_KWH, Bools, Floats, Ints
from wattbid.market.flexibility.expectations import Source
from wattbid.market.flexibility.stores import Stores

BANDS = 32
_TIE = 1e-7  # prices that differ by less are equal
_REFINEMENTS = 4


class Ranges(NamedTuple):
    """[band, store]: the lowest and the highest of the prices in it."""

    low: Floats
    high: Floats

    @classmethod
    def around(cls, prices: Floats) -> Self:
        """For [store, price]. A wide gap ends a band, so that an extreme price costs only one."""
        prices = np.sort(prices)
        gaps = np.diff(prices, prepend=prices[:, :1])
        width = gaps.sum(axis=1, keepdims=True) / (BANDS - 1)
        for _ in range(_REFINEMENTS):
            is_wide = gaps > width
            others = np.maximum(BANDS - 1 - is_wide.sum(axis=1, keepdims=True), 1)
            width = np.where(is_wide, 0, gaps).sum(axis=1, keepdims=True) / others
        steps = np.minimum(gaps / np.maximum(width, _TIE), 1)
        band = (steps.cumsum(axis=1) + 1e-6).astype(np.intp)
        band += BANDS * np.arange(len(prices))[:, None]
        edges = band.ravel().searchsorted(np.arange(len(prices) * BANDS + 1))
        # A band that is not needed has the highest price.
        last = edges[1:] - 1
        low, high = prices.take(np.minimum(edges[:-1], last)), prices.take(last)
        return cls(low.reshape(-1, BANDS).T, high.reshape(-1, BANDS).T)


def by_band(offered: list[Source], left: Floats) -> tuple[Floats, Ranges]:
    """The kWh by [step, band, store]. Prices are for a kWh of the first step, of which a leak has
    `left` so much in each.
    """
    (steps, count), per_day = left.shape, offered[0].price.shape[2]
    left, slots = left.reshape(-1, per_day, count), np.arange(per_day)
    offered = [each._replace(price=each.price * left[..., each.rows]) for each in offered]
    samples = np.zeros((len(offered), per_day, len(left), count))
    for sample, (rows, kwh, price) in zip(samples, offered, strict=True):
        day = slots % len(price)  # The past days take turns.
        sample[..., rows] = price[day, :, slots] * (kwh[day, :, slots] >= NEGLIGIBLE_KWH)
    # Energy that is never used is worth 0.
    ranges = Ranges.around(np.hstack([samples.reshape(-1, count).T, np.zeros((count, 1))]))
    between = (ranges.high[:-1] + ranges.low[1:]) / 2
    first = (np.arange(steps)[:, None] * BANDS * count + np.arange(count)).reshape(left.shape)
    by_cell = np.zeros(steps * BANDS * count)
    for rows, kwh, price in offered:
        # With the stores first, each comparison runs along all of one store's prices.
        by_store = np.ascontiguousarray(price.T)
        band = np.zeros(by_store.shape, np.int8)
        for edge in between[:, rows, None, None, None]:
            band += (by_store > edge).view(np.int8)
        cells = (first[..., rows] + count * band.T.astype(np.intp, order="C")).ravel()
        np.add.at(by_cell, cells, np.broadcast_to(kwh, price.shape).ravel())
    return by_cell.reshape(steps, BANDS, count), ranges


class Bands(NamedTuple):
    """Flat arrays over [way, band, store], with prices at the meter in a plan's first step.

    A battery's kWh has one price if it is charged, and another if it is not discharged. Those are
    the two ways, and `gain` is how far a kWh at the meter then moves the level. `prices` has the
    rows of `Thresholds`.
    """

    store: Ints
    gain: Floats
    prices: Floats

    @classmethod
    def of(cls, stores: Stores, ranges: Ranges, is_simple: Bools, retail: Floats) -> Self:
        """Worth is known only to within a band, and in doubt a store does as it would unplanned.

        A battery that `is_simple` stores its home's surplus to cover its load, and keeps it unless
        it gets the `retail` price.
        """
        gain = np.array([stores.efficiency, 1 / stores.efficiency])[:, None].repeat(BANDS, axis=1)
        low, high = ranges.low * gain, ranges.high * gain
        ask = high + _TIE
        bid = np.where(stores.is_car, ask, low - _TIE)
        # If a battery's round trip loses less than a band, what looks equal could be a loss.
        no_hurry = np.where(high * (1 - gain**2) > high - low + _TIE, ask, bid)
        off_grid = np.array([is_simple | ~stores.from_grid, is_simple])[:, None]
        at_once, no_hurry = np.where(off_grid, -np.inf, [bid, no_hurry])
        ask = np.where(is_simple, retail * stores.efficiency * gain + _TIE, ask)
        prices = Thresholds(bid, ask, at_once, no_hurry)
        store = np.tile(np.arange(len(stores)), 2 * BANDS)
        return cls(store, gain.ravel(), np.reshape(prices, (len(prices), -1)))


class Thresholds(NamedTuple):
    """For each of some parts of what stores could draw."""

    bid: Floats
    ask: Floats
    at_once: Floats
    """The retail price below which it is all taken from the grid."""
    no_hurry: Floats
    """The one below which it is taken little by little, as it could be had for the same later."""
