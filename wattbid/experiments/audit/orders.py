"""Order books, as the audit sees them."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any

import numpy as np

from wattbid._arrays import NEGLIGIBLE_KWH
from wattbid.experiments.audit.kind import BROKEN_PROMISE, BookKind, Entry, Numbers, amount, moves
from wattbid.experiments.audit.order_books import Ranges, plain_book, varied_book
from wattbid.mechanisms.base import Claims, Mechanism
from wattbid.mechanisms.books.orders import OrderBook, overruns
from wattbid.mechanisms.books.outcome import Outcome
from wattbid.mechanisms.books.pairs import PAIR_TABLES
from wattbid.mechanisms.common.optimum import best_gains, best_matching_gains
from wattbid.readers.book_schema import book_from_dict


class Orders(BookKind[OrderBook]):
    """An entry's `place` is its row."""

    kwh_lies = ("less", "more")
    untried = ("taking on more than one can deliver or use", "a false place or side")

    def generate(self, mechanism: Mechanism, rng: np.random.Generator) -> OrderBook:
        return _read(plain_book(mechanism, rng))

    def vary(self, mechanism: Mechanism, rng: np.random.Generator, ranges: Ranges) -> OrderBook:
        return _read(varied_book(mechanism, rng, ranges))

    def utility(self, truth: OrderBook, outcome: Outcome, name: str) -> float:
        who = truth.ids.index(name)
        if overruns(outcome.kwh[who], truth.total_kwh[who]):
            return BROKEN_PROMISE
        return super().utility(truth, outcome, name)

    def split(self, book: OrderBook, name: str, rng: np.random.Generator) -> OrderBook:
        row = rng.choice(np.flatnonzero(book.owner == book.ids.index(name)))
        report = book.select(np.append(np.arange(len(book.kwh)), row))
        kwh, price = report.kwh.copy(), report.price.copy()
        kwh[-1] *= rng.choice([0.25, 0.5, 0.75])
        kwh[row] -= kwh[-1]
        price[-1] = rng.choice(book.price) if rng.random() < 0.5 else price[-1]
        return report.replace(kwh=kwh, price=price)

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
        return _read(book.select(~gone[book.owner]).to_dict())

    def with_false_name(
        self, book: OrderBook, name: str, alias: str, rng: np.random.Generator
    ) -> OrderBook:
        """Part of an order under the alias, or a shill order on the other side."""
        stored = book.to_dict()
        orders = stored["orders"]
        own = orders[rng.choice(np.flatnonzero(book.owner == book.ids.index(name)))]
        fake = own | {"id": alias, "kwh": own["kwh"] * rng.choice([0.25, 0.5, 1])}
        if rng.random() < 0.7:
            fake["price"] = float(rng.choice(book.price) + rng.choice([-0.5, 0, 0.5]))
        if rng.random() < 0.5:
            fake["side"] = "buy" if own["side"] == "sell" else "sell"
        else:
            own["kwh"] -= fake["kwh"]
            for table in filter(None, map(stored.get, PAIR_TABLES)):
                for row in (table, *table.values()):
                    if name in row:
                        row[alias] = row[name]
        if network := stored.get("network"):
            network["buses"][alias] = network["buses"][name]
        orders.append(fake)
        return _read(stored)

    def under_own_name(self, truth: OrderBook, report: OrderBook, name: str) -> OrderBook:
        if _is_shill(truth, report, name):
            return truth
        owner = np.append(truth.owner, truth.ids.index(name))
        return truth.replace(
            owner=owner, is_sell=report.is_sell, kwh=report.kwh, price=report.price
        )

    def utility_with_alias(
        self, truth: OrderBook, report: OrderBook, outcome: Outcome, name: str
    ) -> float:
        who = truth.ids.index(name)
        net = outcome.kwh[who] + outcome.kwh[-1] * (-1 if _is_shill(truth, report, name) else 1)
        # A seller can throw away what it bought, but a buyer has nothing to deliver.
        if net < -NEGLIGIBLE_KWH and not truth.sells[who]:
            return -np.inf
        worth = truth.worth(np.array([max(net, 0)]), np.array([who]))[0]
        money = outcome.money[who] + outcome.money[-1]
        return float(money - worth if truth.sells[who] else money + worth)

    def simpler(self, books: Sequence[OrderBook]) -> Iterator[Sequence[OrderBook]]:
        truth = books[0]
        if truth.network:
            yield [book.replace(network=None, line_cost=None) for book in books]
        for table in PAIR_TABLES:
            if getattr(truth, table):
                yield [_read(book.to_dict() | {table: None}) for book in books]
        for row in np.flatnonzero(np.bincount(truth.owner)[truth.owner] > 1):
            kept = (book.select(np.arange(len(book.kwh)) != row) for book in books)
            yield [_read(book.to_dict()) for book in kept]

    def is_possible(self, truth: OrderBook, report: OrderBook) -> bool:
        if len(report.kwh) == len(truth.kwh):
            return True
        # What a further order offers on its owner's side is what the owner has given up.
        spare = truth.kwh - report.kwh[:-1]
        split = spare.any() and abs(spare.sum() - report.kwh[-1]) < NEGLIGIBLE_KWH
        is_shill = len(report.ids) > len(truth.ids) and not spare.any()
        return bool(spare.min() >= 0 and (split or is_shill))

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
        kwh, price = amount(report.kwh[-1]), amount(report.price[-1])
        return (
            f"splits off {kwh} kWh as a second {'ask' if report.is_sell[-1] else 'bid'} at {price}"
        )

    def tell_alias(self, truth: OrderBook, report: OrderBook, name: str, alias: str) -> str:
        verb = "offers" if report.is_sell[-1] else "bids for"
        kwh, price = amount(report.kwh[-1]), amount(report.price[-1])
        if _is_shill(truth, report, name):
            return f"also {verb} {kwh} kWh at {price} under the false name {alias}"
        return f"{verb} {kwh} of its kWh at {price} under the false name {alias}"


def _is_shill(truth: OrderBook, report: OrderBook, name: str) -> bool:
    return bool(report.is_sell[-1] != truth.sells[truth.ids.index(name)])


def _read(stored: dict[str, Any]) -> OrderBook:
    book = book_from_dict(stored)
    assert isinstance(book, OrderBook)
    return book
