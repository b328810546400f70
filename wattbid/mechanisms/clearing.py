"""Clearing with every check, of the book before and of the outcome after.

A refused book raises an InputError, and a fault of the mechanism a PluginError.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from wattbid.errors import InputError, blamed
from wattbid.mechanisms.base import Mechanism
from wattbid.mechanisms.books.batch import OrderBatch, Rngs, is_only_joined
from wattbid.mechanisms.books.batch_outcome import BatchOutcome, gathered
from wattbid.mechanisms.books.feasibility import check_batch, check_outcome, feasible
from wattbid.mechanisms.books.kinds import Book
from wattbid.mechanisms.books.orders import OrderBook
from wattbid.mechanisms.books.outcome import Outcome

_OF_A_NETWORK = {"line_cost": "the lines' costs", "line_limits": "the lines' capacities"}


def checked_clear(mechanism: Mechanism, book: Book, rng: np.random.Generator) -> Outcome:
    check_book(mechanism, book)
    with blamed("mechanism", mechanism.name):
        return feasible(check_outcome, book, mechanism.clear(book, rng))


def checked_clear_batch(mechanism: Mechanism, batch: OrderBatch, rngs: Rngs) -> BatchOutcome:
    if is_only_joined(batch) or not len(batch):
        return gathered(batch, [checked_clear(mechanism, b, rngs(n)) for n, b in enumerate(batch)])
    check_book(mechanism, batch.orders)
    with blamed("mechanism", mechanism.name):
        return feasible(check_batch, batch, mechanism.clear_batch(batch, rngs))


def has_drawn(rng: np.random.Generator, fresh: Mapping[str, Any]) -> bool:
    """Whether a generator was used, where `fresh` is the state in which it was made."""
    spawned = getattr(rng.bit_generator.seed_seq, "n_children_spawned", 0)
    return bool(spawned) or rng.bit_generator.state != fresh


def check_book(mechanism: Mechanism, book: Book) -> None:
    """Refuse a book that the mechanism would misread."""
    if book.kind not in mechanism.books:
        kinds = " or ".join(map(repr, mechanism.books))
        raise InputError(f"{mechanism.name} clears books of kind {kinds}, not {book.kind!r}.")
    tables = book.tables if isinstance(book, OrderBook) else ()
    if ignored := [name for name in tables if name not in mechanism.honours]:
        what = f"the table {ignored[0]!r}"
        if isinstance(book, OrderBook) and book.network:
            what = _OF_A_NETWORK.get(ignored[0], what)
        raise InputError(
            f"{mechanism.name} cannot honour {what}. Leave that out, or choose another mechanism."
        )
