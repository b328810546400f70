"""The second baseline that Pankiraj (2019), chapter 4, compares `pma` and `cma` with."""

from collections.abc import Iterator
from typing import ClassVar

from wattbid.mechanisms.one_sided.first_price import FirstPrice


class SecondPrice(FirstPrice):
    """Whole orders only, the best total first, each at the runner-up's price if that is better."""

    name: ClassVar[str] = "second-price"
    _in_words: ClassVar[str] = "Second price"

    def _unit_price(self, own: float, rivals: Iterator[float]) -> float:
        return next(rivals, own)
