"""An audit from start to end: which books, which claims, and how long to search."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from math import inf, sqrt
from os import PathLike
from typing import TYPE_CHECKING, Any, NamedTuple

from pydantic import Field

from wattbid._arrays import random_stream
from wattbid._progress import silent
from wattbid._settings import Settings
from wattbid.errors import InputError, InputWarning, PluginError, RefusedBookError
from wattbid.experiments.audit.batches import BatchSearch
from wattbid.experiments.audit.cases import Case
from wattbid.experiments.audit.costs import measure_costs
from wattbid.experiments.audit.kinds import KINDS
from wattbid.experiments.audit.limits import is_claimed, left_out_in_words, scope, untried
from wattbid.experiments.audit.order_books import Ranges
from wattbid.experiments.audit.referee import KEEPS_STATE, Referee, StatefulError
from wattbid.experiments.audit.report import NO_BATCHES, Audit, Counterexample, Verdict
from wattbid.experiments.audit.search import Search
from wattbid.experiments.audit.shelf import Shelf
from wattbid.experiments.audit.sizes import measure_size
from wattbid.experiments.audit.suspicions import Suspicions
from wattbid.mechanisms import MECHANISMS
from wattbid.mechanisms.agreement import has_own_batches
from wattbid.mechanisms.base import Mechanism, is_built_in
from wattbid.mechanisms.books.kinds import Book
from wattbid.readers.books import as_book

if TYPE_CHECKING:
    import pandas as pd

    from wattbid.scenario.loading import ScenarioSource

_TRIES_PER_GENERATED_BOOK = 16
_TRIES_IN_A_RACE = 12  # for each book
_FEWEST_DRAWS = 50
_SMALL_BOOK = 100  # numbers; beyond that, a clearing takes noticeably longer
_BOOKS_IN_BATCHES = 40, 150  # the fewest and the most
_BOOKS_FOR_SIZES = 2, 10
_TRIALS_PER_BOOK = 20, 100  # for batches, and for sizes
# A plug-in's audit aims at a minute. The rest of it is for judging suspects.
_SECONDS_FOR_TRIALS, _SECONDS_FOR_BATCHES, _SECONDS_FOR_SIZES = 36, 6, 10


class _Plan(NamedTuple):
    """The parts of the trials, and of the time, that a property gets: unclaimed, and claimed."""

    part_of_trials: tuple[float, float]
    part_of_time: tuple[float, float]
    draws: int
    sought: str = "gain"


_PLANS = {
    "truthful": _Plan((1.0, 1.0), (4, 12), 1000),
    "individually_rational": _Plan((0.5, 0.5), (1, 2), 1000, "loss"),
    "budget_balanced": _Plan((0.1, 0.1), (1, 2), 1000, "deficit"),
    "efficient": _Plan((0.1, 0.1), (1, 2), 400, "waste"),
    "other_lies": _Plan((0.25, 0.25), (1, 1), 400),
    "collusion": _Plan((0.25, 1.0), (1, 8), 400),
    "false_names": _Plan((0.25, 1.0), (1, 8), 400),
}


class _Effort(Settings):
    seed: int = Field(ge=0)
    trials: int | None = Field(ge=1, le=10**9)


def audit(
    mechanism: Mechanism | str | Mapping[str, Any] = "vcg",
    /,
    book: "Book | pd.DataFrame | Mapping[str, Any] | str | PathLike[str] | None" = None,
    *,
    town: "ScenarioSource | None" = None,
    trials: int | None = None,
    ranges: Mapping[str, Any] | None = None,
    seed: int = 0,
    progress: Callable[[int, int], object] | None = None,
    **settings: Any,
) -> Audit:
    """Search for counterexamples to a mechanism's claims.

    Args:
        mechanism: Its name, an instance, or a dict of `name` and settings.
        book: A book to search in, in any form that `clear` takes. By default, books are generated.
        town: A scenario to take the books from instead.
        trials: The number of lies to try; the other properties get a part of that each. The default
            suits the kind and size of the books, and is lowered for a slow plug-in.
        ranges: For generated order books: the least and the most of any of "prices", "kwh" and
            "traders", such as `{"kwh": (0.01, 0.5)}`.
        seed: Decides the books, the lies and the mechanism's draws.
        progress: Called with the trials done and the trials in all.
        **settings: The mechanism's settings.

    Returns:
        An `Audit`, with a verdict for each property.
    """
    effort = _Effort(seed=seed, trials=trials)
    rule = MECHANISMS.create(mechanism, **settings)
    if book is not None and town is not None:
        raise InputError("audit either a book or a town, not both.")
    given, limits = None, Ranges(**ranges or {})
    if limits != Ranges() and (book is not None or town is not None):
        raise InputError("ranges are for generated books. Leave them out with a book or a town.")
    if book is not None:
        given = [as_book(book)]
    elif town is not None:
        from wattbid.experiments.audit.towns import books_of_town

        given = books_of_town(town, rule)
    return _Auditor(rule, given, effort, limits).run(progress or silent)


class _Auditor:
    def __init__(
        self, rule: Mechanism, given: Sequence[Book] | None, effort: _Effort, ranges: Ranges
    ) -> None:
        self._rule, self._seed, self._referee = rule, effort.seed, Referee(rule)
        self._shelf = shelf = Shelf(rule, given, ranges, effort.seed)
        # Some built-in rules use compiled solvers, and their audits must not depend on a clock.
        if not is_built_in(rule):
            self._referee.costs = measure_costs(rule, shelf.growing(), shelf.may_limit)
            shelf.largest = self._referee.costs.largest
        self._check_some_book_is_taken()
        self._trials = effort.trials or self._default_trials()
        self._in_haste = not effort.trials  # those that the user chose are all made
        self._left_out: set[str] = set()

    def run(self, progress: Callable[[int, int], object]) -> Audit:
        try:
            verdicts: dict[str, Any] = self._with_sizes(self._verdicts(progress))
            batches = self._batch_verdict()
        except StatefulError as error:
            warnings.warn(f"{error} Nothing was judged.", InputWarning, stacklevel=3)
            return self._unjudged()
        left_out = left_out_in_words(self._left_out, self._referee.costs, self._trials)
        return Audit(mechanism=self._rule, batches=batches, left_out=left_out, **verdicts)

    def _unjudged(self) -> Audit:
        blank = Verdict(claimed=False, trials=0, counterexample=None, obstacle=KEEPS_STATE)
        verdicts: dict[str, Any] = {
            key: replace(blank, claimed=self._claims(key)) for key in _PLANS
        }
        return Audit(mechanism=self._rule, keeps_state=True, batches=blank, **verdicts)

    def _claims(self, key: str) -> bool:
        return is_claimed(key, self._rule.claims)

    def _after(self, seconds: float) -> float:
        """For batches and sizes. They are no trials, so more of those only stretches their time."""
        stretch = 1 if self._in_haste else max(self._trials / 1000, 1)
        return self._referee.spent + seconds * stretch

    def _verdicts(self, progress: Callable[[int, int], object]) -> dict[str, Verdict]:
        parts = {key: plan.part_of_trials[self._claims(key)] for key, plan in _PLANS.items()}
        limits = {key: max(round(self._trials * part), 1) for key, part in parts.items()}
        times = {key: plan.part_of_time[self._claims(key)] for key, plan in _PLANS.items()}
        total, done, verdicts = sum(limits.values()), 0, {}

        def advance(trials: int) -> None:
            progress(done + trials, total)

        # The longest search comes last, and gets the time that the others have not needed.
        for key in sorted(_PLANS, key=times.__getitem__):
            share = times[key] / sum(times[other] for other in _PLANS if other not in verdicts)
            left = max(_SECONDS_FOR_TRIALS - self._referee.spent, _SECONDS_FOR_TRIALS / 2)
            draws = round(_PLANS[key].draws * max(KINDS[k].draws_share for k in self._rule.books))
            draws, seconds = max(draws, _FEWEST_DRAWS), share * left if self._in_haste else inf
            search = Search(self._referee, self._seed, limits[key], draws, advance, seconds)
            found = search.run(self._batches(key, limits[key])) or self._race(key, search)
            self._referee.check_repeatable()
            advance(limits[key])
            done += limits[key]
            self._left_out |= set() if found else search.left_out
            verdicts[key] = Verdict(
                claimed=self._claims(key),
                trials=search.trials,
                counterexample=found,
                scope=scope(key, self._rule.claims),
                sought=_PLANS[key].sought,
                untried=untried(key, self._rule.claims, self._shelf.kinds),
            )
        return verdicts

    def _batches(self, key: str, limit: int) -> Iterator[Iterator[Case]]:
        rng, claims = random_stream(self._seed, f"audit {key}"), self._rule.claims
        if key == "other_lies" and not scope("truthful", claims):
            return
        tries = _TRIES_PER_GENERATED_BOOK
        if given := self._shelf.given:
            # More than each book's share, since some tries repeat earlier ones.
            tries = max(4 * limit // len(given), tries)
        rounds = [(getattr(Suspicions, key), tries, 10 * limit)]
        if key == "collusion" and not claims.group_truthful:  # a pair is the easiest to read
            few = max(tries // 8, 4) if given else tries
            rounds.insert(0, (Suspicions.pairs, few, max(limit // (2 * tries), 1)))
        for cases, tries, most in rounds:
            for book in self._shelf.books(key, most):
                yield filter(self._fits, cases(Suspicions(self._referee, book, claims, tries, rng)))

    def _race(self, key: str, search: Search) -> Counterexample | None:
        if key != "truthful" and not (self._claims(key) and _PLANS[key].sought == "gain"):
            return None
        rng, claims = random_stream(self._seed, f"race for {key}"), self._rule.claims
        given = self._shelf.given
        tries = max(_TRIES_IN_A_RACE, 60 // len(given)) if given else _TRIES_IN_A_RACE

        def cases(book: Book, names: list[str]) -> Iterator[Case]:
            suspicions = Suspicions(self._referee, book, claims, tries, rng, names)
            return filter(self._fits, getattr(suspicions, key)())

        return search.run_race(self._shelf.small(f"a race for {key}", self._trials), cases)

    def _fits(self, case: Case) -> bool:
        """A split may go somewhat beyond the size that a slow mechanism's books keep to."""
        return case.kind.size(case.report) <= 1.5 * self._shelf.largest

    def _with_sizes(self, verdicts: dict[str, Verdict]) -> dict[str, Verdict]:
        refuted = [key for key, verdict in verdicts.items() if verdict.refuted]
        fewest, most = _BOOKS_FOR_SIZES
        books = self._shelf.typical(min(max(self._trials // _TRIALS_PER_BOOK[1], fewest), most))
        end = self._after(_SECONDS_FOR_SIZES)
        for number, key in enumerate(refuted):
            spent = self._referee.spent
            until = spent + (end - spent) / (len(refuted) - number)
            size, cut_short = measure_size(self._referee, key, books, self._seed, until)
            verdicts[key] = replace(verdicts[key], **size)
            if cut_short:
                self._left_out.add("sizes")
        return verdicts

    def _batch_verdict(self) -> Verdict:
        if not has_own_batches(self._rule):
            return NO_BATCHES
        fewest, most = _BOOKS_IN_BATCHES
        books = self._shelf.for_batches(min(max(self._trials // _TRIALS_PER_BOOK[0], fewest), most))
        search = BatchSearch(self._referee, self._seed, self._after(_SECONDS_FOR_BATCHES))
        verdict = search.run(books)
        if search.cut_short and not verdict.refuted:
            self._left_out.add("batches")
        return verdict

    def _check_some_book_is_taken(self) -> None:
        """Or else every search would end in no trials, and no reason."""
        refusal = None
        for book in self._shelf.books("a first look", 200):
            try:
                self._referee.clear(book, self._seed)
            except PluginError:
                raise
            except InputError as error:
                refusal = error
            else:
                return
        raise RefusedBookError(str(refusal))

    def _default_trials(self) -> int:
        if not (given := self._shelf.given):
            return min(KINDS[kind].default_trials for kind in self._rule.books)
        kind = KINDS[given[0].kind]
        size = max(len(kind.numbers(book)) for book in given)
        return max(round(kind.default_trials / sqrt(max(size / _SMALL_BOOK, 1))), 100)
