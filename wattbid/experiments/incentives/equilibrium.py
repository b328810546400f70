"""What a market is worth once everyone bids strategically."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from os import PathLike
from typing import TYPE_CHECKING, Any

from pydantic import Field

from wattbid._progress import Listener, in_part, silent
from wattbid.errors import InputError, InputWarning
from wattbid.experiments.choosing import choose_for_town, refuse_model, rules_that_take
from wattbid.experiments.incentives import model_market
from wattbid.experiments.incentives.effort import Effort
from wattbid.experiments.incentives.game import Traders
from wattbid.experiments.incentives.learned import findings
from wattbid.experiments.incentives.learned.findings import LearnedEquilibrium
from wattbid.experiments.incentives.model_market import Equilibrium
from wattbid.experiments.incentives.starts import STARTS
from wattbid.experiments.workers import Crew
from wattbid.mechanisms import MECHANISMS
from wattbid.mechanisms.base import Mechanism
from wattbid.mechanisms.books.kinds import Book
from wattbid.mechanisms.books.orders import OrderBook
from wattbid.mechanisms.common.optimum import best_gains

if TYPE_CHECKING:
    import pandas as pd

    from wattbid.model import MarketModel
    from wattbid.scenario.loading import ScenarioSource
    from wattbid.scenario.settings import Scenario

USUAL_MARKET = {"buyers": 4, "sellers": 4, "values": (8, 32), "costs": (8, 32)}


class Asked(Effort):
    """Each of the `searches` is from another start."""

    searches: int = Field(ge=1, le=len(STARTS))


class _NotGiven(int):
    """A seed of 0 that leaves a town's own seed as it is."""


_NO_SEED = _NotGiven(0)


def equilibrium(
    mechanism: Mechanism | str | Mapping[str, Any] = "uniform",
    /,
    *,
    town: "ScenarioSource | None" = None,
    model: "type[MarketModel] | None" = None,
    book: "Book | pd.DataFrame | Mapping[str, Any] | str | PathLike[str] | None" = None,
    buyers: int = 4,
    sellers: int = 4,
    values: Sequence[float] | str = (8, 32),
    costs: Sequence[float] | str = (8, 32),
    searches: int = 3,
    effort: float = 1,
    seed: int = _NO_SEED,
    progress: Callable[[int, int], object] | None = None,
    **settings: Any,
) -> Any:
    """Find how all would bid, such that nobody gains much by bidding otherwise.

    In a town or on a book, the agents learn limit prices and quantities by playing each other. With
    neither, it finds the bid curves of a model market, in which each trader has 1 kWh and knows
    only its own true price. A side whose range is a single number then tells the truth.

    Args:
        mechanism: Its name, an instance, or a dict of `name` and settings.
        town: A built-in scenario's name, the path of a scenario file, or a `Scenario`.
        book: An order book, in any form that `clear` takes.
        model: A subclass of `MarketModel` that runs the town. Without `town`, that is rural3.
        buyers, sellers: In the model market, how many there are.
        values, costs: There, the lowest and the highest. True prices are uniform between them.
        searches: How many to make: from the truth, from low prices, and from high ones. The
            first gives the figures, and all give their `ranges`.
        effort: A factor on the rounds and draws.
        seed: Decides the draws. If it is given, it is the town's seed too.
        progress: Called with the work done and the work in all.
        **settings: The mechanism's settings, and the town's.

    Returns:
        A `LearnedEquilibrium` for a town or a book, and otherwise an `Equilibrium`. Look at its
        `converged` before you use it.
    """
    market = {"buyers": buyers, "sellers": sellers, "values": values, "costs": costs}
    asked, advance = Asked(seed=seed, effort=effort, searches=searches), progress or silent
    if book is not None:
        refuse_model(model)
    elif model is not None and town is None:
        town = "rural3"
    check_one_place(town, book, market)
    if town is not None:
        seeded = settings if seed is _NO_SEED else settings | {"seed": seed}
        rules, scenario = choose_for_town([mechanism], town, seeded, model)
        return in_town(scenario, rules, asked, advance)[0]
    rules = [MECHANISMS.create(mechanism, **settings)]
    if book is not None:
        from wattbid.readers.books import as_book

        read = as_book(book)
        return on_book(read, rules_for(read, rules), asked, advance)[0]
    return in_model_market(market, rules, asked, advance)[0]


def check_one_place(town: object, book: object, market: Mapping[str, Any]) -> None:
    if town is not None and book is not None:
        raise InputError("give either a town or a book, not both.")
    if town is None and book is None:
        return
    for name, usual in USUAL_MARKET.items():
        if getattr(Traders(**market), name) != usual:
            raise InputError("is for the model market, not a town or a book. Leave it out.", name)


def rules_for(
    book: Book, rules: Sequence[Mechanism], leave_out: Callable[[InputError], None] | None = None
) -> list[Mechanism]:
    """Those that take the book, if it is one that has an equilibrium to find."""
    if not isinstance(book, OrderBook):
        raise InputError(
            f"an equilibrium is found for books of orders, not of kind {book.kind!r}. "
            "`regret` takes any kind."
        )
    if not best_gains(book) > 0:
        raise InputError("nobody can gain from trade in this book. Give it a bid above an ask.")
    return rules_that_take(book, rules, leave_out)


def in_town(
    scenario: "Scenario", rules: Sequence[Mechanism], asked: Asked, progress: Listener
) -> list[LearnedEquilibrium]:
    from wattbid.experiments.incentives.learned.in_a_town import cautions_for, equilibrium_in
    from wattbid.scenario.loading import load_scenario

    towns = [load_scenario(scenario, mechanism=rule) for rule in rules]
    _warn(list(dict.fromkeys(caution for town in towns for caution in cautions_for(town))))
    with closing(Crew()) as crew:
        found = [
            equilibrium_in(
                town, asked.effort, asked.searches, crew, in_part(progress, n, len(towns))
            )
            for n, town in enumerate(towns)
        ]
    _warn([findings.why_not_converged(each) for each in found if not each.converged])
    return found


def on_book(
    book: Book, rules: Sequence[Mechanism], asked: Asked, progress: Listener
) -> list[LearnedEquilibrium]:
    from wattbid.experiments.incentives.learned.on_a_book import equilibrium_on

    assert isinstance(book, OrderBook)
    with closing(Crew()) as crew:
        found = [
            equilibrium_on(
                book, rule, asked, asked.searches, crew, in_part(progress, n, len(rules))
            )
            for n, rule in enumerate(rules)
        ]
    _warn([findings.why_not_converged(each) for each in found if not each.converged])
    return found


def in_model_market(
    market: Mapping[str, Any], rules: Sequence[Mechanism], asked: Asked, progress: Listener
) -> list[Equilibrium]:
    with closing(Crew()) as crew:
        found = model_market.equilibria(rules, market, asked, asked.searches, crew, progress)
    _warn([model_market.why_not_converged(each) for each in found if not each.converged])
    return found


def _warn(messages: Sequence[str]) -> None:
    for message in messages:
        warnings.warn(message, InputWarning, stacklevel=4)
