"""How much is to be gained. A counterexample is shrunk to be read, so its amount says little."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, count
from typing import Any

import numpy as np

from wattbid._arrays import random_stream
from wattbid.experiments.audit.cases import EVERYTHING, Case, FalseName, Lie, Split
from wattbid.experiments.audit.groups import GroupLie
from wattbid.experiments.audit.kinds import KINDS
from wattbid.experiments.audit.lies import Liar
from wattbid.experiments.audit.referee import Referee, unless_refused
from wattbid.experiments.audit.suspicions import Suspicions
from wattbid.mechanisms.base import Claims
from wattbid.mechanisms.books.kinds import Book

type _Cases = Callable[[Suspicions], Iterator[Case]]

_TRIES, _MARKUPS, _CLIMBS, _TRIES_OF_A_CLIMB = 16, 24, 4, 4
_MOST_KWH = 3  # times their own, which liars may report in all
_FINALISTS, _FINAL_DRAWS, _FRESH_DRAWS = 4, 2, 12


def measure_size(
    referee: Referee, key: str, books: Sequence[Book], seed: int, until: float
) -> tuple[dict[str, Any], bool]:
    """A verdict's fields: the most found in each book, as a share of the best gains from trade.

    It takes no book that would go far beyond `until`, and tells whether it left any out for that.
    """
    rng, seeds = random_stream(seed, f"size of {key}"), count(seed)
    searches = _searches(key)
    found, at_stake, cut_short = [], 0.0, False
    for book in books:
        if referee.spent + _TRIES * len(searches) * referee.costs.of(book) > until:
            cut_short = True
            break
        with unless_refused():
            referee.clear(book, seed)
            found.append([_most(referee, book, cases, rng, seeds) for cases in searches.values()])
            at_stake += KINDS[book.kind].best_gains(book, Claims())
    if at_stake <= 0:
        return {}, cut_short
    shares = np.maximum(np.sum(found, axis=0) / at_stake, 0).tolist()
    by_group = dict(zip(searches, shares, strict=True)) if key == "collusion" else {}
    return {"size": max(shares), "size_by_group": by_group, "size_books": len(found)}, cut_short


def _searches(key: str) -> dict[str, _Cases]:
    if key == "truthful":
        return {key: lambda of: chain(of.markups(_MARKUPS, "one"), of.truthful())}
    if key == "collusion":
        return {
            "pair": lambda of: chain(of.markups(_MARKUPS, "pair"), of.pairs(GroupLie)),
            "side": lambda of: chain(of.markups(_MARKUPS, "side"), of.sides()),
        }
    return {key: getattr(Suspicions, key)}


def _most(
    referee: Referee, book: Book, cases: _Cases, rng: np.random.Generator, seeds: Iterator[int]
) -> float:
    referee.seed = seed = next(seeds)
    claims = referee.mechanism.claims
    gains = _screened(referee, cases(Suspicions(referee, book, claims, _TRIES, rng)), seed)
    for _ in range(_CLIMBS if any(isinstance(case, Lie) for case in gains) else 0):
        best = max(gains, key=gains.__getitem__)
        gains |= _screened(referee, _further(best, rng), seed)
    ranked = sorted(gains, key=gains.__getitem__, reverse=True)[:_FINALISTS]
    if not ranked or gains[ranked[0]] <= referee.tolerance(book, seed):
        return 0.0
    first = ranked[0].read(referee, seed)
    if not first.by_chance or first.by_lottery:
        return gains[ranked[0]]
    # The best under one seed was lucky, so it is chosen and then measured on others.
    finals = [next(seeds) for _ in range(_FINAL_DRAWS)]
    means = {case: _mean(referee, case, finals) for case in ranked}
    best = max(means, key=means.__getitem__)
    if abs(means[best] - gains[best]) <= referee.tolerance(book, seed):
        return means[best]
    return max(_mean(referee, best, [next(seeds) for _ in range(_FRESH_DRAWS)]), 0.0)


def _further(case: Case, rng: np.random.Generator) -> Iterator[Case]:
    """The same liars, with one more lie on top of theirs."""
    names = [*case.names, *(id_ for id_ in case.report.ids if id_ not in case.truth.ids)]
    about = ("price",) if isinstance(case, FalseName | Split) else EVERYTHING
    liar = Liar(case.report, (), rng)
    for _ in range(_TRIES_OF_A_CLIMB):
        liars = names if rng.random() < 0.6 else [names[rng.integers(len(names))]]
        if changes := liar.draw_together(liars, about):
            report = case.kind.changed(case.report, changes)
            if case.kind.is_possible(case.truth, report, case.names):
                yield replace(case, report=report)


def _is_modest(case: Case) -> bool:
    true, told = (
        sum(
            value
            for entry, value in case.kind.numbers(book).items()
            if entry.what == "kwh"
            and (entry.owner in case.names or entry.owner not in case.truth.ids)
        )
        for book in (case.truth, case.report)
    )
    return told <= _MOST_KWH * true


def _screened(referee: Referee, cases: Iterable[Case], seed: int) -> dict[Case, float]:
    gains = {}
    # Under some rules a liar gains whatever it dares to report, so reports need bounds.
    for drawn in filter(_is_modest, cases):
        with unless_refused():
            case, amounts = drawn.within_prices().screened(referee, seed)
            gains[case] = amounts[0] if min(amounts) > 0 else 0.0
    return gains


def _mean(referee: Referee, case: Case, seeds: Sequence[int]) -> float:
    return float(np.mean([case.read(referee, seed).amounts[0] for seed in seeds]))
