"""The multi-unit double auction of Huang, Scheller-Wolf and Sycara (2002)."""

from functools import lru_cache
from typing import ClassVar

import numpy as np

from wattbid._arrays import (
    NEGLIGIBLE_KWH,
    Floats,
    Ints,
    precise_sum_by,
    spread,
    sum_before_in_group,
    sum_by,
)
from wattbid.mechanisms.base import Batched, Claims
from wattbid.mechanisms.books.batch import OrderBatch, Rngs
from wattbid.mechanisms.books.batch_outcome import BatchOutcome
from wattbid.mechanisms.books.partition import split_by
from wattbid.mechanisms.books.pool_outcome import by_owner
from wattbid.mechanisms.common.crossing import cross_batch, residue
from wattbid.mechanisms.common.ties import drawn_order
from wattbid.mechanisms.words import CROSSING, Words


class TradeReduction(Batched):
    """The marginal ask and bid are left out, and set the prices for those who remain.

    The side that is then longer shares the excess equally. The exchange keeps the gap.
    """

    name: ClassVar[str] = "trade-reduction"
    words: ClassVar[Words] = Words(
        menu="Trade reduction",
        gist="The last trade is given up, and its ask and bid set the prices.",
        who_trades=f"{CROSSING} The last seller and the last buyer are then left out.",
        seller_gets="the ask of the seller who was left out",
        buyer_pays="the bid of the buyer who was left out",
    )
    claims: ClassVar[Claims] = Claims(
        source="Huang, Scheller-Wolf and Sycara 2002",
        truthful=True,
        truthful_in=("price",),
        one_order_each=True,
        individually_rational=True,
        budget_balanced=True,
    )

    def _clear_all(self, batch: OrderBatch, rngs: Rngs) -> BatchOutcome:
        orders, count, crossing = batch.orders, len(batch), cross_batch(batch)
        is_sell, price, book = orders.is_sell, orders.price, batch.book_of_order
        ask, bid = spread(crossing.last_ask, book), spread(crossing.last_bid, book)
        kwh = by_owner(orders, crossing.fill * ((price < ask) & is_sell | (price > bid) & ~is_sell))
        tied = ((price == ask) & is_sell | (price == bid) & ~is_sell).nonzero()[0]
        tied = tied[orders.kwh[tied] >= NEGLIGIBLE_KWH]
        # Sides are numbered through the batch: every book's buyers, then every book's sellers.
        side = batch.book_of + count * orders.sells
        tied_side = side[orders.owner[tied]]
        if len(tied := tied[np.bincount(tied_side)[tied_side] > 1]):
            _admit_tied(batch, tied, crossing.fill, kwh, rngs)

        demand, supply = precise_sum_by(side, kwh, 2 * count).reshape(2, count)
        trades = np.minimum(supply, demand) >= NEGLIGIBLE_KWH
        is_longer = orders.sells == spread(supply > demand, batch.book_of)
        longer = (is_longer & (kwh > 0)).nonzero()[0]
        excess = abs(supply - demand) * trades
        kwh[longer] = _shorten_equally(batch.book_of[longer], kwh[longer], excess)
        if np.count_nonzero(trades) < count:
            kwh *= spread(trades, batch.book_of)
        prices = np.where(trades, [-crossing.last_bid, crossing.last_ask], 0.0)
        money = kwh * prices.ravel()[side]
        bid, ask = np.where(trades, [crossing.last_bid, crossing.last_ask], np.nan)
        kept, details = 0.0 - batch.sum_by_book(money), {"sell_price": ask, "buy_price": bid}
        return BatchOutcome.pooled(batch, kwh, money, auctioneer=kept, details=details)


def _admit_tied(batch: OrderBatch, tied: Ints, fill: Floats, kwh: Floats, rngs: Rngs) -> None:
    """Line up those at a marginal price by lot, and add the ones before the marginal one."""
    orders = batch.orders
    owners, which = np.unique(orders.owner[tied], return_inverse=True)
    size, accepted = (sum_by(which, each[tied], 0) for each in (orders.kwh, fill))
    # A book's sellers draw before its buyers.
    lines, line = np.unique(2 * batch.book_of[owners] + ~orders.sells[owners], return_inverse=True)
    rng_of = lru_cache(maxsize=1)(rngs)
    drawn = [
        drawn_order(orders.ids, owners[members], rng_of(number // 2))
        for number, members in zip(lines.tolist(), split_by(line, len(lines)), strict=True)
    ]
    queue = owners.searchsorted(np.concatenate(drawn))
    slack = residue(sum_by(batch.book_of_order, fill, 0)[lines // 2])
    reached = sum_before_in_group(line[queue], size[queue]) + size[queue]
    ahead = queue[reached < (sum_by(line, accepted, 0) - slack)[line[queue]]]
    kwh[owners[ahead]] += size[ahead]


def _shorten_equally(book: Ints, kwh: Floats, excess: Floats) -> Floats:
    """All in a book give up the same amount; what one is too small for falls on the rest."""
    count, staying = len(excess), np.bincount(book, None, len(excess))
    cut = excess / np.maximum(staying, 1)
    left, gone = kwh - spread(cut, book), 0
    while len(small := (left < 0).nonzero()[0]) > gone:
        rest = excess - sum_by(book[small], kwh[small], count)
        cut = np.maximum(cut, rest / np.maximum(staying - np.bincount(book[small], None, count), 1))
        left, gone = kwh - spread(cut, book), len(small)
    return np.where(left >= NEGLIGIBLE_KWH, left, 0.0)
