"""Holding a plug-in's `clear_batch` to its `clear` at the start of a run."""

import numpy as np

from wattbid._arrays import Bools, random_stream
from wattbid.mechanisms.agreement import check_agreement, has_own_batches
from wattbid.mechanisms.base import Mechanism, is_built_in
from wattbid.mechanisms.books.batch import OrderBatch, Rngs
from wattbid.mechanisms.books.batch_outcome import BatchOutcome
from wattbid.mechanisms.clearing import checked_clear_batch

_BOOKS_OF_A_BATCH = 100
_MOST_BATCHES = 100


class FirstBatches:
    """A night without trade shows nothing, so a market is checked until it has traded."""

    def __init__(self, markets: int) -> None:
        self._markets = markets
        # By the rule's class: the batches that may still be checked, and the markets that wait.
        self._open: dict[type, tuple[int, Bools]] = {}

    def clear(self, rule: Mechanism, batch: OrderBatch, rngs: Rngs) -> BatchOutcome:
        """The batch has a book for each market, for one step or for several in a row."""
        outcomes = checked_clear_batch(rule, batch, rngs)
        if type(rule) not in self._open:
            trusted = is_built_in(rule) or not has_own_batches(rule)
            self._open[type(rule)] = 0 if trusted else _MOST_BATCHES, np.ones(self._markets, bool)
        left, waiting = self._open[type(rule)]
        if not left:
            return outcomes
        market, traded = np.arange(len(batch)) % self._markets, batch.sum_by_book(outcomes.kwh) > 0
        numbers = waiting[market].nonzero()[0]
        if len(numbers) > _BOOKS_OF_A_BATCH:
            drawn = random_stream(left, "first batch").permutation(numbers[:-1])
            numbers = np.append(np.sort(drawn[: _BOOKS_OF_A_BATCH - 1]), numbers[-1])
        agree = check_agreement(rule, batch, outcomes, rngs, numbers.tolist())
        waiting[market[numbers[traded[numbers]]]] = False
        self._open[type(rule)] = left - 1 if agree and waiting.any() else 0, waiting
        return outcomes
