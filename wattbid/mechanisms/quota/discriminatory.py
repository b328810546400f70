"""The pay-as-bid auction that Li and Jayaweera compare theirs with in section 4.4."""

from typing import ClassVar

from wattbid._arrays import Floats
from wattbid.mechanisms.base import Claims
from wattbid.mechanisms.books.orders import OrderBook
from wattbid.mechanisms.books.pool_outcome import by_owner
from wattbid.mechanisms.common.crossing import Crossing
from wattbid.mechanisms.quota._quota import QuotaAuction
from wattbid.mechanisms.words import Words


class Discriminatory(QuotaAuction):
    """Each winner of a quota pays its own bids."""

    name: ClassVar[str] = "discriminatory"
    words: ClassVar[Words] = Words(
        menu="Own bids for rights",
        gist="Each winner of a right pays its own bid.",
    )
    claims: ClassVar[Claims] = Claims(source="Li and Jayaweera, section 4.4")

    def _payments(self, book: OrderBook, crossing: Crossing[float], kwh: Floats) -> Floats:
        return by_owner(book, crossing.fill * book.price)
