"""One order book, cleared again and again with one participant's orders changed."""

from collections.abc import Sequence

import numpy as np

from wattbid._arrays import Floats, Ints
from wattbid.mechanisms.base import Mechanism
from wattbid.mechanisms.books.batch import OrderBatch
from wattbid.mechanisms.books.orders import OrderBook, overruns, unchecked_book
from wattbid.mechanisms.books.pairs import AmongMembers
from wattbid.mechanisms.clearing import checked_clear_batch

_ORDERS_AT_ONCE = 500_000
_ROUNDING = 1e-7


class Replays:
    """All tries of all `liars` are copies of the book in one batch.

    A report is a table [kWh or price, order] of the whole book. `truth` has one for each liar.
    """

    def __init__(self, rule: Mechanism, book: OrderBook, liars: Ints) -> None:
        self.rule, self.book, self.liars = rule, book, liars
        self.truth: Floats = np.tile([book.kwh, book.price], (len(liars), 1, 1))
        self.own = book.owner == liars[:, None]
        self.sign = np.where(book.sells[liars], 1.0, -1.0)
        stake = book.total_kwh[liars] * abs(book.price).max()
        self.tolerance = _ROUNDING * (stake + 1e-3)

    def utilities(self, reports: Floats, seeds: Sequence[int]) -> Floats:
        """[liar, try, seed]. It is −∞ where a liar gets more than it can deliver or use."""
        liars, tries, _, orders = reports.shape
        copies = reports.reshape(-1, 2, orders).repeat(len(seeds), axis=0)
        who, results = self.liars.repeat(tries * len(seeds)), []
        at_once = max(_ORDERS_AT_ONCE // orders // len(seeds), 1) * len(seeds)
        for first in range(0, len(copies), at_once):
            batch = self._batch(copies[first : first + at_once])
            outcomes = checked_clear_batch(
                self.rule, batch, lambda n: np.random.default_rng(seeds[n % len(seeds)])
            )
            places = np.arange(len(batch)) * len(self.book.ids) + who[first : first + at_once]
            results.append([outcomes.kwh[places], outcomes.money[places]])
        kwh, money = np.hstack(results).reshape(2, liars, -1)
        utility = money - self.sign[:, None] * self.book.worth(kwh, self.liars)
        broken = overruns(kwh, self.book.total_kwh[self.liars, None])
        return np.where(broken, -np.inf, utility).reshape(liars, tries, -1)

    def _batch(self, copies: Floats) -> OrderBatch:
        book, count = self.book, len(copies)
        if book.network:
            return OrderBatch.from_books(
                book.replace(kwh=kwh, price=price) for kwh, price in copies
            )
        people, number = len(book.ids), np.arange(count)
        original = np.tile(np.arange(people), count)
        tables = {name: AmongMembers(getattr(book, name), original) for name in book.tables}
        owner, is_sell = (
            (book.owner + people * number[:, None]).ravel(),
            np.tile(book.is_sell, count),
        )
        orders = unchecked_book(
            book.ids * count,
            owner,
            is_sell,
            copies[:, 0].ravel(),
            copies[:, 1].ravel(),
            **tables,
            sharing=book.sharing,
        )
        return OrderBatch(orders, number.repeat(people))

    def gains(self, reports: Floats, seeds: Sequence[int]) -> Floats:
        """[liar, try, seed], over the truth under the same seed. Rounding is no gain."""
        utility = self.utilities(np.concatenate([self.truth[:, None], reports], axis=1), seeds)
        gains = utility[:, 1:] - utility[:, :1]
        return np.where(abs(gains) > self.tolerance[:, None, None], gains, 0.0)
