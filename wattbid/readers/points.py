"""The places to be clustered, from a CSV or xlsx file."""

from dataclasses import dataclass

import numpy as np

from wattbid._arrays import Bools, Floats
from wattbid.errors import InputError
from wattbid.grid.geography import Projection
from wattbid.readers.header_units import converted
from wattbid.readers.tables import Table

POINT_LAYOUTS = ("id", "kind", "x", "y"), ("id", "kind", "lon", "lat")


@dataclass(frozen=True, eq=False)
class Points:
    """`projection` is set if the places were given in degrees; `xy` is then in metres."""

    ids: list[str]
    xy: Floats
    is_generator: Bools
    projection: Projection | None


def points_from_table(table: Table, kind_is_optional: bool = False) -> Points:
    ids = table.texts("id")
    if not ids:
        raise InputError("there are no points below the header.")
    first_row: dict[str, int] = {}
    for row, id_ in enumerate(ids):
        if first_row.setdefault(id_, row) != row:
            line = table.lines[first_row[id_]]
            raise table.error(row, "id", f"{id_!r} is on line {line} too. Make ids unique.")
    kinds = table.choices("kind", ("prosumer", "generator"), kind_is_optional)
    is_generator = np.array(kinds) == "generator"
    if "x" in table.columns:
        axes = zip("xy", table.numbers("x", "y"), strict=True)
        metres = [converted(table, axis, values, "m") for axis, values in axes]
        return Points(ids, np.column_stack(metres), is_generator, None)
    if "lon" not in table.columns:  # a ring, only so that they can be drawn
        angle = np.linspace(0, 2 * np.pi, len(ids), endpoint=False)
        return Points(
            ids, 100 * np.column_stack([np.sin(angle), np.cos(angle)]), is_generator, None
        )
    axes = zip(("lon", "lat"), table.numbers("lon", "lat"), strict=True)
    lon, lat = (converted(table, axis, values, "degrees") for axis, values in axes)
    for column, degrees, limit in ("lon", lon, 180), ("lat", lat, 90):
        if (outside := abs(degrees) > limit).any():
            message = f"must be from -{limit} to {limit} degrees. For metres, use columns x and y."
            raise table.error(int(outside.argmax()), column, message)
    lon_lat = np.column_stack([lon, lat])
    projection = Projection(lon_lat)
    return Points(ids, projection.to_metres(lon_lat), is_generator, projection)
