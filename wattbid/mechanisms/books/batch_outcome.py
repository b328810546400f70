"""What a mechanism decides for a batch of books."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from math import isnan
from operator import index
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from wattbid._arrays import Floats, Ints, frozen, sum_by
from wattbid.errors import InputError
from wattbid.mechanisms.books.batch import OrderBatch, partition_of
from wattbid.mechanisms.books.outcome import Matches, Outcome
from wattbid.mechanisms.books.partition import split_by
from wattbid.mechanisms.books.pool_outcome import PoolOutcome


class BatchOutcome:
    """The outcomes of a batch. `outcomes[n]` is the `Outcome` of book n, made when it is asked for.

    A mechanism builds one with `pooled` or `settled`.

    Attributes:
        kwh: For each participant of the batch, the energy that it sends or receives.
        money: For each participant, what it receives (positive) or pays (negative).
        auctioneer: For each book, what the exchange keeps.
        line_charges: For each book, the part of `auctioneer` that pays for the lines.
    """

    kwh: Floats
    money: Floats
    auctioneer: Floats
    line_charges: Floats
    _batch: OrderBatch
    _details: Mapping[str, Floats]
    # It is made either from all trades as one outcome, or from the books' own outcomes.
    _gathered: Sequence[Outcome] | None = None

    @classmethod
    def pooled(
        cls,
        batch: OrderBatch,
        kwh: ArrayLike,
        money: ArrayLike,
        *,
        auctioneer: ArrayLike = 0.0,
        details: Mapping[str, ArrayLike] | None = None,
    ) -> Self:
        """For a rule under which all trade with the exchange, so that only their totals matter.

        Args:
            batch: The batch that was cleared.
            kwh: For each participant, what it sells or buys. Each book must sell what it buys.
            money: For each participant, what it receives (positive) or pays (negative).
            auctioneer: What the exchange keeps in each book. With `money`, it must add up to 0.
            details: By name, a number for each book, such as its price. NaN leaves one out.

        Returns:
            The outcomes. In each, the cheapest seller is paired with the keenest buyer, and so on.
        """
        people, count = len(batch.book_of), len(batch)
        kwh, money = _one_each(kwh, people, "kwh"), _one_each(money, people, "money")
        kept = _one_each(auctioneer, count, "auctioneer", "book")
        merged = PoolOutcome(
            batch.orders, kwh, money, np.add.reduce(kept), partition=partition_of(batch)
        )
        return cls._of_merged(batch, merged, kept, np.zeros(count), details)

    @classmethod
    def settled(
        cls,
        batch: OrderBatch,
        matches: Matches,
        *,
        earned: ArrayLike,
        paid: ArrayLike,
        line_charges: ArrayLike = 0.0,
        details: Mapping[str, ArrayLike] | None = None,
    ) -> Self:
        """For a rule that pairs sellers with buyers.

        Args:
            batch: The batch that was cleared.
            matches: The trades of all books, with participants numbered as in the batch.
            earned: For each match, what its seller gets.
            paid: For each match, what its buyer pays. The exchange keeps the difference.
            line_charges: For each match, the part of that difference that pays for the lines.
            details: By name, a number for each book. NaN leaves one out.

        Returns:
            The outcomes.
        """
        given = {"earned": earned, "paid": paid, "line_charges": line_charges}
        earned, paid, charged = (_one_each(v, len(matches), n, "match") for n, v in given.items())
        ids, book = batch.orders.ids, batch.book_of[matches.seller]
        merged = Outcome.settled(ids, matches, earned=earned, paid=paid, line_charges=charged.sum())
        kept, charges = (sum_by(book, each, len(batch)) for each in (paid - earned, charged))
        return cls._of_merged(batch, merged, kept, charges, details)

    @classmethod
    def _of_merged(
        cls,
        batch: OrderBatch,
        merged: Outcome,
        kept: Floats,
        charges: Floats,
        details: Mapping[str, ArrayLike] | None = None,
    ) -> Self:
        self = cls()
        self._batch, self._merged, self.kwh, self.money = batch, merged, merged.kwh, merged.money
        self.auctioneer, self.line_charges = kept, charges
        self._details = {
            name: _one_each(values, len(batch), f"details.{name}", "book")
            for name, values in (details or {}).items()
        }
        return self

    def __repr__(self) -> str:
        return f"<BatchOutcome of {len(self):,} books>"

    def __len__(self) -> int:
        return len(self._batch)

    def __iter__(self) -> Iterator[Outcome]:
        return map(self.__getitem__, range(len(self)))

    def __getitem__(self, number: int) -> Outcome:
        number, partition = range(len(self))[index(number)], partition_of(self._batch)
        if self._gathered:
            return self._gathered[number]
        book, kept = self._batch[number], self.auctioneer[number]
        own = slice(None) if len(self) == 1 else partition.members[number]
        details = {
            name: value
            for name, values in self._details.items()
            if not isnan(value := float(values[number]))
        }
        if isinstance(self._merged, PoolOutcome):
            return PoolOutcome(book, self.kwh[own], self.money[own], kept, details)
        matches = self._merged.matches
        if len(self) > 1:
            rows = self._match_rows[number]
            seller, buyer = (partition.place[end[rows]] for end in (matches.seller, matches.buyer))
            matches = Matches(seller, buyer, matches.kwh[rows], matches.sent_kwh[rows])
        charges, money = self.line_charges[number], self.money[own]
        return Outcome(
            book.ids, matches, money, auctioneer=kept, line_charges=charges, details=details
        )

    @cached_property
    def _merged(self) -> Outcome:
        partition = partition_of(self._batch)
        return joined(list(zip(partition.members, self, strict=True)), partition.ids)

    @cached_property
    def _match_rows(self) -> list[Ints]:
        return split_by(self._batch.book_of[self._merged.matches.seller], len(self))


def gathered(batch: OrderBatch, outcomes: Sequence[Outcome]) -> BatchOutcome:
    """From an outcome for each book, all of them checked already."""
    whole = BatchOutcome()
    kwh, money = np.zeros((2, len(batch.book_of)))
    for members, outcome in zip(partition_of(batch).members, outcomes, strict=True):
        kwh[members], money[members] = outcome.kwh, outcome.money
    whole._batch, whole._gathered = batch, outcomes
    whole.kwh, whole.money = frozen(kwh), frozen(money)
    whole.auctioneer = frozen([outcome.auctioneer for outcome in outcomes])
    whole.line_charges = frozen([outcome.line_charges for outcome in outcomes])
    return whole


def merged(outcomes: BatchOutcome) -> Outcome:
    """All the trades and payments as one outcome, with participants numbered as in the batch."""
    return outcomes._merged


def answers(outcomes: BatchOutcome, batch: OrderBatch) -> bool:
    """Whether they are for the same participants in the same books."""
    given = getattr(outcomes, "_batch", None)
    return given is batch or (
        given is not None
        and given.orders.ids == batch.orders.ids
        and np.array_equal(given.book_of, batch.book_of)
    )


def is_gathered(outcomes: BatchOutcome) -> bool:
    return outcomes._gathered is not None


def is_pooled(outcomes: BatchOutcome) -> bool:
    """Whether any of its pairs are made up from totals."""
    if is_gathered(outcomes):
        return any(isinstance(each, PoolOutcome) for each in outcomes)
    return isinstance(merged(outcomes), PoolOutcome)


def joined(parts: Sequence[tuple[Ints, Outcome]], ids: tuple[str, ...]) -> Outcome:
    """Each outcome comes with its participants' positions in `ids`."""
    money, columns = np.zeros(len(ids)), []
    for members, outcome in parts:
        local = outcome.matches
        money[members] += outcome.money
        columns.append((members[local.seller], members[local.buyer], local.kwh, local.sent_kwh))
    matches = Matches(*map(np.concatenate, zip(*columns, strict=True)))
    kept = sum(outcome.auctioneer for _, outcome in parts)
    charges = sum(outcome.line_charges for _, outcome in parts)
    return Outcome(ids, matches, money, auctioneer=kept, line_charges=charges)


def added_up(outcomes: Sequence[Outcome]) -> Outcome:
    """Outcomes with the same `ids` as one."""
    ids = outcomes[0].ids
    everyone = np.arange(len(ids))
    return joined([(everyone, outcome) for outcome in outcomes], ids)


def _one_each(values: ArrayLike, count: int, name: str, each: str = "participant") -> Floats:
    """A read-only copy. One number stands for all."""
    array = np.array(values, dtype=float, ndmin=1)
    if array.shape != (count,):
        if np.ndim(values):
            raise InputError(f"needs an entry for each {each}: {count}, not {array.shape}.", name)
        array = array.repeat(count)
    array.setflags(write=False)
    return array
