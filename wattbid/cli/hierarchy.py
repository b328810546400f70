"""The commands that examine the hierarchy."""

from typing import TYPE_CHECKING, Annotated

import typer

import wattbid
from wattbid._currency import Currency
from wattbid._words import count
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
    Start,
    refuse_flags,
    settings_from,
)
from wattbid.results.statement import assumption

if TYPE_CHECKING:
    import pandas as pd

_WAYS = {"alone": "Alone", "last": "Added to all the others"}


def controllers(
    scenario: ScenarioName = "hierarchy",
    start: Start = None,
    days: Days = None,
    seed: Seed = None,
    changes: Changes = None,
    plugin: Plugins = None,
    as_json: Json = False,
) -> None:
    """Compare the microgrid controllers' policies on days that they were not fitted on."""
    chosen = wattbid.load_scenario(
        scenario, **settings_from(changes, start=start, days=days, seed=seed)
    )
    with display.progress("Comparing controllers", "days") as advance:
        table = wattbid.compare_controllers(chosen, progress=advance)
    if as_json:
        display.print_json({"policies": export.records(table.reset_index())})
        return
    rows = [
        [
            str(name),
            f"{row['reward'] / 100:z,.2f}",
            _amount(row, "gain"),
            _amount(row, "to_hidden_mode"),
        ]
        for name, row in table.iterrows()
    ]
    money = Currency.of(chosen.currency)
    display.print_table(
        ("Policy", "Reward", "Over idle", "Over hidden-mode"), rows, right=[1, 2, 3]
    )
    own = dict(chosen)
    print(
        f"In {money.sign} a day for all microgrids, with 95 % intervals over the days. Measured on "
        f"{count(chosen.days, 'day')} from {chosen.start}, with seed {chosen.seed}: "
        f"{count(chosen.markets, 'microgrid')}, each with a battery of {own['storage_kwh']:g} kWh "
        f"that is empty at midnight, and planned from the {own['past_days']} days before. The "
        "reward is the controller's own, on its homes' net load with no trade among them."
    )
    print(assumption(chosen.local_fee, money))


def layers(
    scenario: ScenarioName = "hierarchy",
    seeds: Annotated[int, typer.Option(metavar="N", help="Seeds in each season.")] = 3,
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
    """Find what each layer of the hierarchy adds to the savings, with netting apart."""
    settings = settings_from(changes, mechanism=mechanism, start=start, days=days, seed=seed)
    refuse_flags(settings, "seeds", "progress")
    if out:
        check_free(out, ["layers.csv"], overwrite)
    with display.progress("Comparing layers", "runs") as advance:
        table = wattbid.compare_layers(scenario, seeds=seeds, progress=advance, **settings)
    export.hand_over(table, "layers", out, as_json)
    if not as_json:
        _show_layers(table)


def _show_layers(table: "pd.DataFrame") -> None:
    for way, heading in _WAYS.items():
        rows = [
            [str(layer), *(_amount(row, way) for _, row in seasons.iterrows())]
            for layer, seasons in table.dropna(subset=way).groupby("layer", sort=False)
        ]
        header = [heading, *table.index.unique("season")]
        columns = range(len(header))
        display.print_table(header, rows, right=columns[1:], unbroken=columns)
    print(
        f"In {Currency.of(table.attrs['currency']).sign} a day, with 95 % intervals over "
        f"{table.attrs['title']}. Layers go by their settings' names.\n"
        "tariff and netting are saved with every layer off: by the substation's prices, and by its "
        "one meter. mechanism and requests can stand in for each other, so judge them as a pair. "
        "export_quota is chosen against cap, and is not among all layers unless it is set.\n"
        f"{table.attrs['assumption']}"
    )


def _amount(row: "pd.Series[float]", key: str) -> str:
    error = row[f"{key}_error"] / 100
    return f"{row[key] / 100:z,.2f}" + f" ± {error:,.2f}" * bool(error == error)
