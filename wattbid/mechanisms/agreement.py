"""Whether a rule's `clear_batch` gives each book the outcome that its `clear` does."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from wattbid._arrays import NEGLIGIBLE_KWH, Bools, Floats, Ints, random_stream
from wattbid.errors import InputError, InputWarning, PluginError
from wattbid.mechanisms.base import Mechanism, shares_by_key
from wattbid.mechanisms.books.batch import OrderBatch, Rngs, batch_over, partition_of
from wattbid.mechanisms.books.batch_outcome import BatchOutcome
from wattbid.mechanisms.books.orders import OrderBook
from wattbid.mechanisms.books.outcome import Outcome
from wattbid.mechanisms.books.pairs import AmongMembers
from wattbid.mechanisms.clearing import checked_clear, checked_clear_batch, has_drawn

_TOLERANCE = 1e-6  # of a book's largest amount; less may be a solver's slack
_ROUNDING = 1e-12  # of the batch's total, since a running sum passes through all its books
_JITTER = 1e-7
_MARGIN = 100  # tolerances, which is well above what the jitter moves
_BOOKS_SHAKEN = 6
_SHAKES = 32
# If both methods draw from one distribution, a given figure of `clear_batch` lies outside the range
# of `clear` in 24 shakes with a chance of about 1e-10, and in 16 with one of about 1e-6.
_MOSTLY, _OFTEN = 24, 16


class Difference(NamedTuple):
    """The largest in one book. `participant` is None for the lines' charges."""

    book: int
    participant: str | None
    unit: str
    alone: float
    together: float
    tolerances: float

    def __str__(self) -> str:
        whom = self.participant or "the lines"
        return (
            f"clear_batch gives {whom} {self.together:z.7g} {self.unit} where clear gives "
            f"{self.alone:z.7g}"
        )


def has_own_batches(rule: Mechanism) -> bool:
    return type(rule).clear_batch is not Mechanism.clear_batch


def differences(
    batch: OrderBatch, outcomes: BatchOutcome, alone: Mapping[int, Outcome]
) -> list[Difference]:
    """`alone` has what `clear` gave some of the books. Who is paired with whom does not count."""
    members, found = partition_of(batch).members, []
    for_kwh, for_money = _tolerances(batch, outcomes)
    for number, outcome in alone.items():
        own, charges = members[number], outcomes.line_charges[number : number + 1]
        for names, unit, one, other, tolerance in (
            (outcome.ids, "kWh", outcome.kwh, outcomes.kwh[own], for_kwh),
            (outcome.ids, "in money", outcome.money, outcomes.money[own], for_money),
            ((None,), "in charges", np.array([outcome.line_charges]), charges, for_money),
        ):
            gaps = abs(one - other) / tolerance[number]
            if gaps.max(initial=0) > 1:
                who = gaps.argmax()
                amounts = float(one[who]), float(other[who]), float(gaps[who])
                found.append(Difference(number, names[who], unit, *amounts))
                break
    return found


def disagreement(rule: Mechanism, found: Difference) -> PluginError:
    return PluginError(
        f"mechanism {rule.name}: clear_batch gives another outcome than clear for the same book "
        f"and seed: {found}. Make them agree, or remove clear_batch."
    )


def check_agreement(
    rule: Mechanism, batch: OrderBatch, outcomes: BatchOutcome, rngs: Rngs, numbers: Iterable[int]
) -> bool:
    """Compare these books of a batch with what `clear` gives them, and tell whether all agree.

    It raises if the two methods are different rules. It only warns if lots, ties or rounding may
    explain the difference, since the batch's outcome is then as right as the other.
    """
    try:
        alone = {number: checked_clear(rule, batch[number], rngs(number)) for number in numbers}
    except InputError as error:
        _warn(f"{str(error).rstrip('.')}. So its clear_batch is used unchecked.")
        return False
    if not (found := differences(batch, outcomes, alone)):
        return True
    largest = sorted(found, key=lambda each: -each.tolerances)[:_BOOKS_SHAKEN]
    suspects = [_Suspect(each, batch, outcomes) for each in largest if each.tolerances > _MARGIN]
    if suspects and (lasting := _beyond_chance(rule, batch, suspects)):
        raise disagreement(rule, lasting)
    _warn(
        f"mechanism {rule.name}: {largest[0]}. They may only draw lots, break ties or round in "
        "other ways, so clear_batch is used, but clear will not replay its outcomes. Make them "
        "agree, or remove clear_batch."
    )
    return False


def other_books(book: OrderBook, count: int, rng: np.random.Generator) -> list[OrderBook]:
    """The book, and then others like it. In a batch of equal books, a mix-up would not show."""
    books, rows = [book], len(book.kwh)
    for _ in range(count - 1):
        kwh = book.kwh * rng.uniform(0.3, 1, rows) * (rng.random(rows) > 0.1)
        books.append(book.replace(kwh=kwh, price=book.price * rng.uniform(0.7, 1, rows)))
    return books


def rearranged(orders: OrderBook, place: Ints, rows: Ints) -> OrderBook:
    """With each participant at its new place in `ids`, and the rows in that order."""
    before = place.argsort()
    tables = {name: AmongMembers(getattr(orders, name), before) for name in orders.tables}
    ids = tuple(orders.ids[who] for who in before.tolist())
    return orders.select(rows, ids=ids, owner=place[orders.owner[rows]], **tables)


def _tolerances(batch: OrderBatch, outcomes: BatchOutcome) -> tuple[Floats, Floats]:
    """For each book, in kWh and in money."""

    def for_each_book(amounts: Floats) -> Floats:
        largest = np.zeros(len(batch))
        np.maximum.at(largest, batch.book_of, abs(amounts))
        return _TOLERANCE * largest + _ROUNDING * float(abs(amounts).sum())

    dearest = np.ones(len(batch))
    np.maximum.at(dearest, batch.book_of_order, abs(batch.orders.price))
    residue = 10 * NEGLIGIBLE_KWH
    return for_each_book(outcomes.kwh) + residue, for_each_book(outcomes.money) + residue * dearest


class _Shaken(NamedTuple):
    """The members of each book have traded names and places, and amounts have moved by a hair."""

    number: int
    batch: OrderBatch
    place: Ints


class _Suspect:
    """One book of a batch, and the range of what `clear` gives it over all shakes."""

    def __init__(self, difference: Difference, batch: OrderBatch, outcomes: BatchOutcome) -> None:
        self.difference, self._number = difference, difference.book
        self._members = partition_of(batch).members[self._number]
        self._sells = batch.orders.sells[self._members]
        self._tolerances = [each[self._number] for each in _tolerances(batch, outcomes)]
        self._alone: list[Floats] = []
        self._outside: list[Bools] = []
        self._draws = False

    def clear_alone(self, rule: Mechanism, shaken: _Shaken) -> None:
        rng = random_stream(shaken.number, "alone", self._number)
        fresh, own = rng.bit_generator.state, partition_of(shaken.batch).place[self._moved(shaken)]
        outcome = checked_clear(rule, shaken.batch[self._number], rng)
        self._draws |= has_drawn(rng, fresh)
        self._alone.append(
            self._figures(outcome.kwh[own], outcome.money[own], outcome.line_charges)
        )

    def compare(self, shaken: _Shaken, cleared: BatchOutcome) -> None:
        own, charges = self._moved(shaken), cleared.line_charges[self._number]
        figures = self._figures(cleared.kwh[own], cleared.money[own], charges)
        low, high = np.min(self._alone, axis=0), np.max(self._alone, axis=0)
        self._outside.append((figures < low - _MARGIN) | (figures > high + _MARGIN))

    def shakes_lacking(self) -> int:
        """In how many more `clear_batch` must differ before chance is ruled out."""
        outside = np.reshape(self._outside, (-1, len(self._alone[0])))
        lacking = _MOSTLY - int(outside.sum(axis=0).max())
        if np.ptp(self._alone, axis=0).max() > _MARGIN:
            return lacking
        # `clear` always gives the same, so there was no tie, and at most a rare lot.
        return min(lacking, _OFTEN - int(outside.any(axis=1).sum())) if self._draws else 0

    def _moved(self, shaken: _Shaken) -> Ints:
        return shaken.place[self._members]

    def _figures(self, kwh: Floats, money: Floats, charges: float) -> Floats:
        """In tolerances: each one's amounts, and the totals, which lots often leave as they are."""
        totals = money[self._sells].sum(), money[~self._sells].sum(), money.sum(), charges
        in_kwh, in_money = np.append(kwh, kwh.sum()), np.append(money, totals)
        return np.append(in_kwh / self._tolerances[0], in_money / self._tolerances[1])


def _beyond_chance(
    rule: Mechanism, batch: OrderBatch, suspects: Sequence[_Suspect]
) -> Difference | None:
    """A difference that remains when all lots are drawn anew and all ties fall at random."""
    with suppress(InputError):  # a shaken book that is refused settles nothing
        for number in range(_SHAKES):
            shaken = _shaken(rule, batch, number)
            for suspect in suspects:
                suspect.clear_alone(rule, shaken)
        for number in range(_SHAKES + 1):
            suspects = [each for each in suspects if each.shakes_lacking() <= _SHAKES - number]
            if sure := [each for each in suspects if each.shakes_lacking() <= 0]:
                return sure[0].difference
            if not suspects:
                break
            shaken = _shaken(rule, batch, number)
            cleared = checked_clear_batch(
                rule, shaken.batch, partial(random_stream, number, "lots")
            )
            for suspect in suspects:
                suspect.compare(shaken, cleared)
    return None


def _shaken(rule: Mechanism, batch: OrderBatch, shake: int) -> _Shaken:
    rng, orders = random_stream(shake, "shake"), batch.orders

    def mixed_within(books: Ints) -> Ints:
        order = np.empty(len(books), np.intp)
        order[books.argsort(kind="stable")] = np.lexsort((rng.random(len(books)), books))
        return order

    # A key goes with a name.
    place = np.arange(len(orders.ids)) if shares_by_key(rule) else mixed_within(batch.book_of)
    rows = mixed_within(batch.book_of_order)
    if (np.diff(orders.owner) >= 0).all():
        rows = rows[place[orders.owner[rows]].argsort(kind="stable")]
    moved, hair = rearranged(orders, place, rows), rng.uniform(-_JITTER, _JITTER, (2, len(rows)))
    price = moved.price + hair[1] * np.where(moved.price == 0, 1, moved.price)
    moved = moved.replace(ids=orders.ids, kwh=moved.kwh * (1 + hair[0]), price=price)
    return _Shaken(shake, batch_over(partition_of(batch), moved), place)


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=3)
