"""Order books, as the audit sees them."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any

import numpy as np

from wattbid._arrays import NEGLIGIBLE_KWH, Floats
from wattbid.experiments.audit import further_orders
from wattbid.experiments.audit.kind import BROKEN_PROMISE, BookKind, Entry, Numbers, amount, moves
from wattbid.experiments.audit.order_books import plain_book
from wattbid.mechanisms.base import Claims, Mechanism
from wattbid.mechanisms.books.orders import OrderBook, overruns
from wattbid.mechanisms.books.outcome import Outcome
from wattbid.mechanisms.books.pairs import PAIR_TABLES
from wattbid.mechanisms.common.optimum import best_gains, best_matching_gains
from wattbid.readers.book_schema import book_from_dict


class Orders(BookKind[OrderBook]):
    """An entry's `place` is its row."""

    kwh_lies = ("less", "more")
    untried = ("taking on more than one can deliver or use", "a false place")

    def generate(self, mechanism: Mechanism, rng: np.random.Generator) -> OrderBook:
        return read(plain_book(mechanism, rng))

    def utilities(self, truth: OrderBook, outcome: Outcome) -> Floats:
        broken = overruns(outcome.kwh, truth.total_kwh)
        return np.where(broken, BROKEN_PROMISE, truth.utilities(outcome))

    def size(self, book: OrderBook) -> int:
        return len(book.kwh)

    def split(self, book: OrderBook, name: str, rng: np.random.Generator) -> OrderBook:
        return further_orders.split(book, name, rng)

    def numbers(self, book: OrderBook) -> dict[Entry, float]:
        numbers = {}
        for row, order in enumerate(book):
            numbers[Entry(order.id, "price", row)] = order.price
            numbers[Entry(order.id, "kwh", row)] = order.kwh
        return numbers

    def changed(self, book: OrderBook, changes: Numbers) -> OrderBook:
        columns = {"price": book.price.copy(), "kwh": book.kwh.copy()}
        for entry, value in changes.items():
            columns[entry.what][entry.place] = value
        return book.replace(**columns)

    def withdrawal(self, entry: Entry) -> Numbers:
        return {entry._replace(what="kwh"): 0.0}

    def without(self, book: OrderBook, names: Collection[str]) -> OrderBook:
        gone = np.array([id_ in names for id_ in book.ids], dtype=bool)
        return read(book.select(~gone[book.owner]).to_dict())

    def with_false_name(
        self,
        book: OrderBook,
        name: str,
        alias: str,
        prices: Sequence[float],
        rng: np.random.Generator,
    ) -> OrderBook:
        return read(further_orders.with_false_names(book, name, alias, prices, rng))

    def under_own_name(self, truth: OrderBook, report: OrderBook, name: str) -> OrderBook:
        rows = len(truth.kwh)
        if further_orders.is_shill(truth, report, name):
            kwh, price = report.kwh[:rows], report.price[:rows]
            honest = np.array_equal(kwh, truth.kwh) and np.array_equal(price, truth.price)
            return truth if honest else truth.replace(kwh=kwh, price=price)
        owner = np.append(truth.owner, [truth.ids.index(name)] * (len(report.kwh) - rows))
        return truth.replace(
            owner=owner, is_sell=report.is_sell, kwh=report.kwh, price=report.price
        )

    def utility_with_alias(
        self, truth: OrderBook, report: OrderBook, outcome: Outcome, name: str
    ) -> float:
        who, aliases = truth.ids.index(name), slice(len(truth.ids), None)
        kwh, money = outcome.kwh[aliases].sum(), outcome.money[aliases].sum()
        net = outcome.kwh[who] + (-kwh if further_orders.is_shill(truth, report, name) else kwh)
        # A seller can throw away what it has paid for, but a buyer has nothing to deliver.
        short = net < -NEGLIGIBLE_KWH - 1e-12 * kwh and (not truth.sells[who] or money > 0)
        if short or overruns(net, truth.total_kwh[who]):
            return BROKEN_PROMISE
        worth = truth.worth(np.array([max(net, 0)]), np.array([who]))[0]
        return float(outcome.money[who] + money + (-worth if truth.sells[who] else worth))

    def simpler(self, books: Sequence[OrderBook]) -> Iterator[Sequence[OrderBook]]:
        truth, report = books
        for fewer in further_orders.with_one_less(truth, report):
            yield truth, read(fewer.to_dict())
        if truth.network:
            yield [book.replace(network=None, line_cost=None) for book in books]
        for table in PAIR_TABLES:
            if getattr(truth, table):
                yield [read(book.to_dict() | {table: None}) for book in books]
        for row in np.flatnonzero(np.bincount(truth.owner)[truth.owner] > 1):
            kept = (book.select(np.arange(len(book.kwh)) != row) for book in books)
            yield [read(book.to_dict()) for book in kept]

    def is_possible(self, truth: OrderBook, report: OrderBook, names: Sequence[str]) -> bool:
        if len(report.kwh) == len(truth.kwh) or further_orders.is_shill(truth, report, names[0]):
            return True
        return further_orders.is_whole(truth, report)

    def beside_aliases(self, truth: OrderBook, report: OrderBook, name: str) -> bool:
        return further_orders.is_shill(truth, report, name)

    def is_claimed(self, book: OrderBook, claims: Claims) -> bool:
        return not claims.one_order_each or len(book.kwh) == len(book.ids)

    def best_gains(self, book: OrderBook, claims: Claims) -> float:
        return best_matching_gains(book) if claims.one_to_one else best_gains(book)

    def deficit(self, book: OrderBook, outcome: Outcome) -> float:
        """Line costs come from the book where it can tell, so that a rule cannot omit them."""
        if book.network or not book.line_cost:
            return super().deficit(book, outcome)
        matches = outcome.matches
        lines = matches.sent_kwh @ book.line_cost(matches.seller, matches.buyer)
        return float(lines) - outcome.auctioneer

    def stake(self, book: OrderBook) -> float:
        stakes = np.sort(abs(book.price) * book.kwh)
        return float(stakes[len(stakes) // 2]) if len(stakes) else 0.0

    def tell(self, truth: OrderBook, entry: Entry, reported: float, honest: Outcome) -> str:
        row = entry.place
        order = "ask" if truth.is_sell[row] else "bid"
        several = np.count_nonzero(truth.owner == truth.owner[row]) > 1
        if entry.what == "price":
            return moves(truth.price[row], reported, f"{'one' if several else 'its'} {order}")
        price = f" at {amount(truth.price[row])}" if several else ""
        if not reported:
            return f"withdraws its {order}{price}"
        verb = "offers" if truth.is_sell[row] else "bids for"
        if reported > truth.kwh[row]:
            need = "has" if truth.is_sell[row] else "needs"
            return f"{verb} {amount(reported)} kWh{price} though it {need} {amount(truth.kwh[row])}"
        return f"{verb} only {amount(reported)} of its {amount(truth.kwh[row])} kWh{price}"

    def tell_split(self, truth: OrderBook, report: OrderBook) -> str:
        return further_orders.tell_split(truth, report)

    def tell_alias(self, truth: OrderBook, report: OrderBook, name: str, alias: str) -> str:
        return further_orders.tell_aliases(truth, report, name)


def read(stored: dict[str, Any]) -> OrderBook:
    book = book_from_dict(stored)
    assert isinstance(book, OrderBook)
    return book
