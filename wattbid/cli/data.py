"""The commands for a planner's own files."""

from pathlib import Path
from typing import Annotated, Any

import typer

import wattbid
from wattbid.cli import display
from wattbid.cli.options import Changes, Decimal, Encoding, Json, Overwrite, settings_from


def _option(metavar: str, meaning: str) -> Any:
    return typer.Option(metavar=metavar, help=meaning)


def inspect(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A CSV, xlsx or NEM12 file.")],
    column: Annotated[
        list[str] | None, _option("NAME", "Read only this series; repeatable.")
    ] = None,
    unit: Annotated[str | None, _option("U", "Such as kWh, kW, Wh, ct/kWh or EUR/MWh.")] = None,
    timezone: Annotated[str | None, _option("TZ", "Of its clock, such as Europe/Berlin.")] = None,
    cumulative: Annotated[bool | None, typer.Option(help="The values are a counter's.")] = None,
    dates: Annotated[str | None, _option("ORDER", "dmy, mdy or ymd.")] = None,
    stamps: Annotated[str | None, _option("WHERE", "Times are intervals' start or end.")] = None,
    start: Annotated[str | None, _option("TIME", "Of the first row, without dates.")] = None,
    step: Annotated[float | None, _option("MINUTES", "The length of an interval.")] = None,
    by: Annotated[list[str] | None, _option("NAME", "A column that tells meters apart.")] = None,
    scale: Annotated[float | None, _option("X", "Multiply every value.")] = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    changes: Changes = None,
    as_json: Json = False,
) -> None:
    """Show how a meter or price file is read."""
    options = settings_from(
        changes,
        column=column,
        unit=unit,
        timezone=timezone,
        cumulative=cumulative,
        dates=dates,
        stamps=stamps,
        start=start,
        step=step,
        by=by,
        scale=scale,
        decimal=decimal,
        encoding=encoding,
    )
    shown = wattbid.inspect(file, **options).to_dict()
    if as_json:
        display.print_json(shown)
    else:
        display.show_meters(shown)


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="It is made if need be.")],
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Write a commented scenario with small example tables, to edit."""
    path = wattbid.init(folder, overwrite=overwrite)
    if as_json:
        display.print_json({"scenario": str(path)})
    else:
        print(
            f"Wrote {path} and its tables. Try it:\n\n  wattbid run {path} --out "
            f"{folder / 'results'}"
        )
