"""What a cartel gains, who pays for it, and whether learners form one by themselves."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from wattbid._arrays import NEGLIGIBLE_KWH
from wattbid._progress import Listener, in_stretch, silent
from wattbid._settings import label_of
from wattbid.errors import InputError, InputWarning
from wattbid.experiments.choosing import choose_for_town, refuse_model
from wattbid.experiments.incentives.auction import Auction
from wattbid.experiments.incentives.cartels.findings import Collusion
from wattbid.experiments.incentives.cartels.groups import Group, group_named
from wattbid.experiments.incentives.cartels.learning import check_learners, learned_by
from wattbid.experiments.incentives.cartels.on_a_book import cartel_on
from wattbid.experiments.incentives.cartels.price_games import Learners
from wattbid.experiments.incentives.effort import Effort
from wattbid.experiments.incentives.limits import check_size
from wattbid.experiments.workers import in_parallel
from wattbid.mechanisms import MECHANISMS
from wattbid.mechanisms.base import Mechanism, shares_by_key
from wattbid.mechanisms.books.kinds import Book
from wattbid.mechanisms.books.orders import OrderBook
from wattbid.readers.book_schema import book_from_dict
from wattbid.readers.books import as_book

if TYPE_CHECKING:
    import pandas as pd

    from wattbid.model import MarketModel
    from wattbid.scenario.loading import ScenarioSource
    from wattbid.scenario.settings import Scenario

type _Job = Callable[[Listener], dict[str, Any]]


def collusion(
    mechanism: Mechanism | str | Mapping[str, Any] = "vcg",
    /,
    *,
    group: str | Sequence[str],
    town: "ScenarioSource | None" = None,
    model: "type[MarketModel] | None" = None,
    book: "Book | pd.DataFrame | Mapping[str, Any] | str | PathLike[str] | None" = None,
    learn: bool = False,
    effort: float = 1,
    seed: int | None = None,
    progress: Callable[[int, int], object] | None = None,
    **settings: Any,
) -> Collusion:
    """Find a group's best joint lie, by price and by quantity, while all others tell the truth.

    Args:
        mechanism: Its name, an instance, or a dict of `name` and settings.
        group: A list of ids, "generators", or "sellers" for whoever sells in an auction.
        town: A scenario to search in. With no book either, it is rural3.
        book: A book to search in, in any form that `clear` takes.
        model: A subclass of `MarketModel` that runs the town.
        learn: Whether the members also play as independent Q-learners, in 50 runs.
        effort: A factor on the lies that are tried, and on the periods for which learners explore.
        seed: Decides the draws, and is the town's seed too.
        progress: Called with the work done and the work in all.
        **settings: The mechanism's settings, and the town's.

    Returns:
        A `Collusion`.
    """
    chosen, advance = Effort(seed=seed or 0, effort=effort), progress or silent
    if book is None:
        seeded = settings if seed is None else settings | {"seed": seed}
        rules, scenario = choose_for_town([mechanism], town or "rural3", seeded, model)
        return in_town(scenario, rules, group, learn, chosen.effort, advance)[0]
    refuse_model(model)
    if town is not None:
        raise InputError("give either a town or a book, not both.")
    rules = [MECHANISMS.create(mechanism, **settings)]
    return on_book(as_book(book), rules, group, learn, chosen, advance)[0]


def on_book(
    book: Book,
    rules: Sequence[Mechanism],
    given: str | Sequence[str],
    learn: bool,
    chosen: Effort,
    progress: Listener,
) -> list[Collusion]:
    check_size(len(book.ids))
    # Through JSON, so that what is searched is exactly what a reported book can hold.
    book = book_from_dict(book.to_dict())
    group = group_named(given, book.ids, book.sells, generators=None)
    learners = _learners_on(book, group) if learn else []
    return _each(
        [partial(_on_book, book, rule, group, learners, chosen) for rule in rules], rules, progress
    )


def in_town(
    scenario: "Scenario",
    rules: Sequence[Mechanism],
    given: str | Sequence[str],
    learn: bool,
    effort: float,
    progress: Listener,
) -> list[Collusion]:
    from wattbid.experiments.incentives.cartels.in_a_town import cautions_for, collusion_in
    from wattbid.scenario.loading import load_scenario

    towns = [load_scenario(scenario, mechanism=rule) for rule in rules]
    for caution in dict.fromkeys(caution for town in towns for caution in cautions_for(town)):
        warnings.warn(caution, InputWarning, stacklevel=3)
    return _each(
        [partial(collusion_in, town, given, learn, effort) for town in towns], rules, progress
    )


def _each(jobs: Sequence[_Job], rules: Sequence[Mechanism], progress: Listener) -> list[Collusion]:
    """Several mechanisms share out the machine's cores."""
    if len(jobs) == 1:
        fields = [jobs[0](in_stretch(progress, 0, 100))]
    else:
        fields = in_parallel([partial(job, silent) for job in jobs], in_stretch(progress, 0, 100))
    found = [Collusion(mechanism=rule, **own) for rule, own in zip(rules, fields, strict=True)]
    for caution in (caution for each in found for caution in _cautions_on(each)):
        warnings.warn(caution, InputWarning, stacklevel=4)
    return found


def _cautions_on(found: Collusion) -> Iterator[str]:
    name = label_of(found.mechanism)
    if shares_by_key(found.mechanism):
        yield f"{name} shares by meters and tariffs, which its members could not really misreport."
    if found.unbounded:
        yield (
            f"under {name}, the group would gain still more by prices beyond those that were "
            "searched, so its figure is only a floor."
        )


def _on_book(
    book: Book,
    rule: Mechanism,
    group: Group,
    learners: Sequence[Learners],
    chosen: Effort,
    progress: Listener,
) -> dict[str, Any]:
    if not learners:
        return cartel_on(book, rule, group, chosen, progress)
    fields = cartel_on(book, rule, group, chosen, in_stretch(progress, 0, 5))
    return fields | learned_by(learners, rule, chosen, in_stretch(progress, 5, 100))


def _learners_on(book: Book, group: Group) -> list[Learners]:
    if not isinstance(book, OrderBook):
        raise InputError(f"learners play on books of orders, not of kind {book.kind!r}.", "learn")
    members = group.members[book.total_kwh[group.members] >= NEGLIGIBLE_KWH]
    if len(np.unique(sells := book.sells[members])) > 1:
        raise InputError("learners must be all sellers or all buyers. Name one side.", "group")
    markets = [Learners([Auction(truth=book, report=book)], members, bool(sells.all()))]
    check_learners(markets)
    return markets
