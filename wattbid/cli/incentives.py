"""The commands that measure what lying is worth."""

import sys
from collections.abc import Callable, Sequence
from functools import partial
from typing import Annotated, Any

import typer

import wattbid
from wattbid._progress import Listener, in_part
from wattbid._writing import check_free
from wattbid.cli import collusion_display, display, export, incentives_display, learned_display
from wattbid.cli.options import (
    Changes,
    Days,
    Decimal,
    Encoding,
    Json,
    Out,
    Overwrite,
    Plugins,
    Seed,
    Start,
    refuse_flags,
    settings_from,
    span,
)
from wattbid.errors import InputError, located

_Mechanisms = Annotated[
    list[str] | None, typer.Argument(metavar="[M]...", help="Default: all spot mechanisms.")
]
_Effort = Annotated[float, typer.Option(metavar="X", help="Factor on the samples and draws.")]


def regret(
    mechanisms: _Mechanisms = None,
    book: Annotated[str | None, typer.Option(metavar="FILE", help="Search in this book.")] = None,
    town: Annotated[
        str | None, typer.Option(metavar="SCENARIO", help="Search across a run. Default: rural3.")
    ] = None,
    agents: Annotated[
        str | None,
        typer.Option(metavar="A,B", help="Who tries a fixed markup, or all. Default: a few."),
    ] = None,
    keep_strategies: Annotated[
        bool, typer.Option("--keep-strategies", help="All follow the scenario's strategies.")
    ] = False,
    effort: _Effort = 1,
    start: Start = None,
    days: Days = None,
    seed: Seed = None,
    changes: Changes = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    plugin: Plugins = None,
    out: Out = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Measure how much each agent gains by its best lie, while the others tell the truth."""
    from wattbid.experiments.choosing import choose_for_books, choose_for_town, rules_that_take
    from wattbid.experiments.incentives.effort import Effort
    from wattbid.experiments.incentives.regret import regrets_in
    from wattbid.mechanisms import bidding_mechanisms

    settings = settings_from(changes)
    refuse_flags(settings, "seed", "book", "town", "agents", "effort")
    Effort(seed=seed or 0, effort=effort)
    if out:
        check_free(out, export.REGRET_FILES, overwrite)
    if book is None:
        settings |= settings_from(None, start=start, days=days, seed=seed)
        rules, scenario = choose_for_town(
            mechanisms or bidding_mechanisms(), town or "rural3", settings
        )
        with display.progress(f"Searching for lies in {scenario.name}", "parts") as advance:
            found = regrets_in(scenario, rules, agents, effort, advance, keep_strategies)
    elif keep_strategies or any(flag is not None for flag in (town, agents, start, days)):
        raise InputError(
            "--town, --agents, --keep-strategies, --start and --days are for a town, not for a "
            "--book."
        )
    else:
        read = wattbid.read_book(book, decimal=decimal, encoding=encoding)
        rules = choose_for_books(mechanisms, settings, in_town=False)
        with located(book), display.progress(f"Searching for lies in {book}", "%", 1) as advance:
            rules = rules_that_take(read, rules, None if mechanisms else _say_left_out)
            found = [
                wattbid.regret(
                    rule, read, effort=effort, seed=seed, progress=in_part(advance, n, len(rules))
                )
                for n, rule in enumerate(rules)
            ]
    if out:
        export.write_regrets(out, found)
    for each in found if as_json else ():
        display.print_json(each.to_dict())
    if not as_json:
        incentives_display.show_regrets(found, out)


def equilibrium(
    mechanisms: _Mechanisms = None,
    town: Annotated[
        str | None, typer.Option(metavar="SCENARIO", help="Let this town's agents learn.")
    ] = None,
    book: Annotated[
        str | None, typer.Option(metavar="FILE", help="Let this book's traders learn.")
    ] = None,
    buyers: Annotated[int, typer.Option(metavar="N", help="Each wants 1 kWh.")] = 4,
    sellers: Annotated[int, typer.Option(metavar="N", help="Each has 1 kWh.")] = 4,
    values: Annotated[str, span("The range of the buyers' true values.")] = "8,32",
    costs: Annotated[str, span("The range of the sellers' true costs.")] = "8,32",
    searches: Annotated[
        int, typer.Option(metavar="N", help="From the truth, from low prices, and from high ones.")
    ] = 3,
    effort: _Effort = 1,
    start: Start = None,
    days: Days = None,
    seed: Seed = None,
    changes: Changes = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    plugin: Plugins = None,
    out: Out = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Find how all would bid strategically: in a town, on a book, or else in a model market."""
    from wattbid.experiments.choosing import choose_for_books, choose_for_town
    from wattbid.experiments.incentives import equilibrium as finding
    from wattbid.mechanisms import bidding_mechanisms
    from wattbid.scenario.loading import load_scenario

    market = {"buyers": buyers, "sellers": sellers, "values": values, "costs": costs}
    refuse_flags(settings := settings_from(changes), *market, "effort", "seed", "searches")
    finding.check_one_place(town, book, market)
    _check_flags(town is not None, book is not None, (start, days), (decimal, encoding))
    asked, files = finding.Asked(seed=seed or 0, effort=effort, searches=searches), list[str]()
    search: Callable[[Listener], Sequence[Any]]
    if town is not None:
        settings |= settings_from(None, start=start, days=days, seed=seed)
        rules, scenario = choose_for_town(mechanisms or _quick_mechanisms(), town, settings)
        for rule in rules:
            files += export.learned_scenario(load_scenario(scenario, mechanism=rule))
        search = partial(finding.in_town, scenario, rules, asked)
    elif book is not None:
        read = wattbid.read_book(book, decimal=decimal, encoding=encoding)
        rules = choose_for_books(mechanisms or bidding_mechanisms(), settings, in_town=False)
        with located(book):
            rules = finding.rules_for(read, rules, None if mechanisms else _say_left_out)
        search = partial(finding.on_book, read, rules, asked)
    else:
        rules = choose_for_books(mechanisms or bidding_mechanisms(), settings, in_town=True)
        search = partial(finding.in_model_market, market, rules, asked)
    if out:
        check_free(out, [*export.EQUILIBRIUM_FILES, *files], overwrite)
    with display.progress("Finding best replies", "%") as advance:
        found: Sequence[Any] = search(in_part(advance, 0, 1))
    if out:
        export.write_equilibria(out, found)
    for each in found if as_json else ():
        display.print_json(each.to_dict())
    if not as_json and town is None and book is None:
        incentives_display.show_equilibria(found, out)
    elif not as_json:
        learned_display.show_learned(found, out)


def collusion(
    group: Annotated[
        str, typer.Option("--group", metavar="GROUP", help="Ids as A,B, or generators, or sellers.")
    ],
    mechanisms: _Mechanisms = None,
    town: Annotated[
        str | None, typer.Option(metavar="SCENARIO", help="Lie through a run. Default: rural3.")
    ] = None,
    book: Annotated[str | None, typer.Option(metavar="FILE", help="Lie in this book.")] = None,
    learn: Annotated[
        bool, typer.Option("--learn", help="Also let the members learn prices independently.")
    ] = False,
    effort: _Effort = 1,
    start: Start = None,
    days: Days = None,
    seed: Seed = None,
    changes: Changes = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    plugin: Plugins = None,
    out: Out = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Measure what a group gains by lying together, and whether learners come to that alone."""
    from wattbid.experiments.choosing import choose_for_books, choose_for_town, rules_that_take
    from wattbid.experiments.incentives.cartels.collusion import in_town, on_book
    from wattbid.experiments.incentives.effort import Effort
    from wattbid.mechanisms import bidding_mechanisms

    settings, chosen = settings_from(changes), Effort(seed=seed or 0, effort=effort)
    refuse_flags(settings, "seed", "book", "town", "group", "learn", "effort")
    if town is not None and book is not None:
        raise InputError("give either a town or a book, not both.")
    _check_flags(book is None, book is not None, (start, days), (decimal, encoding))
    if out:
        check_free(out, export.COLLUSION_FILES, overwrite)
    if book is None:
        settings |= settings_from(None, start=start, days=days, seed=seed)
        named = mechanisms or _quick_mechanisms()
        rules, scenario = choose_for_town(named, town or "rural3", settings)
        with display.progress(f"Searching for a cartel in {scenario.name}", "%") as advance:
            found = in_town(scenario, rules, group, learn, effort, advance)
    else:
        read = wattbid.read_book(book, decimal=decimal, encoding=encoding)
        usual = bidding_mechanisms() if isinstance(read, wattbid.OrderBook) else None
        rules = choose_for_books(mechanisms or usual, settings, in_town=False)
        with (
            located(book),
            display.progress(f"Searching for a cartel in {book}", "%", 1) as advance,
        ):
            rules = rules_that_take(read, rules, None if mechanisms else _say_left_out)
            found = on_book(read, rules, group, learn, chosen, advance)
    if out:
        export.write_collusion(out, found)
    for each in found if as_json else ():
        display.print_json(each.to_dict())
    if not as_json:
        collusion_display.show_collusion(found, out)


def _check_flags(
    in_town: bool, on_book: bool, of_a_town: tuple[object, object], of_a_book: tuple[object, object]
) -> None:
    if not in_town and of_a_town != (None, None):
        raise InputError("--start and --days are for a --town.")
    if not on_book and of_a_book != (None, None):
        raise InputError("--decimal and --encoding are for a --book.")


def _quick_mechanisms() -> list[str]:
    """In a town, the others would take up to an hour together."""
    from wattbid.experiments.incentives.probing import works_in_batches
    from wattbid.mechanisms import MECHANISMS, bidding_mechanisms
    from wattbid.mechanisms.copying import has_shortcut

    rules = {name: MECHANISMS.create(name) for name in bidding_mechanisms() if name != "grid-only"}
    quick = [name for name, rule in rules.items() if has_shortcut(rule) or works_in_batches(rule)]
    slow = ", ".join(name for name in rules if name not in quick)
    _say_left_out(f"{slow}. They clear book by book, which is slow. Name one to search under it.")
    return quick


def _say_left_out(reason: object) -> None:
    print(f"Left out: {reason}", file=sys.stderr)
