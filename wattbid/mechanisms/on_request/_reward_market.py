"""The equilibrium of the reward game, and the sellers whom its requests draw on."""

from typing import Any, NamedTuple

import numpy as np

from wattbid._arrays import NEGLIGIBLE_KWH, Floats, Ints
from wattbid.mechanisms.books.orders import OrderBook
from wattbid.mechanisms.books.outcome import Outcome
from wattbid.mechanisms.books.pairs import PAIR_DEFAULTS
from wattbid.mechanisms.common.bilateral import outcome_of, trade_rows

FEWEST_PROVIDERS = 3

_LOWEST_RATE = 0.7
# The game needs sending to cost something: at 0 or less, every provider would send all it has.
_LOWEST_COST = 1e-6


def equilibrium(cost: Floats, most: Floats) -> tuple[float, Floats]:
    """The reward per kWh delivered, and each provider's share of the delivery.

    `cost` is μ/η, per kWh delivered, and `most` the largest share that each could deliver. A
    best response is the share 1 − cost/price, kept between 0 and `most`. The shares' sum is
    piecewise linear in 1/price, so one sort and prefix sums find where it is 1. While no one
    runs out, the price is Σ cost / (M − 1) over the M active providers: equations 13 and 14.
    """
    runs_out = most < 1
    kinks = np.concatenate([cost, cost[runs_out] / (1 - most[runs_out])])
    order = np.argsort(kinks)
    constant = np.cumsum(np.concatenate([np.ones(len(cost)), most[runs_out] - 1])[order])
    slope = np.cumsum(np.concatenate([cost, -cost[runs_out]])[order])
    short = int((constant - slope / kinks[order] < 1 - 1e-12).sum())
    # One provider alone never reaches 1, however close a tiny cost brings it.
    piece = max(short - 1, int((constant > 1 + 1e-12).argmax()))
    price = float(slope[piece] / (constant[piece] - 1))
    share = np.minimum(np.maximum(1 - cost / price, 0), most)
    share[share < 1e-12] = 0
    return price, share / share.sum()


class Sale(NamedTuple):
    """`providers` are the places in `RewardMarket.sellers` of those who sent anything."""

    reward: float
    providers: Ints


class _Terms(NamedTuple):
    """How each seller stands to one buyer. `room_kwh` falls as they trade."""

    rate: Floats
    line_cost: Floats
    room_kwh: Floats


class RewardMarket:
    """A book's sellers, as one request after the other draws on them."""

    def __init__(self, book: OrderBook, mu: float | None) -> None:
        self._book = book
        live = book.total_kwh >= NEGLIGIBLE_KWH
        self.sellers = np.flatnonzero(live & book.sells)
        self.buyers = np.flatnonzero(live & ~book.sells)
        self.surplus_kwh = book.total_kwh[self.sellers]
        dearest, real = np.full(len(book.ids), -np.inf), book.kwh >= NEGLIGIBLE_KWH
        np.maximum.at(dearest, book.owner[real], book.price[real])
        self._mu = dearest[self.sellers] if mu is None else np.full(len(self.sellers), mu)
        self._buyers_differ = bool(book.tables)
        self._terms: dict[int, _Terms] = {}
        self._bought = np.zeros(len(book.ids))
        self._trades: list[Floats] = []

    def providers(self, buyer: int, more_than_kwh: float) -> Ints:
        """The places in `sellers` of those who are near enough and have enough."""
        terms = self._terms_of(buyer)
        enough = np.minimum(self.surplus_kwh, terms.room_kwh) > more_than_kwh + 1e-12
        return np.flatnonzero(enough & (terms.rate > _LOWEST_RATE + 1e-12))

    def request(self, buyer: int, kwh: float, providers: Ints) -> Sale | None:
        """Play the game, unless there are too few providers or the grid is cheaper."""
        if len(providers) < FEWEST_PROVIDERS:
            return None
        rate, line_cost, room = (column[providers] for column in self._terms_of(buyer))
        cost = np.maximum(self._mu[providers] + line_cost, _LOWEST_COST) / rate
        price, share = equilibrium(cost, np.minimum(self.surplus_kwh[providers], room) * rate / kwh)
        held = self._bought[buyer] + np.array([[0, kwh]])
        before, after = self._book.worth(held, np.array([buyer]))[0]
        if price * kwh > after - before + 1e-12 * abs(after):
            return None
        active = share > 0
        places, delivered = providers[active], share[active] * kwh
        sent = delivered / rate[active]
        self.surplus_kwh[places] -= sent
        self._terms_of(buyer).room_kwh[places] -= sent
        self._bought[buyer] += kwh
        trade = self.sellers[places], buyer, delivered, sent, price * delivered
        self._trades.append(trade_rows(*trade, sent * line_cost[active]))
        return Sale(price * kwh, places)

    def outcome(self, details: dict[str, Any]) -> Outcome:
        return outcome_of(self._book.ids, np.vstack(self._trades) if self._trades else [], details)

    def _terms_of(self, buyer: int) -> _Terms:
        key = buyer if self._buyers_differ else -1
        if key not in self._terms:
            pairs, zeros = (self.sellers, np.array([buyer])), np.zeros(len(self.sellers))
            loss, cost, room = (zeros + self._book.between(name, *pairs) for name in PAIR_DEFAULTS)
            self._terms[key] = _Terms(1 - loss, cost, room)
        return self._terms[key]
