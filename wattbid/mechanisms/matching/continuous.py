"""The continuous double auction."""

from heapq import heappop, heappush
from typing import ClassVar

import numpy as np

from wattbid._arrays import NEGLIGIBLE_KWH
from wattbid.mechanisms.base import Claims, Mechanism
from wattbid.mechanisms.books.orders import OrderBook
from wattbid.mechanisms.books.outcome import Outcome
from wattbid.mechanisms.common.bilateral import Trade, outcome_of
from wattbid.mechanisms.common.steps import drawn_steps
from wattbid.mechanisms.words import Words


class Continuous(Mechanism):
    """Orders arrive by lot, and trade at once with the best waiting order, at its price.

    Among equal prices the earlier order goes first. What does not trade waits.
    """

    name: ClassVar[str] = "continuous"
    words: ClassVar[Words] = Words(
        menu="Continuous auction",
        gist="Orders arrive one by one, and trade at the waiting order's price.",
        who_trades=(
            "Orders arrive in a random order, and each trades with the best one that is waiting."
        ),
        seller_gets="the price of whichever of the two orders was waiting",
        buyer_pays="the price of whichever of the two orders was waiting",
    )
    claims: ClassVar[Claims] = Claims(
        source="Reference design", individually_rational=True, budget_balanced=True
    )

    def clear(self, book: OrderBook, rng: np.random.Generator) -> Outcome:
        steps = drawn_steps(book, rng)
        owner, left, price = steps.owner.tolist(), steps.kwh.tolist(), steps.price.tolist()
        waiting: dict[bool, list[tuple[float, int]]] = {True: [], False: []}
        trades = []
        for arrival, selling in enumerate(steps.is_sell.tolist()):
            # Bids are negated, so that the best order of either side is the smallest.
            merit, rivals = price[arrival] if selling else -price[arrival], waiting[not selling]
            while left[arrival] >= NEGLIGIBLE_KWH and rivals and rivals[0][0] + merit <= 0:
                resting = rivals[0][1]
                kwh = min(left[arrival], left[resting])
                seller, buyer = (arrival, resting) if selling else (resting, arrival)
                trades.append(Trade(owner[seller], owner[buyer], kwh, kwh, kwh * price[resting]))
                left[arrival] -= kwh
                left[resting] -= kwh
                if left[resting] < NEGLIGIBLE_KWH:
                    heappop(rivals)
            if left[arrival] >= NEGLIGIBLE_KWH:
                heappush(waiting[selling], (merit, arrival))
        return outcome_of(
            book.ids, trades, {"arrivals": [book.ids[o] for o in dict.fromkeys(owner)]}
        )
