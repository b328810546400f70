"""The search for a batch in which `clear_batch` gives a book another outcome than `clear`."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil

import numpy as np

from wattbid._arrays import Ints, random_stream
from wattbid._settings import given_settings
from wattbid.errors import InputError
from wattbid.experiments.audit.referee import Referee
from wattbid.experiments.audit.report import Counterexample, Verdict
from wattbid.mechanisms.agreement import differences, rearranged
from wattbid.mechanisms.books.batch import OrderBatch
from wattbid.mechanisms.books.orders import OrderBook
from wattbid.mechanisms.books.outcome import Outcome
from wattbid.mechanisms.clearing import checked_clear_batch

_SMALL_BATCHES = 3, 2, 5, 1, 8, 4, 13
_LARGE_BATCHES = 40, 300, 1100  # a run in blocks has a book for each market and step
_ORDERS_AT_ONCE = 12_000
_FIRST_SEED = 1_000_000  # so that no book's seed is its number in the batch
_TRIES_TO_SHRINK = 40


@dataclass(frozen=True, eq=False)
class _Entry:
    """A book, its seed, and what `clear` gives for the two."""

    book: OrderBook
    seed: int
    alone: Outcome


@dataclass(frozen=True, eq=False)
class _Trial:
    """In a town's batch the books' participants are `mixed`, and do not come book after book."""

    entries: Sequence[_Entry]
    mixed: bool

    @cached_property
    def batch(self) -> OrderBatch:
        batch = OrderBatch.from_books(entry.book for entry in self.entries)
        if not self.mixed:
            return batch
        rng = random_stream(len(batch), "mixing")

        def dealt(books: Ints) -> Ints:
            """New places that keep the order within each book."""
            return books[rng.permutation(len(books))].argsort(kind="stable")

        place, rows = dealt(batch.book_of), dealt(batch.book_of_order).argsort()
        return OrderBatch(rearranged(batch.orders, place, rows), batch.book_of[place.argsort()])


class BatchSearch:
    """It begins no further batch once the referee has spent `until`."""

    def __init__(self, referee: Referee, seed: int, until: float) -> None:
        self._referee, self._seed, self._until = referee, seed, until
        self._rng = random_stream(seed, "audit batches")
        self.cut_short = False

    def run(self, books: Sequence[OrderBook]) -> Verdict:
        compared = 0
        for trial in self._trials(self._entries(books)):
            if compared and not self._affords(trial):
                self.cut_short = True
                continue
            compared += len(trial.entries)
            if found := self._fault(trial):
                self._referee.check_repeatable(found.true_book, seed=found.seed)
                small = replace(self._shrunk(trial, found), found_as=found.story)
                return Verdict(
                    claimed=True, trials=compared, counterexample=small, sought="difference"
                )
        return Verdict(claimed=True, trials=compared, counterexample=None, sought="difference")

    def _entries(self, books: Sequence[OrderBook]) -> list[_Entry]:
        """By size, so that neighbours can share a running sum without losing their digits."""
        entries: list[_Entry] = []
        until = self._referee.spent + (self._until - self._referee.spent) / 3
        for seed, book in enumerate(books, _FIRST_SEED + self._seed):
            if len(entries) >= _SMALL_BATCHES[0] and self._referee.spent >= until:
                self.cut_short = True
                break
            with suppress(InputError):  # then there is nothing to compare with
                entries.append(_Entry(book, seed, self._referee.clear(book, seed).outcome))
        return sorted(entries, key=lambda entry: entry.book.kwh.max(initial=0))

    def _trials(self, entries: Sequence[_Entry]) -> Iterator[_Trial]:
        start, turn = 0, 0
        while start < len(entries):
            own = entries[start : start + _SMALL_BATCHES[turn % len(_SMALL_BATCHES)]]
            yield _Trial([own[n] for n in self._rng.permutation(len(own))], mixed=turn % 2 == 1)
            start, turn = start + len(own), turn + 1
        middling = entries[len(entries) // 4 : ceil(3 * len(entries) / 4)]
        middling = sorted(middling, key=lambda entry: len(entry.book.kwh))[: len(middling) // 2 + 1]
        for turn, size in enumerate(_LARGE_BATCHES if entries else ()):
            drawn = [middling[n] for n in self._rng.integers(len(middling), size=size)]
            fit = np.cumsum([len(entry.book.kwh) for entry in drawn]) <= _ORDERS_AT_ONCE
            yield _Trial(drawn[: max(int(fit.sum()), 2)], mixed=turn % 2 == 1)

    def _cost(self, trial: _Trial) -> float:
        """At worst, a batch takes as long as its books would one by one."""
        return sum(self._referee.costs.of(entry.book) for entry in trial.entries)

    def _affords(self, trial: _Trial) -> bool:
        return self._referee.spent + self._cost(trial) <= self._until

    def _fault(self, trial: _Trial) -> Counterexample | None:
        rule, entries = self._referee.mechanism, trial.entries
        self._referee.spent += self._cost(trial)
        seeds = tuple(entry.seed for entry in entries)
        batch = f"a batch of {len(entries):,}"
        if trial.mixed and len(entries) > 1:
            batch += " whose participants are mixed, as in a town"
        try:
            outcomes = checked_clear_batch(
                rule, trial.batch, lambda number: np.random.default_rng(seeds[number])
            )
        except InputError as error:
            number, participant, gap = 0, None, 0.0
            story = f"clear takes each book of {batch}, but clear_batch fails: {error}"
        else:
            alone = {number: entry.alone for number, entry in enumerate(entries)}
            if not (found := differences(trial.batch, outcomes, alone)):
                return None
            number, participant = found[0].book, found[0].participant
            gap = abs(found[0].together - found[0].alone)
            story = f"In book {number} of {batch}, {found[0]}"
            if self._referee.clear(entries[number].book, seeds[number]).by_chance:
                story += f". It must also draw as clear does, from rngs({number})"
        return Counterexample(
            story=f"{story.rstrip('.')}.",
            participant=participant,
            partner=None,
            true_book=entries[number].book,
            reported_book=entries[number].book,
            settings=given_settings(rule),
            seed=seeds[number],
            gain=gap,
            expected_gain=gap,
            lower_bound=gap,
            draws=0,
            found_as="",
            batch=trial.batch,
            batch_seeds=seeds,
        )

    def _shrunk(self, trial: _Trial, found: Counterexample) -> Counterexample:
        smaller = self._smaller(trial)
        for _ in range(_TRIES_TO_SHRINK):
            if not (candidate := next(smaller, None)) or not self._affords(candidate):
                break
            if fault := self._fault(candidate):
                found, smaller = fault, self._smaller(candidate)
        return found

    @staticmethod
    def _smaller(trial: _Trial) -> Iterator[_Trial]:
        """Unmixed, or without a half of its books, a quarter, and so on."""
        if trial.mixed:
            yield _Trial(trial.entries, mixed=False)
        entries, size = list(trial.entries), len(trial.entries)
        while size > 1:
            size = ceil(size / 2)
            for start in range(0, len(entries), size):
                yield _Trial(entries[:start] + entries[start + size :], trial.mixed)
