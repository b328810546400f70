"""The first baseline that Pankiraj (2019), chapter 4, compares `pma` and `cma` with."""

from collections.abc import Iterator
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from wattbid._arrays import NEGLIGIBLE_KWH
from wattbid.mechanisms.base import Claims, Mechanism
from wattbid.mechanisms.books.orders import OrderBook
from wattbid.mechanisms.books.outcome import Outcome
from wattbid.mechanisms.books.pairs import ALL_TABLES
from wattbid.mechanisms.common.steps import drawn_steps
from wattbid.mechanisms.one_sided._auction import OneSidedMarket
from wattbid.mechanisms.words import Words


class FirstPrice(Mechanism):
    """Whole orders only, the best total first, each at its own price."""

    name: ClassVar[str] = "first-price"
    words: ClassVar[Words] = Words(
        menu="First price",
        gist="Auctions in turn for whole orders, each at the winner's price.",
        who_trades="In a random order, each seller takes the best bids that it can serve whole.",
        seller_gets="your buyer's bid",
        buyer_pays="exactly what you bid",
    )
    honours: ClassVar[tuple[str, ...]] = ALL_TABLES
    claims: ClassVar[Claims] = Claims(
        source="Pankiraj 2019, chapter 4", individually_rational=True, budget_balanced=True
    )

    host: Literal["auto", "seller", "buyer"] = Field(
        default="auto",
        title="Auctioneer",
        description="Who holds the auctions; auto: a lone buyer, else sellers",
    )

    def clear(self, book: OrderBook, rng: np.random.Generator) -> Outcome:
        steps = drawn_steps(book, rng)
        sellers, buyers = (len(np.unique(steps.owner[s])) for s in (steps.is_sell, ~steps.is_sell))
        lone_buyer = self.host == "auto" and buyers == 1 < sellers
        market = OneSidedMarket(book, steps, seller_hosts=self.host != "buyer" and not lone_buyer)
        owner, price = market.bidders.owner, market.bidders.price
        for turn in market.turns():
            while True:
                whole = market.open_kwh * (
                    market.open_kwh < turn.coverable_kwh + NEGLIGIBLE_KWH / 2
                )
                ranking = turn.ranking(whole, by_total=True)
                if not (leader := next(ranking, None)):
                    break
                winner, route = leader
                rivals = (price[rival] for rival, _ in ranking if owner[rival] != owner[winner])
                asked = self._unit_price(price[winner], rivals)
                # Neither the winner nor the host may lose by it.
                low, high = sorted([price[winner], turn.break_even(winner, route)])
                turn.award(winner, route, whole[winner], min(max(asked, low), high))
        return market.outcome()

    def _unit_price(self, own: float, rivals: Iterator[float]) -> float:
        return own
