"""The commands. Each imports what it needs when it runs, so that --help is quick."""

from pathlib import Path
from typing import Annotated, Literal

import typer

import wattbid
from wattbid._progress import listening
from wattbid.cli import data, display, flexibility, hierarchy, incentives, lab, planning
from wattbid.cli.options import (
    Changes,
    Days,
    Decimal,
    Encoding,
    Json,
    MechanismName,
    Out,
    Overwrite,
    Plugins,
    ScenarioName,
    Seed,
    Start,
    refuse_flags,
    settings_from,
)
from wattbid.errors import located

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)


@app.callback(invoke_without_command=True)
def root(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Simulate local electricity markets. With no command, open the dashboard."""
    if version:
        print(wattbid.__version__)
        raise typer.Exit
    if context.invoked_subcommand is None:
        dashboard()


@app.command()
def dashboard(
    scenario: ScenarioName = "rural3",
    host: Annotated[str, typer.Option(metavar="H", help="Address to listen on.")] = "127.0.0.1",
    port: Annotated[
        int | None, typer.Option(metavar="P", help="Default: 8765, or a free one if it is taken.")
    ] = None,
    browser: Annotated[bool, typer.Option(help="Open the page in a browser.")] = True,
    rooms: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="Where rooms and long work are kept. Default: your data folder."
        ),
    ] = None,
    allow_host: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A name to answer to, besides this machine's own."),
    ] = None,
    public_url: Annotated[
        str | None, typer.Option(metavar="URL", help="Where a reverse proxy serves it.")
    ] = None,
    proxy: Annotated[
        list[str] | None,
        typer.Option(metavar="IP", help="That proxy's address. Default: this machine."),
    ] = None,
    mechanism: MechanismName = None,
    start: Start = None,
    days: Days = None,
    seed: Seed = None,
    changes: Changes = None,
    plugin: Plugins = None,
    as_json: Json = False,
) -> None:
    """Watch a town trade, live in the browser."""
    from wattbid.cli.dashboard import announce

    settings = settings_from(changes, mechanism=mechanism, start=start, days=days, seed=seed)
    wattbid.dashboard(
        wattbid.load_scenario(scenario, **settings),
        host=host,
        port=port,
        browser=browser,
        rooms=rooms,
        allow_hosts=allow_host or (),
        public_url=public_url,
        proxies=proxy or (),
        on_ready=(lambda url: display.print_json({"url": url})) if as_json else announce,
    )


@app.command()
def run(
    scenario: ScenarioName = "rural3",
    mechanism: MechanismName = None,
    start: Start = None,
    days: Days = None,
    seed: Seed = None,
    changes: Changes = None,
    plugin: Plugins = None,
    out: Out = None,
    form: Annotated[
        Literal["parquet", "csv", "xlsx"], typer.Option("--format", help="Of the tables in DIR.")
    ] = "parquet",
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Simulate a town and sum up what happened. With --out, save the bills and a report."""
    if out:
        from wattbid._writing import check_free
        from wattbid.results.stored import FILES

        check_free(out, FILES, overwrite)
    settings = settings_from(changes, mechanism=mechanism, start=start, days=days, seed=seed)
    chosen = wattbid.load_scenario(scenario, **settings)
    with display.progress(f"Simulating {chosen.name}") as advance:
        results = wattbid.run(
            chosen, detail="trades" if out else False, scratch=out, progress=advance
        )
    if out:
        with (
            display.progress("Comparing keys for the report", "runs") as advance,
            listening(advance),
        ):
            results.save(out, form, overwrite=overwrite)
    if as_json:
        display.print_json(results.summary)
    else:
        display.show_run(results)
        print(
            f"Open {out / 'report.html'}." if out else "Add --out DIR for the bills and a report."
        )


_OF_LYING = lab.audit, incentives.regret, incentives.collusion, incentives.equilibrium
_EXPERIMENTS = lab.compare, *_OF_LYING, lab.sweep
_OF_THE_PAPERS = lab.reproduce, hierarchy.controllers, hierarchy.layers
_OF_A_PLANNER = planning.keys, planning.payback, flexibility.plans
for command in *_EXPERIMENTS, *_OF_THE_PAPERS, data.inspect, data.init, *_OF_A_PLANNER:
    app.command()(command)


@app.command()
def clear(
    books: Annotated[list[str], typer.Argument(metavar="BOOK...", help="JSON, CSV or xlsx files.")],
    mechanism: MechanismName = None,
    seed: Seed = None,
    changes: Changes = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    plugin: Plugins = None,
    as_json: Json = False,
) -> None:
    """Clear books of bids, one after the other."""
    from wattbid.mechanisms import MECHANISMS

    settings = settings_from(changes)
    refuse_flags(settings, "mechanism", "seed", "decimal", "encoding")
    rule = MECHANISMS.create(mechanism or "vcg", **settings)
    for path in books:
        book = wattbid.read_book(path, decimal=decimal, encoding=encoding)
        with located(path), display.progress(f"Clearing {path}", "solves", patience=1) as advance:
            outcome = wattbid.clear(book, rule, seed=seed or 0, progress=advance)
        if as_json:
            display.print_json(outcome.to_dict())
        else:
            display.show_outcome(f"{path} under {rule.name}", outcome)


@app.command()
def cluster(
    points: Annotated[
        str, typer.Argument(metavar="POINTS", help="A table of id, kind, and x, y or lon, lat.")
    ],
    markets: Annotated[int, typer.Option(metavar="K", help="Number of markets.")],
    balance: Annotated[
        float | None,
        typer.Option(metavar="W", help="From 1 (generators spread evenly; default) to K (freely)."),
    ] = None,
    seed: Seed = None,
    changes: Changes = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    as_json: Json = False,
) -> None:
    """Form markets that share the generators fairly."""
    refuse_flags(settings_from(changes), "seed")
    settings = settings_from(
        changes, markets=markets, balance=balance, seed=seed, decimal=decimal, encoding=encoding
    )
    clustering = wattbid.cluster(points, **settings)
    if as_json:
        display.print_json(clustering.to_dict())
    else:
        display.show_clustering(clustering)


@app.command("list")
def list_(plugin: Plugins = None, as_json: Json = False) -> None:
    """List the mechanisms, strategies, scenarios and loaded plug-ins, with their settings."""
    if as_json:
        display.print_json(wattbid.catalogue())
    else:
        display.show_catalogue(wattbid.catalogue())
