"""Finding, among many cases, the one that gains most surely over a mechanism's draws."""

from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from wattbid.experiments.audit.cases import Case
from wattbid.experiments.audit.kind import BROKEN_PROMISE
from wattbid.experiments.audit.referee import Referee, unless_refused
from wattbid.mechanisms.books.kinds import Book

_ROUNDS = 4
_KEPT = 3  # one in so many goes on to the next round
_FIRST_DRAWS = 12
READINGS_OF_A_STARTER = _ROUNDS * _FIRST_DRAWS  # on average
_DRAWS_OF_A_LOOK = 30
_PROMISING = 1.4  # standard errors


def left_to_chance(referee: Referee, book: Book, first_seed: int) -> list[str]:
    """Those whose utility depends on a draw that the mechanism does not list as a lottery."""
    seen = []
    with unless_refused():
        tolerance = referee.tolerance(book, first_seed)
        for seed in range(first_seed, first_seed + _DRAWS_OF_A_LOOK):
            clearing = referee.clear(book, seed)
            if not clearing.by_chance or not clearing.outcome.kwh.any():
                break
            seen.append(clearing.utilities(book))
            varies = abs(seen[-1] - seen[0]) > tolerance
            if np.any(varies):
                return [book.ids[who] for who in np.flatnonzero(varies)]
    return []


def race(
    referee: Referee, cases: Sequence[Case], fresh_seeds: Callable[[int], int]
) -> Iterator[Case]:
    """Successive halving: each round gives ever more draws to ever fewer cases.

    A small tilt shows in few draws, so one seed, or a few dozen, would pass over it. This gives the
    best two, if they look promising. They were picked by luck too, and need fresh seeds.
    """
    amounts: dict[Case, list[tuple[float, ...]]] = {case: [] for case in cases}
    scores: dict[Case, float] = {}
    for turn in range(_ROUNDS):
        draws = _FIRST_DRAWS * _KEPT**turn
        for truth, own in _by_book(cases).items():
            first = fresh_seeds(draws)
            with unless_refused():
                for seed in range(first, first + draws):  # so that the truth is cleared once
                    own = [case for case in own if not _hopeless(amounts[case])]
                    for case in own:
                        amounts[case].append(case.read(referee, seed).amounts)
                tolerance = referee.tolerance(truth, first)
                scores |= {case: _score(amounts[case], tolerance) for case in own}
        alive = [case for case in cases if scores.get(case, -1) >= 0]
        alive = [case for case in alive if not _hopeless(amounts[case])]
        cases = sorted(alive, key=lambda case: -scores[case])[: -(-len(cases) // _KEPT)]
    return (case for case in cases[:2] if scores[case] > _PROMISING)


def _by_book(cases: Iterable[Case]) -> dict[Book, list[Case]]:
    grouped: dict[Book, list[Case]] = {}
    for case in cases:
        grouped.setdefault(case.truth, []).append(case)
    return grouped


def _hopeless(amounts: Sequence[tuple[float, ...]]) -> bool:
    return bool(amounts) and amounts[-1][0] < BROKEN_PROMISE / 1e50


def _score(readings: Sequence[tuple[float, ...]], tolerance: float) -> float:
    """The mean in standard errors, of the amount that does worst."""
    amounts = np.clip(readings, BROKEN_PROMISE, -BROKEN_PROMISE)
    amounts[abs(amounts) <= tolerance] = 0
    error = np.maximum(amounts.std(axis=0), tolerance) / len(amounts) ** 0.5
    return float((amounts.mean(axis=0) / error).min())
