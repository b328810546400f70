"""The audit's only contact with a mechanism."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from wattbid._arrays import Floats
from wattbid.errors import InputError, PluginError
from wattbid.experiments.audit.costs import Costs
from wattbid.experiments.audit.kinds import KINDS
from wattbid.mechanisms.base import Mechanism
from wattbid.mechanisms.books.kinds import Book
from wattbid.mechanisms.books.outcome import Outcome
from wattbid.mechanisms.clearing import checked_clear, has_drawn

_TOLERANCE = 1e-6
_WITNESSES = 24
_SECONDS_FOR_WITNESSES = 0.5
KEEPS_STATE = (
    "one book and seed gave two outcomes, so it keeps state between calls, or draws from something "
    "other than its rng. Make clear depend on its two arguments alone"
)


class StatefulError(PluginError):
    """One book and seed gave two outcomes."""


@contextmanager
def unless_refused() -> Iterator[None]:
    """A book that the mechanism refuses, with a reason, is no trial."""
    try:
        yield
    except PluginError:
        raise
    except InputError:
        return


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

    def utilities(self, truth: Book) -> Floats:
        """Everyone's, averaged over any lottery."""
        kind, total = KINDS[truth.kind], np.zeros(len(truth.ids))
        for chance, outcome in self.possibilities:
            total += chance * kind.utilities(truth, outcome)
        return total


class Referee:
    """Clears books as `wattbid.clear` does with the same seed, and counts the work.

    `spent` is that work in seconds, by `costs` and not by a clock. `seed` is the one under which
    cases are being screened, so that a lie can quote the prices that it will meet.
    """

    def __init__(
        self,
        mechanism: Mechanism,
        clear: Callable[[Any, np.random.Generator], Outcome] | None = None,
    ) -> None:
        """`clear` is for a mechanism that gets its books by way of a hub."""
        self._clear_with = clear or partial(checked_clear, mechanism)
        self.mechanism = mechanism
        self.clearings, self.spent, self.costs, self.seed = 0, 0.0, Costs(), 0
        self.has_drawn = False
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
        costs = np.cumsum([self.costs.of(book) for book, _, _ in self._witnesses])
        witnesses = list(self._witnesses)[: 1 + np.count_nonzero(costs < _SECONDS_FOR_WITNESSES)]
        for book, own_seed, outcome in [*asked, *reversed(witnesses), *reversed(asked)]:
            self.spent += self.costs.of(book)
            if not same_results(outcome, self._clear_with(book, np.random.default_rng(own_seed))):
                raise StatefulError(f"mechanism {self.mechanism.name}: {KEEPS_STATE}.")

    def _clear(self, book: Book, seed: int) -> Clearing:
        self.clearings += 1
        self.spent += self.costs.of(book)
        rng = np.random.default_rng(seed)
        untouched = rng.bit_generator.state
        outcome = self._clear_with(book, rng)
        # The first ones, and then ever fewer, so that a slow drift shows too.
        if math.isqrt(self.clearings) ** 2 == self.clearings:
            self._witnesses.append((book, seed, outcome))
        by_chance = has_drawn(rng, untouched)
        self.has_drawn |= by_chance
        return Clearing(outcome, by_chance)

    def _best_gains(self, book: Book) -> float:
        return KINDS[book.kind].best_gains(book, self.mechanism.claims)
