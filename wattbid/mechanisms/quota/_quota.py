"""What the auctions of a quota share: who wins, and the rounds with a falling reserve."""

from abc import abstractmethod
from math import ceil
from typing import ClassVar

import numpy as np
from pydantic import Field

from wattbid._arrays import NEGLIGIBLE_KWH, Floats
from wattbid.errors import InputError
from wattbid.mechanisms.base import Mechanism
from wattbid.mechanisms.books.orders import OrderBook, signed
from wattbid.mechanisms.books.outcome import Outcome
from wattbid.mechanisms.books.pool_outcome import PoolOutcome, by_owner
from wattbid.mechanisms.common.crossing import Crossing, cross


class QuotaAuction(Mechanism):
    """The one sell order is the quota, and its price the reserve. The highest bids win."""

    one_seller: ClassVar[bool] = True

    reserve_cut: float | None = Field(
        default=None,
        ge=1e-6,
        le=1e9,
        title="Cut in the reserve",
        description="Repeat for what is left, with the reserve lower by this",
    )

    def clear(self, book: OrderBook, rng: np.random.Generator) -> Outcome:
        quota = book.is_sell & (book.kwh >= NEGLIGIBLE_KWH)
        if not quota.any():
            return Outcome.no_trade(book.ids)
        if np.ptp(book.owner[quota]) or np.ptp(book.price[quota]):
            raise InputError(
                f"{self.name} takes one sell order: the quota, with the reserve as its price. "
                "For several sellers, choose a double auction."
            )
        seller, reserve = book.owner[quota][0], float(book.price[quota][0])
        kwh, paid, reserves = np.zeros(len(book.ids)), np.zeros(len(book.ids)), [reserve]
        left = book
        while True:
            if crossing := cross(left.is_sell, left.kwh, left.price):
                won = by_owner(left, crossing.fill)
                kwh, paid = kwh + won, paid + self._payments(left, crossing, won) * ~book.sells
                left = left.replace(kwh=np.maximum(left.kwh - crossing.fill, 0))
            if (reserve := self._next_reserve(left, reserves[-1])) == reserves[-1]:
                break
            reserves.append(reserve)
            left = left.replace(price=np.where(left.is_sell, reserve, left.price))
        paid[seller] = revenue = float(paid.sum())
        unplaced = float(left.kwh @ left.is_sell)
        details = {"revenue": revenue, "unplaced_kwh": unplaced, "reserves": reserves}
        return PoolOutcome(book, kwh, signed(book, paid), details=details)

    @abstractmethod
    def _payments(self, book: OrderBook, crossing: Crossing[float], kwh: Floats) -> Floats:
        """For each bidder, in one round."""

    def _next_reserve(self, left: OrderBook, reserve: float) -> float:
        """It falls to 0 at most. Rounds in which no bid would count are skipped."""
        live = left.kwh >= NEGLIGIBLE_KWH
        best = left.price[live & ~left.is_sell].max(initial=-np.inf)
        if not self.reserve_cut or not (live & left.is_sell).any() or not 0 <= best < reserve:
            return reserve
        cuts = ceil((reserve - best) / self.reserve_cut - 1e-9)
        return float(np.clip(reserve - cuts * self.reserve_cut, 0, best))
