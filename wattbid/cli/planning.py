"""A planner's commands: the best fixed keys, and what new equipment would gain."""

from typing import Annotated

import typer

import wattbid
from wattbid._currency import Currency
from wattbid._writing import check_free, csv_bytes, write_all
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
    Seed,
    Start,
    settings_from,
)

_SHARED = {
    "on_unseen_weeks": "The best fixed keys, on weeks they were not fitted on",
    "in_hindsight": "These keys, on the data they were fitted on",
    "present_keys": "The present keys, which are equal unless stated",
    "pro_rata": "Pro rata, the most that any rule shares",
}


def keys(
    scenario: ScenarioName = "rural3",
    start: Start = None,
    days: Days = None,
    seed: Seed = None,
    changes: Changes = None,
    plugin: Plugins = None,
    out: Out = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Find the fixed keys that share the most energy. With --out, write them as a table."""
    if out:
        check_free(out, ["keys.csv"], overwrite)
    table = wattbid.best_keys(scenario, **settings_from(changes, start=start, days=days, seed=seed))
    shared = table.attrs["shared_kwh"]
    if out:
        listed = table.round(2).rename(columns={"key": "key (%)"}).reset_index()
        write_all(out, {"keys.csv": csv_bytes(listed)})
    if as_json:
        display.print_json({"keys": table["key"].round(2).to_dict(), "shared_kwh": shared})
        return
    rows = [(str(name), f"{key:.2f}") for name, key in table["key"].items()]
    display.print_table(("Member", "Key, %"), rows, right=[1])
    rows = [(_SHARED[name], f"{kwh:,.1f}") for name, kwh in shared.items() if kwh is not None]
    display.print_table(("Under", "Shared, kWh"), rows, right=[1])
    print("All homes count as one community, with no batteries, generators or losses.")
    print(f"The table is {out / 'keys.csv'}." if out else "Add --out DIR to save the table.")


def payback(
    scenario: ScenarioName = "rural3",
    home: Annotated[str | None, typer.Option(metavar="ID", help="Default: a shared plant.")] = None,
    pv_kw: Annotated[str, typer.Option(metavar="A,B", help="Sizes of new PV.")] = "0",
    battery_kwh: Annotated[str, typer.Option(metavar="A,B", help="Sizes of a new battery.")] = "0",
    pv_cost: Annotated[
        float | None, typer.Option(metavar="C", help="For a kW, such as 1400 for €1,400.")
    ] = None,
    battery_cost: Annotated[
        float | None, typer.Option(metavar="C", help="For a kWh, such as 600 for €600.")
    ] = None,
    years: Annotated[int, typer.Option(metavar="N", help="How long the equipment lasts.")] = 20,
    discount: Annotated[float, typer.Option(metavar="RATE", help="A year, as a share.")] = 0.04,
    mechanism: MechanismName = None,
    start: Start = None,
    days: Days = None,
    seed: Seed = None,
    changes: Changes = None,
    plugin: Plugins = None,
    out: Out = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Find what new PV and batteries would gain, with the community and without."""
    if out:
        check_free(out, export.PAYBACK_FILES, overwrite)
    settings = settings_from(changes, mechanism=mechanism, start=start, days=days, seed=seed)
    with display.progress("Trying sizes", "parts") as advance:
        table = wattbid.payback(
            wattbid.load_scenario(scenario, **settings),
            home,
            pv_kw=pv_kw,
            battery_kwh=battery_kwh,
            pv_cost=pv_cost,
            battery_cost=battery_cost,
            years=years,
            discount=discount,
            progress=advance,
        )
    if out:
        export.write_payback(out, table)
    if as_json:
        display.print_json({"sizes": export.records(table), **table.attrs})
        return
    money = Currency.of(table.attrs["currency"])

    def both(row: dict[str, float], name: str, scale: float, form: str) -> str:
        own, alone = (
            "never" if (x := row[n]) is None else format(x * scale, form)
            for n in (name, f"{name}_alone")
        )
        return f"{own}\n({alone})"

    rows = [
        (
            f"{row['pv_kw']:g}",
            f"{row['battery_kwh']:g}",
            f"{row['investment'] / 100:,.0f}",
            both(row, "gain", 0.01, "z,.0f"),
            both(row, "payback_years", 1, ",.1f"),
            both(row, "present_value", 0.01, "z,.0f"),
            f"{row['others_gain'] / 100:z,.0f}",
            str(row["others_worse_off"]),
        )
        for row in export.records(table)
    ]
    header = "PV,\nkW", "Battery,\nkWh", "Cost", "Gain\na year", "Payback,\nyears", "Present\nvalue"
    print(f"{table.attrs['title']}\n")
    display.print_table((*header, "Others\ngain", "Others\nwho lose"), rows, right=range(8))
    print(f"Money is in {money.sign}. In brackets: with no community. {table.attrs['assumption']}")
