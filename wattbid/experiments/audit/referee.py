"""The audit's only contact with a mechanism."""

import math
from collections import deque
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from wattbid.errors import PluginError
from wattbid.experiments.audit.kinds import KINDS
from wattbid.mechanisms.base import Mechanism
from wattbid.mechanisms.books.kinds import Book
from wattbid.mechanisms.books.outcome import Outcome
from wattbid.mechanisms.clearing import checked_clear

_TOLERANCE = 1e-6
_WITNESSES = 24
KEEPS_STATE = (
    "one book and seed gave two outcomes, so it keeps state between calls, or draws from something "
    "other than its rng. Make clear depend on its two arguments alone"
)


class StatefulError(PluginError):
    """One book and seed gave two outcomes."""


def same_results(one: Outcome, other: Outcome) -> bool:
    pairs = (one.kwh, other.kwh), (one.money, other.money)
    return all(abs(a - b).max(initial=0) <= 1e-9 * abs(a).max(initial=0) + 1e-12 for a, b in pairs)


class Clearing(NamedTuple):
    """`by_chance` tells whether the mechanism drew anything from its generator."""

    outcome: Outcome
    by_chance: bool

    @property
    def possibilities(self) -> tuple[tuple[float, Outcome], ...]:
        return self.outcome.lottery or ((1.0, self.outcome),)


class Referee:
    """Clears books as `wattbid.clear` does with the same seed, and counts the work."""

    def __init__(
        self,
        mechanism: Mechanism,
        clear: Callable[[Any, np.random.Generator], Outcome] | None = None,
    ) -> None:
        """`clear` is for a mechanism that gets its books by way of a hub."""
        self._clear_with = clear or partial(checked_clear, mechanism)
        self.mechanism = mechanism
        self.clearings = 0
        self._witnesses = deque[tuple[Book, int, Outcome]](maxlen=_WITNESSES)
        # Books are immutable and hash by identity.
        self.clear = lru_cache(maxsize=128)(self._clear)
        self.best_gains = lru_cache(maxsize=8)(self._best_gains)

    def tolerance(self, book: Book, seed: int) -> float:
        """Less than this may be rounding or a solver's slack."""
        largest_payment = abs(self.clear(book, seed).outcome.money).max(initial=0)
        return _TOLERANCE * max(float(largest_payment), KINDS[book.kind].stake(book), 1e-3)

    def check_repeatable(self, *books: Book, seed: int = 0) -> None:
        """Clear these books again, and some from long before, in another order than they came."""
        asked = [(book, seed, self.clear(book, seed).outcome) for book in books]
        for book, own_seed, outcome in [*asked, *reversed(self._witnesses), *reversed(asked)]:
            if not same_results(outcome, self._clear_with(book, np.random.default_rng(own_seed))):
                raise StatefulError(f"mechanism {self.mechanism.name}: {KEEPS_STATE}.")

    def _clear(self, book: Book, seed: int) -> Clearing:
        self.clearings += 1
        rng = np.random.default_rng(seed)
        untouched = rng.bit_generator.state
        outcome = self._clear_with(book, rng)
        # The first ones, and then ever fewer, so that a slow drift shows too.
        if math.isqrt(self.clearings) ** 2 == self.clearings:
            self._witnesses.append((book, seed, outcome))
        spawned = getattr(rng.bit_generator.seed_seq, "n_children_spawned", 0)
        return Clearing(outcome, bool(spawned) or rng.bit_generator.state != untouched)

    def _best_gains(self, book: Book) -> float:
        return KINDS[book.kind].best_gains(book, self.mechanism.claims)
