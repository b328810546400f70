"""Losses and line costs for a mechanism that cannot weigh them pair by pair."""

from typing import NamedTuple

import numpy as np

from wattbid._arrays import LARGEST_NUMBER, Floats, Ints
from wattbid.mechanisms.books.orders import OrderBook, signed, with_amounts
from wattbid.mechanisms.books.outcome import Outcome, handed_over


class Delivery(NamedTuple):
    """`outcome` is as the participants' own meters see it. The others are of each one's way."""

    outcome: Outcome
    fees: Floats
    lost_kwh: Floats


class Hub:
    """Every trade goes through one place, and each participant bears its own way there.

    Orders are restated as they stand at the hub, so losses and fees count before the ranking.
    On each participant's way, `rate` is the share that arrives and `fee` is per kWh that sets out.
    """

    def __init__(self, rate: Floats, fee: Floats) -> None:
        self.rate, self.fee = rate, fee
        self._share_lost = 1 - rate
        # The kWh at each one's own meter for a kWh at the hub: as a buyer, and then as a seller.
        self._own_kwh = np.concatenate([rate, 1 / np.maximum(rate, 1e-300)])

    def among(self, participants: Ints) -> "Hub":
        return Hub(self.rate[participants], self.fee[participants])

    def restate(self, book: OrderBook) -> OrderBook:
        kwh, price = self.at_hub(book, book.kwh, book.price)
        count = len(self.rate)
        # The book's own checks are slow, and cannot fail where these sums of squares are in range.
        if not book.network and kwh.dot(kwh) + price.dot(price) <= LARGEST_NUMBER**2:
            return with_amounts(book, kwh, price)
        own_kwh = self._own_kwh[np.arange(count) + count * book.sells]
        network = book.network and book.network.in_units_of(own_kwh)
        return book.replace(kwh=kwh, price=price, loss=None, line_cost=None, network=network)

    def at_hub(self, book: OrderBook, kwh: Floats, price: Floats) -> tuple[Floats, Floats]:
        """Any amounts for the book's orders, as they stand there."""
        rate, fee = self.rate[book.owner], self.fee[book.owner]
        own_kwh = self._own_kwh[book.owner + len(self.rate) * book.is_sell]
        return kwh / own_kwh, np.where(book.is_sell, (price + fee) / rate, price * rate - fee)

    def at_meters(self, book: OrderBook, kwh: Floats, price: Floats) -> tuple[Floats, Floats]:
        """The way back."""
        rate, fee = self.rate[book.owner], self.fee[book.owner]
        own_kwh = self._own_kwh[book.owner + len(self.rate) * book.is_sell]
        return kwh * own_kwh, np.where(book.is_sell, price * rate - fee, (price + fee) / rate)

    def gain_at_hub(self, book: OrderBook, per_own_kwh: Floats) -> Floats:
        """What each participant gains on a kWh at its meter, for a kWh at the hub, less its fee."""
        sellers = (per_own_kwh - self.fee) / self.rate
        return np.where(book.sells, sellers, per_own_kwh * self.rate - self.fee)

    def deliver(self, book: OrderBook, at_hub: Outcome) -> Delivery:
        """From the outcome of the restated book."""
        pairs = at_hub.matches
        delivered = pairs.kwh * self.rate[pairs.buyer]
        sent = pairs.sent_kwh / self.rate[pairs.seller]
        setting_out = np.where(book.sells, at_hub.kwh / self.rate, at_hub.kwh)
        fees, lost = self.fee * setting_out, setting_out * self._share_lost
        charges = fees.sum()
        outcome = Outcome(
            book.ids,
            handed_over(pairs.seller, pairs.buyer, delivered, sent),
            at_hub.money - fees,
            auctioneer=at_hub.auctioneer + charges,
            line_charges=charges,
            details=at_hub.details,
        )
        outcome.kwh = at_hub.kwh + signed(book, lost)
        outcome.kwh.setflags(write=False)
        return Delivery(outcome, fees, lost)
