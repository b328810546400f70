"""A mechanism as a plug-in. Try: wattbid audit posted-price --plugin examples/posted_price.py"""

import numpy as np
from pydantic import Field

import wattbid


class PostedPrice(wattbid.Mechanism):
    """Everyone who accepts a fixed price trades at it, in an order drawn by lot."""

    name = "posted-price"
    words = wattbid.Words(
        menu="Posted price",
        who_trades="Those who accept the posted price trade, in an order drawn by lot.",
        seller_gets="the posted price",
        buyer_pays="the posted price",
    )
    claims = wattbid.Claims(truthful=True, individually_rational=True, budget_balanced=True)

    price: float = Field(default=20, description="Per kWh, for both sides")

    def clear(self, book, rng):
        willing = np.where(book.is_sell, book.price <= self.price, book.price >= self.price)
        left = np.bincount(book.owner, book.kwh * willing, len(book.ids))
        queue = rng.permutation(np.argsort(book.ids))
        sellers, buyers, kwh = [], [], []
        for seller in queue[book.sells[queue]]:
            for buyer in queue[~book.sells[queue]]:
                if (amount := min(left[seller], left[buyer])) > 0:
                    left[[seller, buyer]] -= amount
                    sellers.append(seller)
                    buyers.append(buyer)
                    kwh.append(amount)
        matches = wattbid.Matches(sellers, buyers, kwh)
        money = matches.kwh * self.price
        return wattbid.Outcome.settled(book.ids, matches, earned=money, paid=money)
