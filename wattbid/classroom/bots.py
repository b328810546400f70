"""Bots that bid strategically. They see nobody's value or bid.

Each makes the report that would earn it the most on average if all others told the truth. That
is one step of reasoning, and no equilibrium.
"""

from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from wattbid._arrays import Floats, random_stream
from wattbid.classroom.clearing import Auction, Order
from wattbid.classroom.games import Trader, line_kwh, traders
from wattbid.classroom.terms import Terms
from wattbid.experiments.incentives.probing import works_in_batches

# The most prices to try, and the markets to try each in.
_IN_BATCHES, _BOOK_BY_BOOK = (41, 48), (13, 6)
_SHARES_OFFERED = 1, 0.85, 0.7, 0.5


class Prospects(NamedTuple):
    """For each report that a role could make: the energy and money that it can expect."""

    price: Floats
    stated_kwh: Floats
    kwh: Floats
    money: Floats

    def best_report(self, sells: bool, value: float) -> tuple[float, float] | None:
        """A price and a quantity, or None if no report beats those next to the truth."""
        profit = self.money + (-value if sells else value) * self.kwh
        gap = np.diff(np.unique(self.price)).max(initial=1)
        near = (abs(self.price - value) < gap) & (self.stated_kwh == self.stated_kwh.max())
        if profit[best := profit.argmax()] <= profit[near].max() + 1e-9:
            return None
        return float(self.price[best]), float(self.stated_kwh[best])


@lru_cache(maxsize=32)
def prospects(mechanism: str, market: Terms, seats: int, first_sells: bool) -> dict[str, Prospects]:
    """By role. A trader's own value does not enter, so one table serves all bots of a role."""
    everyone = traders(market, seats, first_sells)
    orders = [Order(each.side, 0, 0, each.kwh, zone=each.zone) for each in everyone]
    auction = Auction(orders, mechanism, 0, line_kwh(market, seats))
    most, draws = _IN_BATCHES if works_in_batches(auction.rule) else _BOOK_BY_BOOK
    lows, highs = np.array([(each.low, each.high) for each in everyone]).T
    prices = np.unique(np.linspace(lows.min(), highs.max(), most).round())
    rivals = random_stream(0, "bots").integers(lows, highs + 1, size=(draws, seats)).astype(float)
    seat_of = {each.role: seat for seat, each in enumerate(everyone)}
    return {
        role: _tried(auction, seat, everyone[seat], prices, rivals)
        for role, seat in seat_of.items()
    }


def _tried(
    auction: Auction, seat: int, trader: Trader, prices: Floats, rivals: Floats
) -> Prospects:
    shares = _SHARES_OFFERED if trader.side == "sell" else (1,)
    sizes = sorted({max(round(share * trader.kwh), 1) for share in shares}, reverse=True)
    stated, price = np.array(list(product(sizes, prices))).T
    all_prices = np.tile(rivals, (len(price), 1))
    all_kwh = np.tile(auction.truth.kwh, (len(all_prices), 1))
    all_prices[:, seat], all_kwh[:, seat] = price.repeat(len(rivals)), stated.repeat(len(rivals))
    kwh, money = (
        each[:, seat].reshape(len(price), -1).mean(axis=1)
        for each in auction.clear_each(all_kwh, all_prices)
    )
    return Prospects(price, stated, kwh, money)
