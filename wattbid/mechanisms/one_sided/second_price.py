"""The second baseline that Pankiraj (2019), chapter 4, compares `pma` and `cma` with."""

from collections.abc import Iterator
from typing import ClassVar

from wattbid.mechanisms.one_sided.first_price import FirstPrice
from wattbid.mechanisms.words import Words


class SecondPrice(FirstPrice):
    """Whole orders only, the best total first, each at the runner-up's price if that is better."""

    name: ClassVar[str] = "second-price"
    words: ClassVar[Words] = Words(
        menu="Second price",
        gist="Auctions in turn for whole orders, at the runner-up's price if better.",
        who_trades="In a random order, each seller takes the best bids that it can serve whole.",
        seller_gets=(
            "the bid of the next best buyer, or your buyer's if that is lower or there is no other"
        ),
        buyer_pays=(
            "the bid of the next best buyer, or your own if that is lower or there is no other"
        ),
    )

    def _unit_price(self, own: float, rivals: Iterator[float]) -> float:
        return next(rivals, own)
