"""Losses and line costs for a mechanism that cannot weigh them pair by pair."""

from dataclasses import dataclass

import numpy as np

from wattbid._arrays import Floats, Ints, frozen
from wattbid.mechanisms.books.orders import OrderBook
from wattbid.mechanisms.books.outcome import Matches, Outcome


@dataclass(frozen=True, eq=False)
class Hub:
    """Every trade goes through one place, and each participant bears its own way there.

    Orders are restated as they stand at the hub, so losses and fees count before the ranking.
    On each participant's way, `rate` is the share that arrives and `fee` is per kWh that sets out.
    """

    rate: Floats
    fee: Floats

    def restate(self, book: OrderBook) -> OrderBook:
        rate, fee = self.rate[book.owner], self.fee[book.owner]
        own_per_hub_kwh = np.where(book.sells, 1 / self.rate, self.rate)
        return book.replace(
            kwh=book.kwh / own_per_hub_kwh[book.owner],
            price=np.where(book.is_sell, (book.price + fee) / rate, book.price * rate - fee),
            loss=None,
            line_cost=None,
            network=book.network and book.network.in_units_of(own_per_hub_kwh),
        )

    def deliver(self, book: OrderBook, at_hub: Outcome) -> Outcome:
        """The outcome of the restated book, as the participants' own meters see it."""
        pairs = at_hub.matches
        delivered, sent = (
            pairs.kwh * self.rate[pairs.buyer],
            pairs.sent_kwh / self.rate[pairs.seller],
        )
        fees, lost = self.tolls(book, at_hub)
        outcome = Outcome(
            book.ids,
            Matches(pairs.seller, pairs.buyer, delivered, sent),
            at_hub.money - fees,
            auctioneer=at_hub.auctioneer + fees.sum(),
            line_charges=fees.sum(),
            details=at_hub.details,
        )
        outcome.kwh = frozen(at_hub.kwh + np.where(book.sells, lost, -lost))
        return outcome

    def tolls(self, book: OrderBook, at_hub: Outcome) -> tuple[Floats, Floats]:
        """What each participant's way costs it in fees, and in kWh lost."""
        setting_out = np.where(book.sells, at_hub.kwh / self.rate, at_hub.kwh)
        return self.fee * setting_out, setting_out * (1 - self.rate)

    def loss(self, sellers: Ints, buyers: Ints) -> Floats:
        return 1 - self.rate[sellers] * self.rate[buyers]
