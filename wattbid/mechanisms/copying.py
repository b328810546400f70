"""Clearing many copies of one book, where only what each trades and receives is of interest."""

from collections.abc import Callable
from typing import Any

import numpy as np

from wattbid._arrays import NEGLIGIBLE_KWH, Bools
from wattbid.mechanisms.base import Mechanism
from wattbid.mechanisms.books.copies import Allotted, Copies
from wattbid.mechanisms.clearing import check_book, checked_clear_batch
from wattbid.mechanisms.matching._ama_copies import allot_in_range
from wattbid.mechanisms.matching.ama import Ama
from wattbid.mechanisms.one_sided._copies import allot_lots
from wattbid.mechanisms.one_sided.cma import Cma
from wattbid.mechanisms.one_sided.pma import Pma
from wattbid.mechanisms.one_to_one._copies import allot_matches
from wattbid.mechanisms.one_to_one.vcg import Vcg
from wattbid.mechanisms.one_to_one.vcg_per_bid import VcgPerBid

# By exact class, since a subclass may clear in another way.
_SHORTCUTS: dict[type, Callable[[Any, Copies], Allotted | None]] = {
    Vcg: allot_matches,
    VcgPerBid: allot_matches,
    Pma: allot_lots,
    Cma: allot_lots,
    Ama: allot_in_range,
}
_ORDERS_AT_ONCE = 60_000  # so that the working arrays stay in the processor's cache
_MOST_PARTICIPANTS = 1000  # a shortcut holds tables of all pairs


def clear_copies(rule: Mechanism, copies: Copies) -> Allotted:
    """By `clear_batch`, unless the rule has a shortcut that takes the copy."""
    check_book(rule, copies.book)
    whole, count = Allotted.filled(copies, np.nan), len(copies.lot)
    parts = min(-(-copies.kwh.size // _ORDERS_AT_ONCE), count)
    for part in range(parts):
        own = slice(part * count // parts, (part + 1) * count // parts)
        whole.kwh[own], whole.money[own] = _clear(rule, copies.among(own))
    return whole


def has_shortcut(rule: Mechanism) -> bool:
    return type(rule) in _SHORTCUTS


def takes_shortcut(rule: Mechanism, copies: Copies) -> bool:
    """Whether most of these copies would."""
    quick = _by_shortcut(rule, copies)
    return quick is not None and bool(np.isnan(quick.kwh[:, 0]).mean() < 0.5)


def _clear(rule: Mechanism, copies: Copies) -> Allotted:
    if (allotted := _by_shortcut(rule, copies)) is None:
        return _by_batch(rule, copies)
    if (left := np.isnan(allotted.kwh[:, 0])).any():
        allotted.kwh[left], allotted.money[left] = _by_batch(rule, copies.among(left))
    return allotted


def _by_batch(rule: Mechanism, copies: Copies) -> Allotted:
    outcomes = checked_clear_batch(rule, copies.batch(), lambda n: copies.rngs(int(copies.lot[n])))
    return Allotted(*(each.reshape(len(copies.lot), -1) for each in (outcomes.kwh, outcomes.money)))


def _by_shortcut(rule: Mechanism, copies: Copies) -> Allotted | None:
    """A draw depends on who takes part, so a shortcut takes copies that are alike in that."""
    shortcut, book = _SHORTCUTS.get(type(rule)), copies.book
    if not shortcut or len(book.ids) > _MOST_PARTICIPANTS:
        return None
    taking_part, whole = _taking_part(copies), Allotted.filled(copies, np.nan)
    left = np.ones(len(taking_part), dtype=bool)
    while left.any():
        pattern = taking_part[left.argmax()]
        alike, sells = (taking_part == pattern).all(axis=1), book.sells[pattern]
        left &= ~alike
        if sells.any() and not sells.all():
            if (allotted := shortcut(rule, copies.among(alike))) is None:
                return None
            whole.kwh[alike], whole.money[alike] = allotted
    return whole


def _taking_part(copies: Copies) -> Bools:
    """[copy, participant]"""
    owns = copies.book.owner[:, None] == np.arange(len(copies.book.ids))
    taking_part: Bools = (copies.kwh >= NEGLIGIBLE_KWH).astype(np.float32) @ owns > 0
    return taking_part
