"""Making a counterexample small and round while it still stands."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from math import ceil, floor, log10

from wattbid.errors import InputError
from wattbid.experiments.audit.cases import Case
from wattbid.experiments.audit.kind import Entry
from wattbid.experiments.audit.referee import unless_refused

type _Stands = Callable[[Case], bool]

_MOST_ROUNDS = 4


def shrink(case: Case, stands: _Stands) -> Case:
    def still_stands(candidate: Case) -> bool:
        with unless_refused():
            possible = case.kind.is_possible(candidate.truth, candidate.report, candidate.names)
            return possible and stands(candidate)
        return False

    for _ in range(_MOST_ROUNDS):
        before = case
        for step in _moderate, _drop_participants, _drop_parts, _round_numbers:
            case = step(case, still_stands)
        if case is before:
            break
    return case


def _moderate(case: Case, stands: _Stands) -> Case:
    """A quote far from all others is harder to believe, and seldom needed."""
    milder = (case.within_prices(slack) for slack in (0.0, 0.25))
    return next((each for each in milder if each is case or stands(each)), case)


def _drop_participants(case: Case, stands: _Stands) -> Case:
    """In halves, then quarters and so on, so that a large book takes few tries."""
    size = len(case.truth.ids)
    while size > 1:
        size = ceil(size / 2)
        others = [id_ for id_ in case.truth.ids if id_ not in case.names]
        for start in range(0, len(others), size):
            gone = set(others[start : start + size])
            truth, report = (case.kind.without(book, gone) for book in (case.truth, case.report))
            if stands(smaller := replace(case, truth=truth, report=report)):
                case = smaller
    return case


def _drop_parts(case: Case, stands: _Stands) -> Case:
    while simpler := next(filter(stands, case.simpler()), None):
        case = simpler
    return case


def _round_numbers(case: Case, stands: _Stands) -> Case:
    """Equal numbers first move together, since a tie may be the whole point."""
    kind = case.kind
    for together in True, False:
        true, told = kind.numbers(case.truth), kind.numbers(case.report)
        groups: dict[object, tuple[float, list[Entry], list[Entry]]] = {}
        for book, numbers in enumerate((true, told)):
            for entry, value in numbers.items():
                key = (entry.what if together else entry), value
                groups.setdefault(key, (value, [], []))[1:][book].append(entry)
        for value, in_truth, in_report in groups.values():
            for rounder in _rounder(value):
                with suppress(InputError):
                    truth = kind.changed(case.truth, dict.fromkeys(in_truth, rounder))
                    report = kind.changed(case.report, dict.fromkeys(in_report, rounder))
                    if stands(candidate := replace(case, truth=truth, report=report)):
                        case = candidate
                        break
    return case


def _rounder(value: float) -> Iterator[float]:
    """Neighbours with fewer decimals, the roundest first. A whole number is round enough."""
    tried = {0.0}
    for decimals in range(6 - min(floor(log10(abs(value) or 1)), 0)):
        if value == round(value, decimals):
            return
        unit = 10**decimals
        for near in round(value, decimals), floor(value * unit) / unit, ceil(value * unit) / unit:
            if near not in tried:
                tried.add(near)
                yield near
