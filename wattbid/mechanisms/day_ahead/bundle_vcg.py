"""Winner determination for bundles (WDP2, equation 7), and its exact auction."""

from typing import ClassVar

import numpy as np
from scipy.sparse import csr_array, vstack

from wattbid._arrays import Floats, Ints, sum_by
from wattbid.mechanisms.base import Claims, Mechanism
from wattbid.mechanisms.books.bundles import BundleBook, within_capacity
from wattbid.mechanisms.books.outcome import Outcome
from wattbid.mechanisms.common.ties import drawn_order
from wattbid.mechanisms.day_ahead._clarke import DEFAULT_SECONDS, TimeLimit, exact_clarke
from wattbid.mechanisms.day_ahead._programme import Programme
from wattbid.mechanisms.words import Words


class BundleVcg(Mechanism):
    """The most valuable demand curves that fit the capacity, with Clarke's payments."""

    name: ClassVar[str] = "bundle-vcg"
    words: ClassVar[Words] = Words(
        menu="Exact energy auction",
        gist="The most valuable demand curves win, and pay for what they displace.",
    )
    books: ClassVar[tuple[str, ...]] = (BundleBook.kind,)
    claims: ClassVar[Claims] = Claims(
        source="Zhang, Li and Wu 2014, sections 2 and 4",
        truthful=True,
        individually_rational=True,
        efficient=True,
    )

    time_limit: TimeLimit = DEFAULT_SECONDS

    def clear(self, book: BundleBook, rng: np.random.Generator) -> Outcome:
        bids = drawn_bids(book, rng)
        bids = bids[book.value[bids] > 0]
        clarke = exact_clarke(_Packing(book, bids), self.time_limit)
        winners = bids[clarke.x > 0.5]
        won = sum_by(book.owner[winners], book.value[winners], len(book.ids))
        details = clarke.details(self.name, book.ids, sign=-1)
        return book.outcome(winners, np.maximum(won - clarke.saved, 0), **details)


class _Packing:
    def __init__(self, book: BundleBook, bids: Ints) -> None:
        self._book, self._bids = book, bids
        self.programme = packing(book, bids, book.value[bids])
        self.by_bidder, self.whole = bids_by_owner(book, bids), np.arange(len(bids))

    def fallback(self) -> Floats:
        return np.zeros(len(self._bids))

    def mended(self, x: Floats) -> Floats:
        return x

    def rounded(self, x: Floats) -> Floats:
        return np.floor(x + 1e-9)

    def true_cost(self, x: Floats) -> float:
        book, won = self._book, self._bids[x > 0.5]
        fits = within_capacity(book, book.demand[won].sum(axis=0))
        return -float(book.value[won].sum()) if fits else np.inf


def drawn_bids(book: BundleBook, rng: np.random.Generator) -> Ints:
    """The bids that fit alone. The solver breaks ties by position, so bidders line up by lot."""
    turn = np.argsort(drawn_order(book.ids, np.arange(len(book.ids)), rng))
    order = np.lexsort((*book.demand.T, book.value, turn[book.owner]))
    fitting: Ints = order[within_capacity(book, book.demand[order])]
    return fitting


def packing(book: BundleBook, bids: Ints, value: Floats) -> Programme:
    """The linear relaxation over some bids."""
    owners, turn = np.unique(book.owner[bids], return_index=True)
    row = np.argsort(np.argsort(turn))[np.searchsorted(owners, book.owner[bids])]
    one_each = csr_array(
        (np.ones(len(bids)), (row, np.arange(len(bids)))), (len(owners), len(bids))
    )
    shares = book.demand[bids] / np.where(book.capacity > 0, book.capacity, 1)
    rows = vstack([one_each, csr_array(shares.T)])
    return Programme(-value, rows, np.ones(rows.shape[0]), upper=1)


def bids_by_owner(book: BundleBook, bids: Ints) -> list[Ints]:
    return [np.flatnonzero(book.owner[bids] == owner) for owner in range(len(book.ids))]
