"""The auctions in lots of Pankiraj (2019), sections 4.1 and 4.2."""

from collections import deque
from math import floor
from typing import Annotated

import numpy as np
from pydantic import Field

from wattbid._arrays import NEGLIGIBLE_KWH
from wattbid.mechanisms.books.outcome import Outcome
from wattbid.mechanisms.common.bilateral import Trade
from wattbid.mechanisms.one_sided._auction import OneSidedMarket, Turn

_MOST_ROUNDS = 200  # of one host, apart from those that fill an order

Renewal = Annotated[
    float,
    Field(
        ge=0,
        le=1e9,
        title="Range of new offers",
        description="Each round, a bidder draws an offer within so many cents of its price",
    ),
]


def auction_lots(market: OneSidedMarket, renewal: float, rng: np.random.Generator) -> Outcome:
    if renewal:
        for turn in market.turns():
            _hold_rounds_with_new_offers(market, turn, renewal, rng)
    elif market.book.tables:
        for turn in market.turns():
            _hold_rounds(market, turn)
    else:
        _serve_in_price_order(market)
    return market.outcome()


def _hold_rounds(market: OneSidedMarket, turn: Turn) -> None:
    """All the rounds that one bidder wins in a row are held as one."""
    while market.open_kwh.any():
        most = np.minimum(market.open_kwh, turn.coverable_kwh)
        lots = np.minimum(most, market.open_kwh[market.open_kwh > 0].min())
        if not (leader := next(turn.ranking(lots, by_total=False), None)):
            return
        winner, route = leader
        limit = min(most[winner], route.room_kwh / turn.sent_per_kwh[winner])
        rounds = max(floor((limit + NEGLIGIBLE_KWH / 2) / lots[winner]), 1)
        # A smaller last lot can go to someone else only if a larger one did not fit for them.
        wins_all = limit == most[winner] and not turn.obstructed
        kwh = most[winner] if wins_all else min(rounds * lots[winner], most[winner])
        turn.award(winner, route, kwh, market.bidders.price[winner])


def _hold_rounds_with_new_offers(
    market: OneSidedMarket, turn: Turn, renewal: float, rng: np.random.Generator
) -> None:
    """No offer is worse for its bidder than its order's price, so nobody can lose.

    Rounds cannot be merged here, so a lot has a least size, lest one tiny order cause millions.
    """
    least = turn.coverable_kwh.min() / _MOST_ROUNDS
    away = -renewal if market.seller_hosts else renewal
    while market.open_kwh.any():
        offers = market.bidders.price + away * rng.random(len(market.bidders))
        turn.receive(offers)
        lot = max(market.open_kwh[market.open_kwh > 0].min(), least)
        lots = np.minimum(np.minimum(market.open_kwh, turn.coverable_kwh), lot)
        if not (leader := next(turn.ranking(lots, by_total=False), None)):
            return
        winner, route = leader
        turn.award(winner, route, lots[winner], offers[winner])


def _serve_in_price_order(market: OneSidedMarket) -> None:
    """Without lines, all hosts rank the bidders alike and the size of a lot changes nothing."""
    sign = 1 if market.seller_hosts else -1
    bidders = market.bidders[np.argsort(-sign * market.bidders.price, kind="stable")]
    queue = deque(
        zip(*(c.tolist() for c in (bidders.owner, bidders.kwh, bidders.price)), strict=True)
    )
    hosts = (
        market.hosts.owner.tolist(),
        market.hosts.kwh.tolist(),
        market.hosts.price.tolist(),
    )
    for host, left, limit in zip(*hosts, strict=True):
        while left >= NEGLIGIBLE_KWH and queue and sign * (queue[0][2] - limit) > 0:
            bidder, open_kwh, price = queue.popleft()
            kwh = min(left, open_kwh)
            seller, buyer = (host, bidder)[::sign]
            market.trades.append(Trade(seller, buyer, kwh, kwh, kwh * price))
            left -= kwh
            if open_kwh - kwh >= NEGLIGIBLE_KWH:
                queue.appendleft((bidder, open_kwh - kwh, price))
