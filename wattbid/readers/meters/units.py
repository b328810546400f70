"""Units as headers and cells name them."""

import re
from typing import Literal, NamedTuple

_PREFIXES = {"": 1e-3, "k": 1.0, "m": 1e3, "g": 1e6}
_CENTS = r"ct|c|cents?|¢|p|pence|rp\.?|öre|øre"
_WHOLE = r"€|\$|£|euro?|usd|gbp|chf|aud|cad|nzd|sek|nok|dkk|pln|czk"
_CURRENCY_OF_CENT = {"P": "GBP", "PENCE": "GBP", "RP": "CHF", "ÖRE": "SEK"}
_ENERGY = r"(?P<prefix>[kmg]?)w(?P<hours>h?)"
_MONEY_PER = rf"(?:(?P<cents>{_CENTS})|(?P<whole>{_WHOLE}))[ _]?(?:/|per)[ _]?"
_UNIT = re.compile(rf"(?<![a-z])(?:{_MONEY_PER})?{_ENERGY}(?![a-z])", re.IGNORECASE)


class Unit(NamedTuple):
    """`factor` turns a value into kWh, kW, or cents per kWh."""

    name: str
    kind: Literal["energy", "power", "price"]
    factor: float
    currency: str | None = None


def unit_in(text: str) -> Unit | None:
    """The last unit in a header. In "PV 5 kW" the kW is a size, and no unit of the column's."""
    found = [
        each
        for each in _UNIT.finditer(text)
        if each["hours"] or not re.search(r"\d ?$", text[: each.start()])
    ]
    return _unit(found[-1]) if found else None


def unit_named(text: str) -> Unit | None:
    found = _UNIT.fullmatch(text.strip(" []()"))
    return _unit(found) if found else None


def _unit(found: re.Match[str]) -> Unit:
    size = _PREFIXES[found["prefix"].lower()]
    if found["cents"] or found["whole"]:
        named = (found["whole"] or found["cents"]).upper()
        currency = named if found["whole"] else _CURRENCY_OF_CENT.get(named.rstrip("."))
        return Unit(found[0], "price", (1 if found["cents"] else 100) / size, currency)
    return Unit(found[0], "energy" if found["hours"] else "power", size)


def unit_after_number(cell: str) -> str:
    """The kWh of "1.5 kWh", or nothing."""
    found = re.fullmatch(r".*\d\s*(\D+)", cell)
    return found[1] if found and unit_named(found[1]) else ""
