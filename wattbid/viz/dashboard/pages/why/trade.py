"""The trade that is explained, and its market cleared again."""

from functools import cached_property

import numpy as np

from wattbid._arrays import Bools, Floats
from wattbid.market.step import Step
from wattbid.mechanisms.books.orders import OrderBook
from wattbid.mechanisms.books.outcome import Outcome
from wattbid.mechanisms.common import bilateral
from wattbid.mechanisms.on_request.reward_game import RewardGame
from wattbid.viz.dashboard.pages.why.worksheet import Worksheet
from wattbid.viz.dashboard.run import Seat

_NO_TRADES = np.zeros((0, len(bilateral.Trade._fields)))


class Trade:
    """`seats` are its seller and its buyer or, in a pool, the one who trades with the exchange.

    `book` is as the mechanism saw it, and `outcome` as it decided.
    """

    def __init__(self, seats: list[Seat], step: Step) -> None:
        self.seats, self.step, first = seats, step, seats[0]
        self.rule, self.money, self.hub = first.exchange.mechanism, first.money, first.hub
        self.book: OrderBook = self.hub.restate(first.report) if self.hub else first.report
        self.requested = step.requested.get(first.exchange.market, _NO_TRADES)

    @cached_property
    def outcome(self) -> Outcome:
        if isinstance(self.rule, RewardGame):  # it holds no auction
            return Outcome.no_trade(self.book.ids)
        return self.seats[0].clear(self.book)

    @cached_property
    def auctioned(self) -> Floats:
        """The market's trades as rows. If the rule gave only totals, each has its share of them."""
        if (rows := bilateral.trades_in(self.outcome)) is not None:
            return rows
        pairs, kwh = self.outcome.matches, self.outcome.kwh
        price = self.outcome.money / np.where(kwh > 0, kwh, 1)
        earned, paid = pairs.sent_kwh * price[pairs.seller], -pairs.kwh * price[pairs.buyer]
        ends = pairs.seller, pairs.buyer
        charge = pairs.sent_kwh * self.book.between("line_cost", *ends)
        amounts = pairs.kwh, pairs.sent_kwh, paid, charge, paid - charge - earned
        return bilateral.trade_rows(*ends, *amounts)

    @property
    def fills(self) -> list[bilateral.Trade]:
        """The auction's trades that make up this one."""
        return listed(self.auctioned[of(self.auctioned, self.seats)])

    def sheet(self, title: str = "This trade") -> Worksheet:
        return Worksheet(title, self.money.cent)

    def price_sheet(self, title: str = "The price") -> Worksheet:
        return Worksheet(title, self.money.per_kwh)

    def gains(self, book: OrderBook) -> float:
        """Of the whole market, by its reports."""
        outcome = self.seats[0].clear(book)
        return float(book.utilities(outcome).sum() + outcome.auctioneer - outcome.line_charges)

    def without(self, seat: Seat) -> OrderBook:
        return self.book.replace(kwh=self.book.kwh * ~seat.own)

    def stated_worth(self, seat: Seat) -> float:
        return float(self.book.worth(self.outcome.kwh)[seat.place])

    def order_at(self, price: float, among: Bools | bool = True) -> tuple[str, float] | None:
        """Such as "G1's ask", and its price, if there is an order at this one."""
        book = self.book
        rows = np.flatnonzero(np.isclose(book.price, price, 1e-9, 1e-9) & (book.kwh > 0) & among)
        if not len(rows):
            return None
        quote = "ask" if book.is_sell[row := rows[0]] else "bid"
        return f"{book.ids[book.owner[row]]}'s {quote}", float(book.price[row])


def of(rows: Floats, seats: list[Seat]) -> Bools:
    """Which trades have all these seats in them."""
    taking_part: Bools = np.all([rows[:, int(not s.sells)] == s.place for s in seats], axis=0)
    return taking_part


def listed(rows: Floats) -> list[bilateral.Trade]:
    return [
        bilateral.Trade(int(seller), int(buyer), *rest) for seller, buyer, *rest in rows.tolist()
    ]


def amount(fill: bilateral.Trade, seat: Seat) -> float:
    """What the seat gets or pays for it."""
    return fill.paid - fill.line_charge - fill.kept if seat.sells else fill.paid


def energy(fill: bilateral.Trade, seat: Seat) -> float:
    return fill.sent_kwh if seat.sells else fill.kwh
