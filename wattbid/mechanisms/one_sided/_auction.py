"""What the auctions of Pankiraj (2019), chapter 4, share: one host and many bidders.

The host is a seller or a buyer. If there are several, they hold their auctions in turn.
"""

from collections.abc import Iterator

import numpy as np

from wattbid._arrays import NEGLIGIBLE_KWH, Floats
from wattbid.mechanisms.books.orders import OrderBook
from wattbid.mechanisms.books.outcome import Outcome
from wattbid.mechanisms.common.bilateral import Trade, outcome_of
from wattbid.mechanisms.common.steps import Steps
from wattbid.mechanisms.one_sided._routes import Route, Routes

LEAST_MARGIN = 1e-12


class OneSidedMarket:
    """The bidders and what they have left, as the hosts come and go."""

    def __init__(self, book: OrderBook, steps: Steps, seller_hosts: bool) -> None:
        self.book = book
        self.seller_hosts = seller_hosts
        self.hosts = steps[steps.is_sell == seller_hosts]
        self.bidders = steps[steps.is_sell != seller_hosts]
        self.open_kwh = self.bidders.kwh.copy()
        self.routes = Routes(book)
        self.trades: list[Trade] = []

    def turns(self) -> Iterator["Turn"]:
        for host in range(len(self.hosts)):
            if not self.open_kwh.any():
                return
            yield Turn(self, host)

    def outcome(self) -> Outcome:
        traded = sum(trade.sent_kwh if self.seller_hosts else trade.kwh for trade in self.trades)
        left = max(float(self.hosts.kwh.sum() - traded), 0.0)
        key = "unsold_kwh" if self.seller_hosts else "grid_kwh"
        return outcome_of(self.book.ids, self.trades, {key: left})


class Turn:
    """One host's auction. Amounts are in the bidder's kWh: received if it buys, else sent.

    `obstructed` tells whether a lack of room has cost any bidder its cheapest path.
    """

    def __init__(self, market: OneSidedMarket, host: int) -> None:
        self._market = market
        self.obstructed = False
        self._left = float(market.hosts.kwh[host])
        self._price = float(market.hosts.price[host])
        own = np.full(len(market.bidders), market.hosts.owner[host])
        turned = slice(None, None, 1 if market.seller_hosts else -1)
        self._pairs = (own, market.bidders.owner)[turned]
        self._rate = np.ones(len(own)) - market.book.between("loss", *self._pairs)
        self._least_cost = np.zeros(len(own)) + market.routes.least_cost(*self._pairs)
        self.receive(market.bidders.price)
        self.sent_per_kwh = 1 / self._rate if market.seller_hosts else np.ones(len(own))
        self.delivered_per_kwh = self.sent_per_kwh * self._rate
        self._host_per_kwh = self.sent_per_kwh if market.seller_hosts else self.delivered_per_kwh

    @property
    def coverable_kwh(self) -> Floats:
        """For each bidder, the most that the host can still trade with it."""
        return self._left / self._host_per_kwh

    def receive(self, offers: Floats) -> None:
        """Each bidder's price, for the rounds from now on."""
        ask, bid = (self._price, offers) if self._market.seller_hosts else (offers, self._price)
        self._margin = bid - (ask + self._least_cost) / self._rate

    def ranking(self, kwh: Floats, by_total: bool) -> Iterator[tuple[int, Route]]:
        """The bidders with a positive margin and a path with room for their `kwh`, best first."""
        weight = (kwh * self.delivered_per_kwh).round(10) if by_total else np.ones(len(kwh))
        wanted = (kwh >= NEGLIGIBLE_KWH) & (self._margin > LEAST_MARGIN)
        score = np.where(wanted, self._margin * weight, 0.0)
        found: dict[int, Route] = {}
        # Scores assume the cheapest path, so only the leader's path needs to be looked up.
        while score[bidder := int(score.argmax())] > 0:
            score[bidder] = 0.0
            if bidder in found:
                yield bidder, found[bidder]
                continue
            seller, buyer = (int(side[bidder]) for side in self._pairs)
            sent = kwh[bidder] * self.sent_per_kwh[bidder]
            route = self._market.routes.find(seller, buyer, sent)
            detour = route.cost - self._least_cost[bidder] if route else np.inf
            if route and detour < LEAST_MARGIN:
                yield bidder, route
                continue
            self.obstructed = True
            if route:
                found[bidder] = route
                margin = self._margin[bidder] - detour / self._rate[bidder]
                score[bidder] = margin * weight[bidder] * (margin > LEAST_MARGIN)

    def break_even(self, bidder: int, route: Route) -> float:
        """The bidder's unit price at which the host gains nothing."""
        if self._market.seller_hosts:
            return float((self._price + route.cost) / self._rate[bidder])
        return float(self._price * self._rate[bidder] - route.cost)

    def award(self, bidder: int, route: Route, kwh: float, unit_price: float) -> None:
        """The bidder settles at `unit_price`, and the host pays for the line."""
        market, sent = self._market, kwh * self.sent_per_kwh[bidder]
        charge = route.cost * sent
        paid = unit_price * kwh + (0.0 if market.seller_hosts else charge)
        delivered = kwh * self.delivered_per_kwh[bidder]
        market.trades.append(Trade(route.seller, route.buyer, delivered, sent, paid, charge))
        market.routes.use(route, sent)
        self._left -= kwh * self._host_per_kwh[bidder]
        market.open_kwh[bidder] -= kwh
        if market.open_kwh[bidder] < NEGLIGIBLE_KWH:
            market.open_kwh[bidder] = 0.0
