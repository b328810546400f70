"""The commands that measure what lying is worth."""

import sys
from typing import Annotated

import typer

import wattbid
from wattbid._progress import in_part
from wattbid._writing import check_free
from wattbid.cli import display, export, incentives_display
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
from wattbid.errors import InputError, PluginError, located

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
    from wattbid.experiments.choosing import choose_for_books, choose_for_town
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
            found = regrets_in(scenario, rules, agents, effort, advance)
    elif any(flag is not None for flag in (town, agents, start, days)):
        raise InputError("--town, --agents, --start and --days are for a town, not for a --book.")
    else:
        read, found = wattbid.read_book(book, decimal=decimal, encoding=encoding), []
        rules = choose_for_books(mechanisms, settings, in_town=False)
        with display.progress(f"Searching for lies in {book}", "%", patience=1) as advance:
            for number, rule in enumerate(rules):
                own = in_part(advance, number, len(rules))
                try:
                    with located(book):
                        found.append(
                            wattbid.regret(rule, read, effort=effort, seed=seed, progress=own)
                        )
                except InputError as refusal:
                    if mechanisms or isinstance(refusal, PluginError):
                        raise
                    print(f"Left out: {refusal}", file=sys.stderr)
        if not found:
            raise InputError(f"{book}: no mechanism takes this book.")
    if out:
        export.write_regrets(out, found)
    for each in found if as_json else ():
        display.print_json(each.to_dict())
    if not as_json:
        incentives_display.show_regrets(found, out)


def equilibrium(
    mechanisms: _Mechanisms = None,
    buyers: Annotated[int, typer.Option(metavar="N", help="Each wants 1 kWh.")] = 4,
    sellers: Annotated[int, typer.Option(metavar="N", help="Each has 1 kWh.")] = 4,
    values: Annotated[str, span("The range of the buyers' true values.")] = "8,32",
    costs: Annotated[str, span("The range of the sellers' true costs.")] = "8,32",
    effort: _Effort = 1,
    seed: Seed = None,
    changes: Changes = None,
    plugin: Plugins = None,
    out: Out = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Find how all would bid strategically, and what the market is then worth."""
    from wattbid.experiments.choosing import choose_for_books
    from wattbid.experiments.incentives.equilibrium import equilibria
    from wattbid.mechanisms import bidding_mechanisms

    market = {"buyers": buyers, "sellers": sellers, "values": values, "costs": costs}
    market |= {"effort": effort, "seed": seed or 0}
    refuse_flags(settings := settings_from(changes), *market)
    rules = choose_for_books(mechanisms or bidding_mechanisms(), settings, in_town=True)
    if out:
        check_free(out, export.EQUILIBRIUM_FILES, overwrite)
    with display.progress(
        "Finding best replies", "rounds" if len(rules) == 1 else "rules"
    ) as advance:
        found = equilibria(rules, market, advance)
    if out:
        export.write_equilibria(out, found)
    for each in found if as_json else ():
        display.print_json(each.to_dict())
    if not as_json:
        incentives_display.show_equilibria(found, out)
