"""The lots of many copies of a book at once, just as each would be drawn by itself."""

from typing import NamedTuple, Self

import numpy as np

from wattbid._arrays import NEGLIGIBLE_KWH, Bools, Floats, Ints
from wattbid.mechanisms.books.copies import Copies


class Draws(NamedTuple):
    """`order` is [lot, turn], and `lot_of` gives each copy's row. `rngs` go on from that draw."""

    order: Ints
    lot_of: Ints
    rngs: list[np.random.Generator]

    @classmethod
    def of(cls, copies: Copies) -> Self:
        """All copies must have orders from the same participants."""
        ids, taking_part = copies.book.ids, copies.book.owner[copies.kwh[0] >= NEGLIGIBLE_KWH]
        by_id = np.array(sorted(set(taking_part.tolist()), key=ids.__getitem__), dtype=np.intp)
        lots, lot_of = np.unique(copies.lot, return_inverse=True)
        rngs = [copies.rngs(lot) for lot in lots.tolist()]
        return cls(np.array([rng.permutation(by_id) for rng in rngs]), lot_of, rngs)

    def on_side(self, wanted: Bools) -> Ints:
        """[lot, turn], with only the wanted participants."""
        return self.order[wanted[self.order]].reshape(len(self.order), -1)


class SideSteps(NamedTuple):
    """One side of `drawn_steps`, as [copy, step]. A step that was merged away has 0 kWh."""

    owner: Ints
    kwh: Floats
    price: Floats

    @classmethod
    def of(cls, copies: Copies, draws: Draws, selling: bool) -> Self:
        book = copies.book
        turn = np.zeros((len(draws.order), len(book.ids)), np.intp)
        np.put_along_axis(turn, draws.order, np.arange(draws.order.shape[1]), axis=1)
        rows = np.flatnonzero(book.is_sell == selling)
        owner, kwh, price = book.owner[rows], copies.kwh[:, rows], copies.price[:, rows]
        kwh = kwh * (kwh >= NEGLIGIBLE_KWH)
        turn = turn[:, owner]
        if len(np.unique(owner)) == len(owner):
            order = turn.argsort(axis=1)[draws.lot_of]
            return cls(owner[order], *(np.take_along_axis(x, order, 1) for x in (kwh, price)))
        order = np.lexsort((kwh, price if selling else -price, turn[draws.lot_of]))
        owner, kwh, price = owner[order], *(np.take_along_axis(x, order, 1) for x in (kwh, price))
        opens = np.ones(kwh.shape, dtype=bool)
        opens[:, 1:] = (owner[:, 1:] != owner[:, :-1]) | (price[:, 1:] != price[:, :-1])
        merged = np.zeros(kwh.shape)
        merged[opens] = np.add.reduceat(kwh.ravel(), np.flatnonzero(opens))
        return cls(owner, merged, price)

    def among(self, chosen: Ints) -> Self:
        return type(self)(self.owner[chosen], self.kwh[chosen], self.price[chosen])
