"""The most that a book's participants could gain together: the yardstick for efficiency."""

import numpy as np
from scipy.sparse import csc_array

from wattbid._arrays import NEGLIGIBLE_KWH, Floats
from wattbid.errors import InputError
from wattbid.mechanisms.crossing import cross
from wattbid.mechanisms.linear import minimise
from wattbid.mechanisms.orders import OrderBook

_MAX_PAIRS = 4_000_000


def best_gains(book: OrderBook) -> float:
    """With divisible orders, after losses and line costs, and with no limit on any line."""
    if not book.loss and not book.line_cost:
        crossing = cross(book.is_sell, book.kwh, book.price)
        return (
            float(crossing.fill @ np.where(book.is_sell, -book.price, book.price))
            if crossing
            else 0.0
        )
    live = book.kwh >= NEGLIGIBLE_KWH
    asks, bids = np.flatnonzero(live & book.is_sell), np.flatnonzero(live & ~book.is_sell)
    if len(asks) * len(bids) > _MAX_PAIRS:
        raise InputError(
            f"{len(asks):,} asks by {len(bids):,} bids are too many to find the best possible "
            "gains. Form more markets, or set loss_per_km=0."
        )
    pairs = book.owner[asks, None], book.owner[bids]
    rate = np.ones((len(asks), len(bids))) - book.between("loss", *pairs)
    gain = book.price[bids] * rate - book.price[asks, None] - book.between("line_cost", *pairs)
    return _transport(gain, rate, book.kwh[asks], book.kwh[bids])


def _transport(gain: Floats, rate: Floats, supply: Floats, demand: Floats) -> float:
    """A linear programme over the kWh sent in each pair that gains anything."""
    ask, bid = np.nonzero(gain > 0)
    if not len(ask):
        return 0.0
    places = np.append(ask, len(supply) + bid), np.tile(np.arange(len(ask)), 2)
    shape = len(supply) + len(demand), len(ask)
    uses = csc_array((np.append(np.ones(len(ask)), rate[ask, bid]), places), shape=shape)
    limits = np.append(supply, demand)
    return -minimise(-gain[ask, bid], uses, limits, upper=supply[ask]).cost
