"""What is public between the auctions of one step: the trades so far, and the best open quotes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from wattbid._arrays import NEGLIGIBLE_KWH, Floats, Ints, frozen, per_kwh, sum_by
from wattbid.mechanisms.books.orders import OrderBook, left_after, signed
from wattbid.mechanisms.books.outcome import Outcome

_NO_TRADES = frozen(np.zeros((0, 2)))


@dataclass(frozen=True, eq=False)
class Board:
    """Before the auction number `quote` of `quotes`.

    `sold_kwh` is what each participant has sold so far, or bought if negative. It is not shown.
    """

    quotes: int = 1
    quote: int = 1
    sold_kwh: Floats | float = 0.0
    _shown: "_Shown | None" = None

    def after(self, report: OrderBook, outcome: Outcome, market_of: Ints) -> Self:
        """The board for the next auction."""
        markets, unfilled = market_of.max() + 1, left_after(report, outcome.kwh)
        market, is_open = market_of[unfilled.owner], unfilled.kwh >= NEGLIGIBLE_KWH
        asks, bids = is_open & unfilled.is_sell, is_open & ~unfilled.is_sell
        best_bid, best_ask = np.full((2, markets), np.nan)
        np.fmax.at(best_bid, market[bids], unfilled.price[bids])
        np.fmin.at(best_ask, market[asks], unfilled.price[asks])

        trades = list(self._shown.trades) if self._shown else [_NO_TRADES] * markets
        buyers = np.flatnonzero(~report.sells & (outcome.kwh >= NEGLIGIBLE_KWH))
        rows = np.column_stack([outcome.kwh[buyers], -outcome.money[buyers] / outcome.kwh[buyers]])
        for number in np.unique(market_of[buyers]).tolist():
            trades[number] = frozen(np.vstack([trades[number], rows[market_of[buyers] == number]]))
        return replace(
            self,
            quote=self.quote + 1,
            sold_kwh=self.sold_kwh + signed(report, outcome.kwh),
            _shown=_Shown(market_of, best_bid, best_ask, trades),
        )

    def seen_by(self, who: Ints) -> dict[str, Any]:
        """The fields of an `Observation` by these participants."""
        if shown := self._shown:
            market = shown.market_of[who]
            best_bid, best_ask = shown.best_bid[market], shown.best_ask[market]
            trades = [shown.trades[number] for number in market.tolist()]
        else:
            best_bid, best_ask = np.full((2, len(who)), np.nan)
            trades = [_NO_TRADES] * len(who)
        return {
            "quote": self.quote,
            "quotes": self.quotes,
            "best_bid": best_bid,
            "best_ask": best_ask,
            "trades": trades,
        }


@dataclass(frozen=True, eq=False)
class _Shown:
    """By market."""

    market_of: Ints
    best_bid: Floats
    best_ask: Floats
    trades: Sequence[Floats]


def mean_prices(book: OrderBook, outcome: Outcome, market_of: Ints) -> Floats:
    """For each participant, what buyers paid per kWh in its market, or NaN."""
    buys = ~book.sells
    paid, bought = (sum_by(market_of, each * buys, 0) for each in (-outcome.money, outcome.kwh))
    return per_kwh(paid, bought)[market_of]
