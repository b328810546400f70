"""The profit maximisation algorithm of Pankiraj (2019), section 4.1."""

from typing import ClassVar

import numpy as np

from wattbid.mechanisms.base import Claims, Mechanism
from wattbid.mechanisms.books.orders import OrderBook
from wattbid.mechanisms.books.outcome import Outcome
from wattbid.mechanisms.books.pairs import ALL_TABLES
from wattbid.mechanisms.common.steps import drawn_steps
from wattbid.mechanisms.one_sided._auction import OneSidedMarket
from wattbid.mechanisms.one_sided._lots import Renewal, auction_lots
from wattbid.mechanisms.words import Words


class Pma(Mechanism):
    """Each seller offers lots to the buyer with the best margin, who pays its own bid.

    The profit maximisation algorithm. A lot is the smallest open demand.
    """

    name: ClassVar[str] = "pma"
    words: ClassVar[Words] = Words(
        menu="Sellers auction lots",
        gist="Sellers take turns to auction small lots, and buyers pay their bids.",
        who_trades="In a random order, each seller sells to the highest bidders that are left.",
        seller_gets="your buyer's bid",
        buyer_pays="exactly what you bid",
    )
    honours: ClassVar[tuple[str, ...]] = ALL_TABLES
    claims: ClassVar[Claims] = Claims(
        source="Pankiraj 2019, sections 4.1 and 4.3",
        truthful=True,
        truthful_in=("price",),
        individually_rational=True,
    )

    renewal: Renewal = 0

    def clear(self, book: OrderBook, rng: np.random.Generator) -> Outcome:
        market = OneSidedMarket(book, drawn_steps(book, rng), seller_hosts=True)
        return auction_lots(market, self.renewal, rng)
