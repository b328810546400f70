"""An audit from start to end: which books, which claims, and how long to search."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from math import sqrt
from os import PathLike
from typing import TYPE_CHECKING, Any, NamedTuple

from pydantic import Field

from wattbid._arrays import random_stream
from wattbid._progress import silent
from wattbid._settings import Settings
from wattbid.errors import InputError, InputWarning, PluginError, RefusedBookError
from wattbid.experiments.audit.cases import Case
from wattbid.experiments.audit.kinds import KINDS
from wattbid.experiments.audit.order_books import Ranges
from wattbid.experiments.audit.orders import Orders
from wattbid.experiments.audit.referee import KEEPS_STATE, Referee, StatefulError
from wattbid.experiments.audit.report import Audit, Verdict
from wattbid.experiments.audit.search import Search
from wattbid.experiments.audit.suspicions import Suspicions, covers_splitting
from wattbid.mechanisms import MECHANISMS
from wattbid.mechanisms.base import Claims, Mechanism
from wattbid.mechanisms.books.kinds import Book
from wattbid.mechanisms.books.orders import OrderBook
from wattbid.readers.book_schema import book_from_dict
from wattbid.readers.books import as_book

if TYPE_CHECKING:
    import pandas as pd

    from wattbid.scenario.loading import ScenarioSource

_TRIES_PER_GENERATED_BOOK = 16
_PLAIN_BOOKS = 16
_FEWEST_DRAWS = 50
_SMALL_BOOK = 100  # numbers; beyond that, a clearing takes noticeably longer


class _Plan(NamedTuple):
    part_of_trials: float
    draws: int
    sought: str = "gain"


_PLANS = {
    "truthful": _Plan(1.0, 1000),
    "individually_rational": _Plan(0.5, 1000, "loss"),
    "budget_balanced": _Plan(0.1, 1000, "deficit"),
    "efficient": _Plan(0.1, 400, "waste"),
    "other_lies": _Plan(0.25, 400),
    "collusion": _Plan(0.25, 400),
    "false_names": _Plan(0.25, 400),
}
_ALSO_UNTRIED = {
    "truthful": (),
    "other_lies": (),
    "collusion": ("three or more lying together",),
    "false_names": ("several false names",),
}
_WORDS = {"sell": "sellers' ", "buy": "buyers' ", "price": "prices", "kwh": "quantities"}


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
            suits the kind and size of the books.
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
        if not rule.books or set(rule.books) - KINDS.keys():
            raise PluginError(
                f"mechanism {rule.name}: books must be some of {tuple(KINDS)}, not {rule.books!r}."
            )
        self._ranges, self._kinds = ranges, rule.books if ranges == Ranges() else (OrderBook.kind,)
        if self._kinds[0] not in rule.books:
            raise RefusedBookError(f"ranges are for order books, which {rule.name} does not clear.")
        # Through JSON, so that what is audited is exactly what a counterexample can hold.
        self._given = given and [book_from_dict(book.to_dict()) for book in given]
        self._check_some_book_is_taken()
        self._trials = effort.trials or self._default_trials()

    def run(self, progress: Callable[[int, int], object]) -> Audit:
        try:
            return Audit(mechanism=self._rule, **self._verdicts(progress))
        except StatefulError as error:
            warnings.warn(f"{error} Nothing was judged.", InputWarning, stacklevel=3)
        verdicts: dict[str, Any] = {
            key: Verdict(
                claimed=self._claims(key), trials=0, counterexample=None, obstacle=KEEPS_STATE
            )
            for key in _PLANS
        }
        return Audit(mechanism=self._rule, keeps_state=True, **verdicts)

    def _claims(self, key: str) -> bool:
        return bool(getattr(self._rule.claims, key, False))

    def _verdicts(self, progress: Callable[[int, int], object]) -> dict[str, Any]:
        limits = {
            key: max(round(self._trials * plan.part_of_trials), 1) for key, plan in _PLANS.items()
        }
        total, done, verdicts = sum(limits.values()), 0, {}

        def advance(trials: int) -> None:
            progress(done + trials, total)

        for key, limit in limits.items():
            draws = round(_PLANS[key].draws * max(KINDS[k].draws_share for k in self._rule.books))
            search = Search(self._referee, self._seed, limit, max(draws, _FEWEST_DRAWS), advance)
            found = search.run(self._batches(key, limit))
            self._referee.check_repeatable()
            advance(limit)
            done += limit
            verdicts[key] = Verdict(
                claimed=self._claims(key),
                trials=search.trials,
                counterexample=found,
                scope=_scope(key, self._rule.claims),
                sought=_PLANS[key].sought,
                untried=self._untried(key),
            )
        return verdicts

    def _untried(self, key: str) -> tuple[str, ...]:
        if key not in _ALSO_UNTRIED:
            return ()
        kinds = [self._given[0].kind] if self._given else self._kinds
        lies = [*_ALSO_UNTRIED[key], *(lie for kind in kinds for lie in KINDS[kind].untried)]
        if OrderBook.kind in kinds and (
            key != "truthful" or not covers_splitting(self._rule.claims)
        ):
            lies += ["splitting an order"] * (key != "false_names")
        return (*dict.fromkeys(lies), "lies across several auctions")

    def _batches(self, key: str, limit: int) -> Iterator[Iterator[Case]]:
        rng, claims = random_stream(self._seed, f"audit {key}"), self._rule.claims
        if key == "other_lies" and not _scope("truthful", claims):
            return
        books, tries = self._generated(key, 10 * limit), _TRIES_PER_GENERATED_BOOK
        if given := self._given:
            books = (given[place] for place in rng.permutation(len(given)))
            # More than each book's share, since some tries repeat earlier ones.
            tries = max(4 * limit // len(given), tries)
        for book in books:
            yield getattr(Suspicions(book, claims, tries, rng), key)()

    def _generated(self, purpose: str, most: int) -> Iterator[Book]:
        rng, kinds = random_stream(self._seed, f"books for {purpose}"), self._kinds
        for number in range(most):
            # Plain books come first, since they make the counterexamples that are easiest to read.
            plain = number < _PLAIN_BOOKS and self._ranges == Ranges()
            if isinstance(kind := KINDS[kinds[number % len(kinds)]], Orders) and not plain:
                yield kind.vary(self._rule, rng, self._ranges)
            else:
                yield kind.generate(self._rule, rng)

    def _check_some_book_is_taken(self) -> None:
        """Or else every search would end in no trials, and no reason."""
        refusal = None
        for book in self._given or self._generated("a first look", 200):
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
        if not self._given:
            return min(KINDS[kind].default_trials for kind in self._rule.books)
        kind = KINDS[self._given[0].kind]
        size = max(len(kind.numbers(book)) for book in self._given)
        return max(round(kind.default_trials / sqrt(max(size / _SMALL_BOOK, 1))), 100)


def _scope(key: str, claims: Claims) -> str:
    """What a claim is limited to, in words."""
    if key == "efficient" and claims.one_to_one:
        return "among one-to-one matchings"
    if key != "truthful" or not claims.truthful:
        return ""
    limits = []
    if len(claims.truthful_for) == 1 or len(claims.truthful_in) == 1:
        whose = _WORDS.get(" ".join(claims.truthful_for), "")
        limits.append(whose + _WORDS.get(" ".join(claims.truthful_in), "reports"))
    return ", ".join(limits + ["one order each"] * claims.one_order_each)
