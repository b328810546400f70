"""A table's numbers in our units, where its header or cells name others."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from wattbid._arrays import Floats
from wattbid.errors import InputError
from wattbid.readers.meters.units import Unit, unit_named
from wattbid.readers.tables import Table

# By kind: our own unit first, and each with its factor.
_PLAIN: dict[str, Mapping[str, float]] = {
    "km": {"km": 1, "m": 1e-3},
    "m": {"m": 1, "km": 1e3},
    "degrees": dict.fromkeys(("degrees", "deg", "°"), 1),
    "share": dict.fromkeys(("shares of 1", "share", "-"), 1) | {"%": 0.01, "percent": 0.01},
    "ohm": dict.fromkeys(("ohm", "ohms", "ω"), 1) | {"mohm": 1e-3, "mω": 1e-3},
}
_OURS = {"price": "ct/kWh", "power": "kW", "energy": "kWh"}
_OURS |= {kind: next(iter(units)) for kind, units in _PLAIN.items()}
# Taken for one of ours, these would be far off.
_FOREIGN = re.compile(r"[km]?(ah?|v)|amps?|amp[eè]res?|hp|mi|miles?|ft|feet|p\.?u\.?|[mµu]?h")
_PER_LENGTH = re.compile(r"(.+?) ?(?:/|per) ?(k?m)")


def converted(
    table: Table, column: str, values: Floats, kind: str, km: Floats | None = None
) -> Floats:
    """`kind` is price, power, energy, or a plain one. With `km`, values may be for each km."""
    written = table.unit(column)
    if km is not None and (per := _PER_LENGTH.fullmatch(written.lower())):
        if (lacking := np.isnan(km) & (values > 0)).any():
            remedy = f"{column} is in {written}, so each line needs its length. Give it."
            raise table.error(int(lacking.argmax()), "km", remedy)
        lengths = np.nan_to_num(km) / _PLAIN["km"][per[2]]
        return _in_our_unit(table, column, values * lengths, kind, per[1])
    return _in_our_unit(table, column, values, kind, written)


def _in_our_unit(table: Table, column: str, values: Floats, kind: str, written: str) -> Floats:
    if factor := _PLAIN.get(kind, {}).get(written.lower()):
        return values * factor
    unit = _unit(written)
    if unit and unit.kind == kind:
        return values * unit.factor
    # Anything can be a share's weight, and else a bracket may as well hold a remark.
    if (unit and kind not in _PLAIN) or (kind != "share" and _FOREIGN.fullmatch(written.lower())):
        raise InputError(f"the column {column!r} cannot be in {written}. Give it in {_OURS[kind]}.")
    if "/" in written and kind == "price":
        raise InputError(
            f"the column {column!r} is in {written}, which is not known. Give it in hundredths "
            "of the currency for a kWh, and take the unit out of the header."
        )
    if written:
        table.remarks.append(_not_converted(column, written, kind))
    # A cell such as €0.30 is no third of a cent.
    signed = [bool(re.search("[€$£]", text)) for text in table.texts(column, required=False)]
    return values * np.where(signed, 100, 1) if kind == "price" else values


def note_other_unit(table: Table, column: str, kind: str) -> None:
    """For a column whose numbers stay as they are."""
    unit = _unit(written := table.unit(column))
    if written and not (unit and (unit.kind, unit.factor) == (kind, 1)):
        table.remarks.append(_not_converted(column, written, kind))


def _not_converted(column: str, written: str, kind: str) -> str:
    return (
        f"{written!r} in the header of the column {column!r} is not read, so its numbers count "
        f"as {_OURS[kind]}. If they are not, convert them."
    )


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
