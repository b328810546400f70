"""A book's orders, tidied for rules that take them one at a time."""

from dataclasses import dataclass

import numpy as np

from wattbid._arrays import NEGLIGIBLE_KWH, Bools, Floats, Ints
from wattbid.mechanisms.books.orders import OrderBook
from wattbid.mechanisms.common.ties import drawn_order


@dataclass(frozen=True, eq=False)
class Steps:
    """One entry for each participant and price."""

    owner: Ints
    is_sell: Bools
    kwh: Floats
    price: Floats

    def __len__(self) -> int:
        return len(self.kwh)

    def __getitem__(self, rows: Ints | Bools) -> "Steps":
        return Steps(self.owner[rows], self.is_sell[rows], self.kwh[rows], self.price[rows])


def drawn_steps(book: OrderBook, rng: np.random.Generator) -> Steps:
    """Participants in an order drawn by lot, each with its best price first.

    Rows with one owner and price are merged, so splitting an order changes nothing.
    """
    rows = np.flatnonzero(book.kwh >= NEGLIGIBLE_KWH)
    drawn = drawn_order(book.ids, np.flatnonzero(np.bincount(book.owner[rows])), rng)
    turn = np.zeros(len(book.ids), dtype=np.intp)
    turn[drawn] = np.arange(len(drawn))
    merit = np.where(book.is_sell, book.price, -book.price)
    rows = rows[np.lexsort((book.kwh[rows], merit[rows], turn[book.owner[rows]]))]
    new_owner = np.diff(book.owner[rows], prepend=-1) != 0
    starts = np.flatnonzero(new_owner | (np.diff(merit[rows], prepend=0) != 0))
    first = rows[starts]
    kwh = np.add.reduceat(book.kwh[rows], starts)
    return Steps(book.owner[first], book.is_sell[first], kwh, book.price[first])
