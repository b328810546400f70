"""The commands that run experiments."""

import sys
from pathlib import Path
from typing import Annotated

import typer

import wattbid
from wattbid._words import count
from wattbid._writing import check_free
from wattbid.cli import display, lab_display
from wattbid.cli.options import (
    Changes,
    Days,
    Decimal,
    Encoding,
    Json,
    Out,
    Overwrite,
    Plugins,
    ScenarioName,
    Seed,
    Start,
    refuse_flags,
    settings_from,
    span,
)
from wattbid.errors import InputError, RefusedBookError


def compare(
    scenario: ScenarioName = "rural3",
    mechanism: Annotated[
        list[str] | None,
        typer.Option(metavar="M", help="Repeatable. Default: all that fit."),
    ] = None,
    regret: Annotated[bool, typer.Option("--regret", help="Add how much lying pays.")] = False,
    equilibrium: Annotated[
        bool, typer.Option("--equilibrium", help="Add the efficiency once all bid strategically.")
    ] = False,
    start: Start = None,
    days: Days = None,
    seed: Seed = None,
    changes: Changes = None,
    plugin: Plugins = None,
    out: Out = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Run the same town under several mechanisms."""
    from wattbid.cli import export
    from wattbid.experiments.choosing import choose_mechanisms

    settings = settings_from(changes, start=start, days=days, seed=seed)
    refuse_flags(settings, "mechanism")
    rules = choose_mechanisms(mechanism, settings)
    chosen = wattbid.load_scenario(scenario, **settings)
    if out:
        check_free(out, export.COMPARISON_FILES, overwrite)
    unit = "%" if regret or equilibrium else "steps"
    with display.progress(f"Comparing on {chosen.name}", unit) as advance:
        table = wattbid.compare(
            chosen, rules, regret=regret, equilibrium=equilibrium, progress=advance
        )
    if as_json:
        display.print_json({"mechanisms": export.records(table.reset_index())})
    else:
        lab_display.show_comparison(table, out)
    if out:
        export.write_comparison(out, table)


def audit(
    mechanisms: Annotated[
        list[str] | None, typer.Argument(metavar="[M]...", help="Default: all of them.")
    ] = None,
    book: Annotated[str | None, typer.Option(metavar="FILE", help="Audit on this book.")] = None,
    town: Annotated[
        str | None, typer.Option(metavar="SCENARIO", help="Audit on books from this town's run.")
    ] = None,
    trials: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="Lies to try. Default: 3,000 on small books, fewer if slow.",
        ),
    ] = None,
    prices: Annotated[str | None, span("Of the generated books' prices.")] = None,
    kwh: Annotated[str | None, span("Of their orders' sizes.")] = None,
    traders: Annotated[str | None, span("Of their numbers of participants.")] = None,
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit with 1 if a claim is refuted, or batches differ.")
    ] = False,
    seed: Seed = None,
    changes: Changes = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    plugin: Plugins = None,
    out: Out = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Test what mechanisms claim: search for lies that pay, losses, deficits and waste."""
    from wattbid.cli import export
    from wattbid.experiments.choosing import choose_for_books

    refuse_flags(settings := settings_from(changes), "seed", "trials", "book", "town")
    rules = choose_for_books(mechanisms, settings, in_town=bool(town))
    read = wattbid.read_book(book, decimal=decimal, encoding=encoding) if book else None
    if out:
        check_free(out, export.AUDIT_FILES, overwrite)
    audits, ranges = [], {"prices": prices, "kwh": kwh, "traders": traders}
    for rule in rules:
        try:
            with display.progress(f"Auditing {rule.name}", "trials") as advance:
                done = wattbid.audit(
                    rule,
                    read,
                    town=town,
                    trials=trials,
                    ranges=ranges,
                    seed=seed or 0,
                    progress=advance,
                )
        except RefusedBookError as refusal:
            if mechanisms:
                raise InputError(f"{book or town or rule.name}: {refusal}") from None
            print(f"Left out: {refusal}", file=sys.stderr)
            continue
        audits.append(done)
        if as_json:
            display.print_json(done.to_dict())
        else:
            lab_display.show_audit(done)
    if not audits:
        raise InputError(f"{book}: no mechanism takes this book.")
    if out:
        export.write_audits(out, audits)
    if not as_json:
        lab_display.show_scorecard(audits, out)
    if strict and not all(each.passed for each in audits):
        raise typer.Exit(1)


def sweep(
    file: Annotated[str, typer.Argument(metavar="SWEEP.toml", help="The grid and the seeds.")],
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Local processes. Default: one for each core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to run on instead.")
    ] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="The first seed.")] = None,
    against: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=VALUE", help="Give paired differences from this value."),
    ] = None,
    changes: Changes = None,
    plugin: Plugins = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where runs are saved. Default: SWEEP-results."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Run a grid of settings and seeds. The same command resumes after an interruption."""
    from wattbid.cli import export

    settings = settings_from(changes, seed=seed, against=settings_from(against) or None)
    refuse_flags(settings, "workers", "scheduler", "out", "progress")
    folder = out or Path(f"{Path(file).stem}-results")
    try:
        with display.progress(f"Sweeping {file}", "runs") as advance:
            results = wattbid.sweep(
                file, folder, workers=workers, scheduler=scheduler, progress=advance, **settings
            )
    except KeyboardInterrupt:
        print(f"Stopped. Finished runs are in {folder}; the same command resumes.", file=sys.stderr)
        raise
    errors = results.runs["error"].dropna()
    for message, times in errors.value_counts().head(5).items():
        print(f"Warning: {count(times, 'run')} failed: {message}", file=sys.stderr)
    if len(errors) == len(results.runs):
        raise InputError(f"{file}: every run failed.")
    export.write_sweep(folder, results)
    if as_json:
        counts = {"runs": len(results.runs), "failed": len(errors), "reused": results.reused}
        display.print_json(counts | {"out": str(folder), "table": export.records(results.table)})
    else:
        lab_display.show_sweep(results)


def reproduce(
    paper: Annotated[
        str | None,
        typer.Argument(
            metavar="[PAPER]",
            help="park2018, pankiraj2019, park2017, zhang2014, li-jayaweera, or ikica for bots "
            "beside people. Default: all.",
        ),
    ] = None,
    quick: Annotated[bool, typer.Option("--quick", help="Average over fewer draws.")] = False,
    seed: Seed = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where the figures go. Default: a new papers-results."),
    ] = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Redraw the papers' figures and tables, and put their claims beside our results."""
    from wattbid.cli import export
    from wattbid.experiments.papers.reproducing import choose_papers

    papers, folder = choose_papers(paper), out or Path("papers-results")
    if not out and not overwrite:
        folder = export.unused(folder, papers)
    check_free(folder, papers, overwrite)
    with display.progress("Reproducing", "experiments") as advance:
        exhibits = wattbid.reproduce(paper, quick=quick, seed=seed or 0, progress=advance)
    export.write_exhibits(folder, exhibits)
    if as_json:
        display.print_json({"out": str(folder), "exhibits": [e.to_dict() for e in exhibits]})
    else:
        lab_display.show_exhibits(exhibits, folder)
