"""What the projector says about an open auction, and the rounds of it that came before."""

from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np

from wattbid._words import count, listed, plain
from wattbid.classroom.open_auction import OpenAuction
from wattbid.classroom.open_views import trades
from wattbid.classroom.room import Room
from wattbid.classroom.views import named, summary
from wattbid.experiments.papers.people import CREDIT, efficiency_by_round, people

_NAMES_SHOWN = 4


def open_debrief(room: Room, number: int) -> dict[str, Any]:
    """`findings` tell nothing of the values, and `truths` do. Nobody trades outside the `span`."""
    series = room.open_series(number)
    auction, first = series[-1], number - len(series) + 1
    seats, totals = named(room, auction), summary(auction)
    values = [place.value for each in series for place in each.places]
    return {
        "round": number,
        "title": totals["title"],
        "places": seats,
        "span": [max(min(values) - 2, 0), max(values) + 2],
        "series": [
            {
                "round": first + n,
                "seconds": each.length,
                "trades": trades(each),
                "competitive": each.competitive_prices(),
                "efficiency": summary(each)["efficiency"],
            }
            for n, each in enumerate(series)
        ],
        "people": _people(),
        "credit": _credit(),
        "findings": list(_findings(series, totals)),
        "truths": list(_truths(auction, seats)),
    }


@cache
def _people() -> list[float]:
    """Their efficiency by round, as shares."""
    return [percent / 100 for percent in efficiency_by_round()]


@cache
def _credit() -> str:
    return f"People: the mean of {len(people().index.unique('market'))} markets of {CREDIT}."


def _findings(series: list[OpenAuction], totals: dict[str, Any]) -> Iterator[str]:
    auction = series[-1]
    if prices := [deal.price for deal in auction.deals]:
        mean = f", and {totals['price']:.1f} on average" if min(prices) < max(prices) else ""
        yield f"{count(len(prices), 'trade')} at {_span(min(prices), max(prices))} ct/kWh{mean}."
    else:
        yield "Nobody traded."
    if totals["efficiency"] is not None:
        words = f"Efficiency: {100 * totals['efficiency']:z.0f} %."
        if len(series) <= len(_people()):
            theirs = 100 * _people()[len(series) - 1]
            words += f" In their round {len(series)}, the published people had {theirs:.0f} %."
        yield words
    if bots := len(auction.bots):
        yield f"Bots had {bots} of the {len(auction.places)} seats, and count in the efficiency."
    if not all(later.keeps_values_of(earlier) for earlier, later in pairwise(series)):
        yield "Values were drawn anew between these rounds. The published people kept theirs."


def _truths(auction: OpenAuction, seats: list[dict[str, Any]]) -> Iterator[str]:
    if not auction.best_gains:
        yield "No value was above any cost, so there was nothing to gain."
        return
    low, high = auction.competitive_prices()
    words = f"Supply meets demand at {_span(low, high)} ct/kWh, the competitive price."
    if auction.deals and (fair := (low + high) / 2):
        distance = np.sqrt(np.mean([(deal.price - fair) ** 2 for deal in auction.deals]))
        words += f" Trades were {100 * distance / fair:.0f} % from its middle (Smith's α)."
    yield words
    gained = sum(seat["profit"] for seat in seats)
    yield f"The trades gained {plain(gained)} of the {plain(auction.best_gains)} ct possible."
    students = [seat for seat in seats if not seat["bot"]]
    if len(students) == 1:
        [own] = students
        yield (
            f"{own['nickname']} earned {plain(own['profit'])} ct, and at the competitive price "
            f"would have earned {plain(own['truthful_profit'])}."
        )
    left_out = [seat for seat in seats if seat["truthful_profit"] > 0 and not seat["kwh"]]
    if left_out:
        names = (seat["nickname"] for seat in sorted(left_out, key=lambda seat: seat["bot"]))
        yield f"Missed a gain by not trading: {listed(names, _NAMES_SHOWN)}."


def _span(low: float, high: float) -> str:
    return plain(low) if low == high else f"{plain(low)} to {plain(high)}"
