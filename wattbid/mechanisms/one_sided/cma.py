"""The cost minimisation algorithm of Pankiraj (2019), section 4.2."""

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


class Cma(Mechanism):
    """Each buyer takes lots from the cheapest seller, who is paid its own ask.

    The cost minimisation algorithm. A lot is the smallest open surplus.
    """

    name: ClassVar[str] = "cma"
    words: ClassVar[Words] = Words(
        menu="Buyers auction lots",
        gist="Buyers take turns to auction small lots, and sellers get their asks.",
        who_trades="In a random order, each buyer buys from the cheapest sellers that are left.",
        seller_gets="exactly what you ask",
        buyer_pays="your seller's ask",
    )
    honours: ClassVar[tuple[str, ...]] = ALL_TABLES
    claims: ClassVar[Claims] = Claims(
        source="Pankiraj 2019, sections 4.2 and 4.3",
        truthful=True,
        truthful_in=("price",),
        individually_rational=True,
    )

    renewal: Renewal = 0

    def clear(self, book: OrderBook, rng: np.random.Generator) -> Outcome:
        market = OneSidedMarket(book, drawn_steps(book, rng), seller_hosts=False)
        return auction_lots(market, self.renewal, rng)
