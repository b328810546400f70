"""The auctions in lots of Pankiraj (2019), sections 4.1 and 4.2."""

from collections import deque
from math import floor
from typing import ClassVar

import numpy as np

from wattbid._arrays import NEGLIGIBLE_KWH
from wattbid.mechanisms.base import Claims, Mechanism
from wattbid.mechanisms.deals import Deal
from wattbid.mechanisms.one_sided import Hall, Turn
from wattbid.mechanisms.orders import OrderBook
from wattbid.mechanisms.outcome import Outcome
from wattbid.mechanisms.pairs import ALL_TABLES
from wattbid.mechanisms.steps import drawn_steps


class Pma(Mechanism):
    """Each seller offers lots to the buyer with the best margin, who pays its own bid.

    The profit maximisation algorithm. A lot is the smallest open demand.
    """

    name: ClassVar[str] = "pma"
    honours: ClassVar[tuple[str, ...]] = ALL_TABLES
    claims: ClassVar[Claims] = Claims(
        source="Pankiraj 2019, sections 4.1 and 4.3",
        truthful=True,
        truthful_in=("price",),
        individually_rational=True,
    )

    def clear(self, book: OrderBook, rng: np.random.Generator) -> Outcome:
        return _auction_lots(Hall(book, drawn_steps(book, rng), seller_hosts=True))


class Cma(Mechanism):
    """Each buyer takes lots from the cheapest seller, who is paid its own ask.

    The cost minimisation algorithm. A lot is the smallest open surplus.
    """

    name: ClassVar[str] = "cma"
    honours: ClassVar[tuple[str, ...]] = ALL_TABLES
    claims: ClassVar[Claims] = Claims(
        source="Pankiraj 2019, sections 4.2 and 4.3",
        truthful=True,
        truthful_in=("price",),
        individually_rational=True,
    )

    def clear(self, book: OrderBook, rng: np.random.Generator) -> Outcome:
        return _auction_lots(Hall(book, drawn_steps(book, rng), seller_hosts=False))


def _auction_lots(hall: Hall) -> Outcome:
    if hall.book.tables:
        for turn in hall.turns():
            _hold_rounds(hall, turn)
    else:
        _serve_in_price_order(hall)
    return hall.outcome()


def _hold_rounds(hall: Hall, turn: Turn) -> None:
    """All the rounds that one bidder wins in a row are held as one."""
    while hall.open_kwh.any():
        most = np.minimum(hall.open_kwh, turn.coverable_kwh)
        lots = np.minimum(most, hall.open_kwh[hall.open_kwh > 0].min())
        if not (leader := next(turn.ranking(lots, by_total=False), None)):
            return
        winner, route = leader
        limit = min(most[winner], route.room_kwh / turn.sent_per_kwh[winner])
        rounds = max(floor((limit + NEGLIGIBLE_KWH / 2) / lots[winner]), 1)
        # A smaller last lot can go to someone else only if a larger one did not fit for them.
        wins_all = limit == most[winner] and not turn.obstructed
        kwh = most[winner] if wins_all else min(rounds * lots[winner], most[winner])
        turn.award(winner, route, kwh, hall.bidders.price[winner])


def _serve_in_price_order(hall: Hall) -> None:
    """Without lines, all hosts rank the bidders alike and the size of a lot changes nothing."""
    sign = 1 if hall.seller_hosts else -1
    bidders = hall.bidders[np.argsort(-sign * hall.bidders.price, kind="stable")]
    queue = deque(
        zip(*(c.tolist() for c in (bidders.owner, bidders.kwh, bidders.price)), strict=True)
    )
    hosts = hall.hosts.owner.tolist(), hall.hosts.kwh.tolist(), hall.hosts.price.tolist()
    for host, left, limit in zip(*hosts, strict=True):
        while left >= NEGLIGIBLE_KWH and queue and sign * (queue[0][2] - limit) > 0:
            bidder, open_kwh, price = queue.popleft()
            kwh = min(left, open_kwh)
            seller, buyer = (host, bidder)[::sign]
            hall.deals.append(Deal(seller, buyer, kwh, kwh, kwh * price))
            left -= kwh
            if open_kwh - kwh >= NEGLIGIBLE_KWH:
                queue.appendleft((bidder, open_kwh - kwh, price))
