"""The command that judges the devices' plans."""

from typing import TYPE_CHECKING, Annotated

import typer

import wattbid
from wattbid._currency import Currency
from wattbid._writing import check_free
from wattbid.cli import display, export
from wattbid.cli.options import (
    Changes,
    Days,
    Json,
    MechanismName,
    Out,
    Overwrite,
    Plugins,
    ScenarioName,
    SeasonsStart,
    Seed,
    refuse_flags,
    settings_from,
)
from wattbid.results.statement import share

if TYPE_CHECKING:
    import pandas as pd


def plans(
    scenario: ScenarioName = "rural3",
    owners: Annotated[bool, typer.Option("--owners", help="Also each owner's own gain.")] = False,
    mechanism: MechanismName = None,
    start: SeasonsStart = None,
    days: Days = None,
    seed: Seed = None,
    changes: Changes = None,
    plugin: Plugins = None,
    out: Out = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Set what batteries, cars and heat pumps gain by planning against perfect foresight."""
    settings = settings_from(changes, mechanism=mechanism, start=start, days=days, seed=seed)
    refuse_flags(settings, "owners", "progress")
    if out:
        check_free(out, ["plans.csv"], overwrite)
    with display.progress("Comparing plans", "jobs") as advance:
        table = wattbid.compare_plans(scenario, owners=owners, progress=advance, **settings)
    export.hand_over(table, "plans", out, as_json)
    if not as_json:
        _show(table, owners)


def _show(table: "pd.DataFrame", owners: bool) -> None:
    money, rows = Currency.of(table.attrs["currency"]), []
    for row in export.records(table.reset_index()):
        gains = (row[key] for key in ("simple_gain", "gain", "resale_gain", "best_gain"))
        cells = ["–" if gain is None else money.amount(gain) for gain in gains]
        rows.append([row["mechanism"], row["season"], *cells, share(row["share"])])
        if owners:
            worst = f"{row['worst_off']}: {money.amount(row['least_gain'])}"
            rows[-1] += [f"{row['losers']} of {row['owners']}", worst]
    header = ["Mechanism", "Season", "Simple rule", "Plans", "Reselling", "Foresight", "Share"]
    header += ["Losers", "Worst off"] * owners
    display.print_table(header, rows, right=range(2, len(header)), unbroken=range(2))
    print(
        f"The fall in all bills through {table.attrs['title']}, against the same mechanism with "
        "those devices idle or unplanned. The simple rule is what batteries follow without "
        "flexible. Reselling is the part of the plans' gain that batteries make by selling the "
        "grid's energy to neighbours. Foresight is a linear programme for grid-only and uniform, "
        "in which all batteries plan. Wear and equipment are not paid for."
    )
    if owners:
        print("Losers are owners who would pay less if only their own devices did not plan.")
    print(table.attrs["assumption"])
