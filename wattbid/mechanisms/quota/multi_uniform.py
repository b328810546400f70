"""The uniform-price auction that Li and Jayaweera compare theirs with in section 4.4."""

from typing import ClassVar

from wattbid._arrays import Floats
from wattbid.mechanisms.base import Claims
from wattbid.mechanisms.books.orders import OrderBook
from wattbid.mechanisms.common.crossing import Crossing
from wattbid.mechanisms.quota._quota import QuotaAuction
from wattbid.mechanisms.words import Words


class MultiUniform(QuotaAuction):
    """All winners of a quota pay the highest losing bid, and at least the reserve."""

    name: ClassVar[str] = "multi-uniform"
    words: ClassVar[Words] = Words(
        menu="One price for rights",
        gist="All winners of a right pay the highest losing bid.",
    )
    claims: ClassVar[Claims] = Claims(source="Li and Jayaweera, section 4.4")

    def _payments(self, book: OrderBook, crossing: Crossing[float], kwh: Floats) -> Floats:
        return kwh * crossing.low
