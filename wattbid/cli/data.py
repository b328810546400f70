"""The commands for a planner's own files."""

from pathlib import Path
from typing import Annotated, Any

import typer

import wattbid
from wattbid._writing import check_free
from wattbid.cli import display, export
from wattbid.cli.options import Changes, Decimal, Encoding, Json, Out, Overwrite, settings_from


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
    sheet: Annotated[str | None, _option("NAME", "A worksheet, or a file in a zip.")] = None,
    header_row: Annotated[int | None, _option("LINE", "Of the table; 0 for none.")] = None,
    last_row: Annotated[int | None, _option("LINE", "Where the table ends.")] = None,
    time_column: Annotated[
        list[str] | None, _option("NAME", "A name or number; repeat it for date and time.")
    ] = None,
    time_format: Annotated[str | None, _option("F", 'Such as "%d.%m.%Y %H:%M".')] = None,
    clock: Annotated[str | None, _option("WHICH", "local, or standard all year.")] = None,
    blanks: Annotated[str | None, _option("MEANING", "missing or zero.")] = None,
    move_to: Annotated[str | None, _option("DATE", "On which the series is to begin.")] = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    changes: Changes = None,
    out: Out = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Show how a meter or price file is read. With --out, draw it."""
    if out:
        check_free(out, export.METER_FILES, overwrite)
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
        sheet=sheet,
        header_row=header_row,
        last_row=last_row,
        time_column=time_column,
        time_format=time_format,
        clock=clock,
        blanks=blanks,
        move_to=move_to,
        decimal=decimal,
        encoding=encoding,
    )
    read = wattbid.inspect(file, **options)
    if out:
        export.write_meters(out, read)
    if as_json:
        display.print_json(read.to_dict())
    else:
        display.show_meters(read.to_dict())
        print(f"Open {out / 'meters.png'}." if out else "Add --out DIR to see it drawn.")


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
