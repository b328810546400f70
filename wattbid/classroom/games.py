"""The games: who sits where, with how much energy, and what it may be worth to them."""

from typing import Literal, NamedTuple

from wattbid.classroom.terms import Terms

type Side = Literal["sell", "buy"]
type Zone = Literal["town", "fields"]

LARGE = "large generator"
_AFTER_THE_LARGE_ONE = "home", "solar home", "generator", "home"
# What each role has to sell, or needs if negative, in kWh.
_KWH = {
    "home": {"morning": -2, "noon": -1, "evening": -4},
    "solar home": {"morning": -1, "noon": 6, "evening": -4},
    "generator": {"morning": 5, "noon": 5, "evening": 5},
}
# Of the evening's demand. With the others that is just enough, so the evening cannot do without it.
_SHARE_OF_THE_LARGE_ONE = 0.7
_SEATS_FOR_A_KWH_OF_LINE = 4


class Trader(NamedTuple):
    """A seat as everybody knows it. Its true price is a whole number from `low` to `high`."""

    role: str
    side: Side
    kwh: int
    low: int
    high: int
    zone: Zone = "town"


def traders(terms: Terms, seats: int, first_sells: bool = True) -> list[Trader]:
    if terms.game != "electricity":
        pair = Trader("buyer", "buy", 1, *terms.values), Trader("seller", "sell", 1, *terms.costs)
        return [pair[(seat + first_sells) % 2] for seat in range(seats)]
    roles = [_AFTER_THE_LARGE_ONE[n % len(_AFTER_THE_LARGE_ONE)] for n in range(seats - 1)]
    peak = -sum(min(_KWH[role]["evening"], 0) for role in roles)
    (low, high), kwh = terms.costs, round(_SHARE_OF_THE_LARGE_ONE * peak)
    third = (high - low) // 3
    large = Trader(LARGE, "sell", kwh, low + third, high - third)
    return [large, *(_small(role, terms) for role in roles)]


def line_kwh(terms: Terms, seats: int) -> int | None:
    """The most that the line between the fields and the town can carry, if it has a limit."""
    return max(seats // _SEATS_FOR_A_KWH_OF_LINE, 1) if terms.congested else None


def _small(role: str, terms: Terms) -> Trader:
    kwh, zone = _KWH[role][terms.period], _zone_of(role)
    if kwh < 0:
        return Trader(role, "buy", -kwh, *terms.values, zone)
    # Sun that is not sold here earns the feed-in price, which is below any fuel's cost.
    low, high = terms.costs if role == "generator" else (terms.costs[0] // 2, terms.costs[0])
    return Trader(role, "sell", kwh, low, high, zone)


def _zone_of(role: str) -> Zone:
    return "town" if role == "home" else "fields"
