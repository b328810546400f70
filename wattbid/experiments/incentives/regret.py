"""How much an agent gains by lying while all others tell the truth, or keep to a strategy."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from os import PathLike
from typing import TYPE_CHECKING, Any

from wattbid._progress import Listener, in_part, silent
from wattbid.errors import InputError, InputWarning
from wattbid.experiments.choosing import choose_for_town, refuse_model
from wattbid.experiments.incentives.book_regret import regret_on
from wattbid.experiments.incentives.effort import Effort
from wattbid.experiments.incentives.findings import Regret
from wattbid.mechanisms import MECHANISMS
from wattbid.mechanisms.base import Mechanism
from wattbid.mechanisms.books.kinds import Book
from wattbid.readers.books import as_book

if TYPE_CHECKING:
    import pandas as pd

    from wattbid.model import MarketModel
    from wattbid.scenario.loading import ScenarioSource
    from wattbid.scenario.settings import Scenario


def regret(
    mechanism: Mechanism | str | Mapping[str, Any] = "vcg",
    /,
    book: "Book | pd.DataFrame | Mapping[str, Any] | str | PathLike[str] | None" = None,
    *,
    town: "ScenarioSource | None" = None,
    model: "type[MarketModel] | None" = None,
    agents: Sequence[str] | None = None,
    keep_strategies: bool = False,
    effort: float = 1,
    seed: int | None = None,
    progress: Callable[[int, int], object] | None = None,
    **settings: Any,
) -> Regret:
    """Find each agent's best gain from lying alone, by price and by quantity.

    Args:
        mechanism: Its name, an instance, or a dict of `name` and settings.
        book: A book to search in, in any form that `clear` takes.
        town: A scenario to search across the steps of instead. The default is rural3.
        model: A subclass of `MarketModel` that runs the town.
        agents: In a town, those who are to try holding one markup through the whole run, or
            ["all"]. The default is a few of each kind, and an empty list leaves that out.
        keep_strategies: In a town, whether all follow the scenario's strategies, so that a gain is
            one over the agent's own. By default all tell the truth.
        effort: A factor on the number of orders and draws that are sampled.
        seed: Decides the sample and the mechanism's draws, and is the town's seed too.
        progress: Called with the work done and the work in all.
        **settings: The mechanism's settings, and the town's.

    Returns:
        A `Regret`.
    """
    chosen, advance = Effort(seed=seed or 0, effort=effort), progress or silent
    if book is None:
        seeded = settings if seed is None else settings | {"seed": seed}
        rules, scenario = choose_for_town([mechanism], town or "rural3", seeded, model)
        return regrets_in(scenario, rules, agents, chosen.effort, advance, keep_strategies)[0]
    refuse_model(model)
    if town is not None or agents is not None or keep_strategies:
        raise InputError(
            "a book has no town, no strategies, and no agents that hold a markup. Leave those out."
        )
    return regret_on(as_book(book), MECHANISMS.create(mechanism, **settings), chosen, advance)


def regrets_in(
    scenario: "Scenario",
    rules: Sequence[Mechanism],
    agents: Sequence[str] | None,
    effort: float,
    progress: Listener,
    keep_strategies: bool = False,
) -> list[Regret]:
    """Several mechanisms share out the machine's cores."""
    from wattbid.experiments.incentives.limits import check_one_auction
    from wattbid.experiments.incentives.markups import best_markups
    from wattbid.experiments.incentives.town_regret import regret_in
    from wattbid.experiments.workers import in_parallel
    from wattbid.scenario.loading import load_scenario
    from wattbid.scenario.settings import cautions_on, title_of
    from wattbid.scenario.values import as_list

    check_one_auction(scenario)
    for caution in [*cautions_on(scenario), *_cautions(scenario, keep_strategies)]:
        warnings.warn(caution, InputWarning, stacklevel=3)
    strategies = scenario.strategy if keep_strategies else ()
    towns = [load_scenario(scenario, mechanism=rule, strategy=strategies) for rule in rules]
    names = None if agents is None else as_list(agents)
    jobs: list[Callable[[Listener], Any]] = [partial(regret_in, town, effort) for town in towns]
    if names is None or len(names):
        jobs += [partial(best_markups, town, names, effort) for town in towns]
    if len(rules) > 1:
        found = in_parallel([partial(job, silent) for job in jobs], progress)
    else:
        found = [job(in_part(progress, n, len(jobs))) for n, job in enumerate(jobs)]
    about = {
        "title": title_of(scenario),
        "currency": scenario.currency,
        "local_fee": scenario.local_fee,
        "strategies": list(dict.fromkeys(use.strategy.name for use in strategies)),
    }
    markups = found[len(rules) :] or [None] * len(rules)
    return [
        Regret(mechanism=rule, **fields | {"about": about | fields["about"]}, markups=own)
        for rule, fields, own in zip(rules, found, markups, strict=False)
    ]


def _cautions(scenario: "Scenario", keep_strategies: bool) -> Iterator[str]:
    from wattbid.scenario.settings import branches_of

    if scenario.strategy and not keep_strategies:
        yield (
            "regret is measured with all others truthful, so the scenario's strategies are left "
            "out. To keep them, pass --keep-strategies, or keep_strategies=True in Python."
        )
    if keep_strategies and not scenario.strategy:
        yield "this scenario has no strategies to keep, so all others tell the truth."
    if branches_of(scenario):
        yield (
            "in a hierarchy, regret covers only the spot auction, and takes the homes' tariffs as "
            "their other choice. The fixed markups cover all layers."
        )
