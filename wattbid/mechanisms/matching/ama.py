"""The auction-matching algorithm of Pankiraj (2019), chapter 5."""

from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from wattbid._arrays import Bools, Floats, Ints
from wattbid.mechanisms.base import Claims, Mechanism
from wattbid.mechanisms.books.orders import OrderBook
from wattbid.mechanisms.books.outcome import Outcome
from wattbid.mechanisms.books.pairs import PAIR_TABLES
from wattbid.mechanisms.common.bilateral import outcome_of, trade_rows
from wattbid.mechanisms.common.steps import Steps, drawn_steps
from wattbid.mechanisms.matching._ama_matching import match
from wattbid.mechanisms.words import Words


class Ama(Mechanism):
    """Orders outside a fair price range are dropped; the rest are matched greedily by size."""

    name: ClassVar[str] = "ama"
    words: ClassVar[Words] = Words(
        menu="Fair-range matching",
        gist="Extreme prices are dropped, and each pair's price is drawn by lot.",
        who_trades="Very high asks and very low bids are dropped. The rest are paired.",
        seller_gets="a price drawn by lot between the seller's ask and the buyer's bid",
        buyer_pays="a price drawn by lot between the seller's ask and the buyer's bid",
    )
    honours: ClassVar[tuple[str, ...]] = PAIR_TABLES
    claims: ClassVar[Claims] = Claims(
        source="Pankiraj 2019, chapter 5",
        truthful=True,
        truthful_in=("price",),
        individually_rational=True,
        budget_balanced=True,
    )

    payment: Literal["random", "midpoint", "second-price", "spread"] = Field(
        default="random",
        title="Price of a pair",
        description="Where between ask and bid a pair settles",
    )
    strict: bool = Field(
        default=False,
        title="Bid must beat ask",
        description="Equal prices do not trade (equation 5.10)",
    )

    def clear(self, book: OrderBook, rng: np.random.Generator) -> Outcome:
        steps = drawn_steps(book, rng)
        if not len(steps):
            return Outcome.no_trade(book.ids)
        mean = float(steps.price.mean())  # λ of equation 5.6
        highest_ask, too_dear = _screen(steps.price, steps.is_sell, mean, sign=1)
        lowest_bid, too_low = _screen(steps.price, ~steps.is_sell, mean, sign=-1)
        asks, bids = steps[steps.is_sell & ~too_dear], steps[~steps.is_sell & ~too_low]
        supply_is_short = bool(asks.kwh.sum() < bids.kwh.sum() * (1 - 1e-12))
        ask, bid, sent = match(book, asks, bids, supply_is_short, self.strict)

        pairs = asks.owner[ask], bids.owner[bid]
        kwh = sent * (1 - book.between("loss", *pairs))
        charge = sent * book.between("line_cost", *pairs)
        least, most = sent * asks.price[ask] + charge, kwh * bids.price[bid]
        if self.payment == "second-price":
            paid = np.maximum(kwh * _next_lower_bids(bids, bid), least)
        else:
            share = rng.random(len(kwh)) if self.payment == "random" else 0.5
            paid = most if self.payment == "spread" else least + share * (most - least)
        kept = (most - least) * (self.payment == "spread")
        details = {
            "mean_price": mean,
            "fair_range": [lowest_bid, highest_ask],
            "screened": sorted({book.ids[owner] for owner in steps.owner[too_dear | too_low]}),
            "scarce": "supply" if supply_is_short else "demand",
        }
        quotes = np.column_stack([asks.price[ask], bids.price[bid]])
        trades = trade_rows(*pairs, kwh, sent, paid, charge, kept)
        return outcome_of(book.ids, trades, details, quotes)


def _screen(price: Floats, side: Bools, mean: float, sign: int) -> tuple[float | None, Bools]:
    """One end of the fair range, the mean of a side's prices beyond λ, and the orders past it."""
    rounding = 1e-12 * abs(price).max()
    beyond = side & (sign * (price - mean) > rounding)
    if not beyond.any():
        return None, beyond
    end = float(price[beyond].mean())
    return end, side & (sign * (price - end) > rounding)


def _next_lower_bids(bids: Steps, winners: Ints) -> Floats:
    """For each winning bid, the highest by someone else that is not above it."""
    order = np.argsort(bids.price)
    price, owner = np.append(-np.inf, bids.price[order]), np.append(-1, bids.owner[order])
    place = np.searchsorted(price, bids.price[winners], side="right") - 1
    while (own := owner[place] == bids.owner[winners]).any():
        place -= own
    return price[place]
