"""The Vickrey auction of Li and Jayaweera, section 3."""

from typing import ClassVar

from wattbid._arrays import Floats
from wattbid.mechanisms.base import Claims
from wattbid.mechanisms.books.batch import batch_of_one
from wattbid.mechanisms.books.orders import OrderBook
from wattbid.mechanisms.common.crossing import Crossing
from wattbid.mechanisms.common.replacement import replacement_cost
from wattbid.mechanisms.quota._quota import QuotaAuction
from wattbid.mechanisms.words import Words


class Vickrey(QuotaAuction):
    """Each winner of a quota pays the losing bids that it displaces, and at least the reserve."""

    name: ClassVar[str] = "vickrey"
    words: ClassVar[Words] = Words(
        menu="Vickrey for rights",
        gist="Each winner of a right pays the bids that it displaces.",
    )
    claims: ClassVar[Claims] = Claims(
        source="Li and Jayaweera, sections 3 and 4",
        truthful=True,
        truthful_for=("buy",),
        individually_rational=True,
        budget_balanced=True,
        efficient=True,
    )

    def _payments(self, book: OrderBook, crossing: Crossing[float], kwh: Floats) -> Floats:
        """Equation 2. What no rival would take goes back to the seller, at the reserve."""
        return replacement_cost(batch_of_one(book), crossing.ranked, crossing.fill, kwh)
