"""Units as headers and cells name them."""

import re
from typing import Literal, NamedTuple

from wattbid.errors import InputError

_PREFIXES = {"": 1e-3, "k": 1.0, "m": 1e3, "g": 1e6}
_CENTS = r"ct|c|cents?|¢|p|pence|rp\.?|öre|øre"
_WHOLE = r"€|\$|£|euro?|usd|gbp|chf|aud|cad|nzd|sek|nok|dkk|pln|czk"
_CURRENCY_OF_CENT = {"P": "GBP", "PENCE": "GBP", "RP": "CHF", "ÖRE": "SEK"}
_SPELT_OUT = re.compile(r"\b(kilo|mega|giga)?watts?([- ]?hours?|stunden?)?\b", re.IGNORECASE)
_SPACED = re.compile(r"(?<![a-z])([kmg] ?)?w([ ·*-]?h(rs?)?)?(?![a-z])", re.IGNORECASE)
_ENERGY = r"(?P<prefix>[kmg]?)w(?P<hours>h?)(?! ?/ ?m\^?[2²])"
_MONEY_PER = rf"(?:(?P<cents>{_CENTS})|(?P<whole>{_WHOLE}))[ _]?(?:/|per)[ _]?"
_UNIT = re.compile(rf"(?<![a-z])(?:{_MONEY_PER})?{_ENERGY}(?![a-z])", re.IGNORECASE)
_REACTIVE = re.compile(r"(?<![a-z])([kmg]varh?|varh|(?<=[(\[])var(?=[)\]]))(?![a-z])", re.I)
_OTHER = r"[kmg]?vah?|m[3³]|k?wh? ?/ ?m\^?[2²]|°[cf]|%|hz"
_OTHER_IN_BRACKETS = re.compile(rf"(?<=[(\[])({_OTHER}|v)(?=[)\]])", re.IGNORECASE)


class Unit(NamedTuple):
    """`factor` turns a value into kWh, kW, or cents per kWh. The other kinds are of no use."""

    name: str
    kind: Literal["energy", "power", "price", "reactive", "other"]
    factor: float
    currency: str | None = None

    @property
    def is_usable(self) -> bool:
        return self.kind not in ("reactive", "other")


def unit_in(text: str) -> Unit | None:
    """The last unit in a header. In "PV 5 kW" the kW is a size, and no unit of the column's."""
    if reactive := _REACTIVE.search(text):
        return Unit(reactive[0], "reactive", 1)
    text = _abbreviated(text)
    found = [
        each
        for each in _UNIT.finditer(text)
        if each["hours"] or not re.search(r"\d ?$", text[: each.start()])
    ]
    if not found and (other := _OTHER_IN_BRACKETS.search(text)):
        return Unit(other[0], "other", 1)
    return _unit(found[-1]) if found else None


def unit_named(text: str) -> Unit | None:
    text = text.strip(" []()")
    if found := _UNIT.fullmatch(_abbreviated(text)):
        return _unit(found)
    if re.fullmatch(r"[kmg]?varh?", text, re.IGNORECASE):
        return Unit(text, "reactive", 1)
    return Unit(text, "other", 1) if re.fullmatch(_OTHER, text, re.IGNORECASE) else None


def in_one_unit(units: list[Unit | None]) -> tuple[Unit | None, list[float]]:
    """The first of a series' units, and the factor that turns each into that one."""
    first = next(filter(None, units), None)
    if not first or len({unit[1:] for unit in units if unit}) == 1:
        return first, [1.0] * len(units)
    if other := next((unit for unit in units if unit and unit.kind != first.kind), None):
        raise InputError(
            f"one series has the units {first.name} and {other.name}. If a column holds them, "
            "name it with --by."
        )
    return first, [unit.factor / first.factor if unit else 1.0 for unit in units]


def _abbreviated(text: str) -> str:
    """Spellings such as "kilowatt hours", "kW·h" and "K Wh" all become kWh."""
    text = _SPELT_OUT.sub(lambda m: f"{(m[1] or '')[:1]}W{'h' * bool(m[2])}", text)
    return _SPACED.sub(lambda m: re.sub(r"[ ·*-]|rs?$", "", m[0], flags=re.IGNORECASE), text)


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
    return found[1] if found and (unit := unit_named(found[1])) and unit.is_usable else ""
