"""What these experiments must find out about a mechanism, through its public calls alone."""

from collections.abc import Sequence
from enum import Enum, auto
from functools import partial

import numpy as np

from wattbid._arrays import random_stream
from wattbid.errors import InputError, PluginError
from wattbid.experiments.audit.referee import Referee, same_results
from wattbid.mechanisms.agreement import (
    check_agreement,
    differences,
    disagreement,
    has_own_batches,
    other_books,
)
from wattbid.mechanisms.base import Mechanism, is_built_in
from wattbid.mechanisms.books.batch import OrderBatch
from wattbid.mechanisms.books.copies import Copies
from wattbid.mechanisms.books.orders import OrderBook
from wattbid.mechanisms.clearing import checked_clear_batch
from wattbid.mechanisms.copying import takes_shortcut

_SEEDS_COMPARED = 4
_BOOKS_COMPARED = 5


class Pace(Enum):
    """How a rule clears many copies of a book. Book by book takes some 50 times as long."""

    IN_BATCHES = auto()
    BY_SHORTCUT = auto()
    BOOK_BY_BOOK = auto()


def probed(rule: Mechanism, books: Sequence[OrderBook]) -> tuple[Pace, bool]:
    """Its pace on most of these books, and whether chance matters in any."""
    for book in books[:1]:
        check_consistent(rule, book)
    chance = any(depends_on_chance(rule, book) for book in books)
    if works_in_batches(rule) and not any(book.network for book in books):
        return Pace.IN_BATCHES, chance
    shortcuts = sum(takes_shortcut(rule, Copies.single(book)) for book in books)
    return Pace.BY_SHORTCUT if shortcuts > 0.75 * len(books) else Pace.BOOK_BY_BOOK, chance


def works_in_batches(rule: Mechanism) -> bool:
    """One that asks for every book's generator goes book by book, and is many times slower.

    A clock would tell that too, but then the same seed could give different answers.
    """
    asked = set()

    def rngs(number: int) -> np.random.Generator:
        asked.add(number)
        return random_stream(0, "probe", number)

    batch = OrderBatch.from_arrays([True, False, False], 1, [[5, 30, 20], [7, 25, 22]])
    checked_clear_batch(rule, batch, rngs)
    return len(asked) < len(batch)


def depends_on_chance(rule: Mechanism, book: OrderBook) -> bool:
    referee = Referee(rule)
    first, *others = (referee.clear(book, seed).outcome for seed in range(_SEEDS_COMPARED))
    return not all(same_results(first, other) for other in others)


def check_consistent(rule: Mechanism, book: OrderBook) -> None:
    """A gain means nothing if the same book can clear in two ways."""
    referee = Referee(rule)
    referee.check_repeatable(book)
    if is_built_in(rule) or not has_own_batches(rule):
        return
    # Truth and lie must meet the same lots, so here even another way of drawing them is refused.
    twice = OrderBatch.from_books([book, book])
    outcomes = checked_clear_batch(rule, twice, lambda _: np.random.default_rng(0))
    alone = dict.fromkeys(range(2), referee.clear(book, 0).outcome)
    if found := differences(twice, outcomes, alone):
        raise disagreement(rule, found[0])
    batch = OrderBatch.from_books(other_books(book, _BOOKS_COMPARED, random_stream(0, "books")))
    rngs = partial(random_stream, 0, "probe")
    try:
        outcomes = checked_clear_batch(rule, batch, rngs)
    except PluginError:
        raise
    except InputError:  # it need not take books that nobody gave it
        return
    check_agreement(rule, batch, outcomes, rngs, range(len(batch)))
