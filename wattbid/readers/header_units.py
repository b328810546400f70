"""A table's numbers in our units, where its header or cells name others."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from wattbid._arrays import Floats
from wattbid.errors import InputError
from wattbid.readers.meters.units import Unit, unit_named
from wattbid.readers.tables import Table

_PLAIN = {
    "km": {"km": 1, "m": 1e-3},
    "m": {"m": 1, "km": 1e3},
    "share": {"%": 0.01},
    "ohm": {"ohm": 1, "ω": 1, "mohm": 1e-3, "mω": 1e-3},
}
_OURS = {"price": "ct/kWh", "power": "kW", "energy": "kWh"}


def converted(table: Table, column: str, values: Floats, kind: str) -> Floats:
    """`kind` is price, power, energy, or one of the plain ones."""
    written = table.units.get(column, "")
    if kind in _PLAIN:  # there a bracket may as well hold a remark
        return values * _PLAIN[kind].get(written.lower(), 1)
    if unit := _unit(written):
        if unit.kind != kind:
            raise InputError(
                f"the column {column!r} cannot be in {written}. Give it in {_OURS[kind]}."
            )
        return values * unit.factor
    if "/" in written and kind == "price":
        raise InputError(
            f"the column {column!r} is in {written}, which is not known. Give it in hundredths "
            "of the currency for a kWh, and take the unit out of the header."
        )
    # A cell such as €0.30 is no third of a cent.
    signed = [bool(re.search("[€$£]", text)) for text in table.texts(column, required=False)]
    return values * np.where(signed, 100, 1) if kind == "price" else values


def numbers_within(
    table: Table, ranges: Mapping[str, tuple[str, float, float]], required: Sequence[str] = ()
) -> dict[str, Floats]:
    """`ranges` has each column's kind, and its least and its most. An optional blank is NaN."""
    optional = [name for name in ranges if name not in required]
    given = zip([*required, *optional], table.numbers(*required, optional=optional), strict=True)
    numbers = {name: converted(table, name, values, ranges[name][0]) for name, values in given}
    for name, (_, least, most) in ranges.items():
        if (outside := (numbers[name] < least) | (numbers[name] > most)).any():
            raise table.error(int(outside.argmax()), name, f"must be from {least:g} to {most:g}.")
    return numbers


def currencies_in(units: Mapping[str, str]) -> list[str]:
    return [unit.currency for unit in map(_unit, units.values()) if unit and unit.currency]


def _unit(written: str) -> Unit | None:
    """Also kWp for a roof, and a bare € or ct for a price."""
    return unit_named(written.replace("Wp", "W")) or unit_named(f"{written}/kWh")
