"""What the projector says about a closed round."""

from collections.abc import Iterator
from math import ceil
from typing import Any

import numpy as np

from wattbid._arrays import NEGLIGIBLE_KWH, Bools
from wattbid._words import count, listed, plain
from wattbid.classroom.clearing import Auction
from wattbid.classroom.open_auction import OpenAuction
from wattbid.classroom.open_debrief import open_debrief
from wattbid.classroom.room import Room
from wattbid.classroom.rounds import Round
from wattbid.classroom.totals import totals_of
from wattbid.classroom.views import lie_gain, named, summary
from wattbid.mechanisms import MECHANISMS

type _Seats = list[dict[str, Any]]

_NAMES_SHOWN = 4
_ROOM_ABOVE_THE_VALUES = 1.2


def debrief(room: Room, number: int) -> dict[str, Any]:
    """`top` is the end of the price axes. It follows the true prices, so no wild bid moves it."""
    round_ = room.rounds[number - 1]
    if isinstance(round_, OpenAuction):
        return open_debrief(room, number)
    seats, totals, terms = named(room, round_), summary(round_), round_.terms
    auction = _replayable(round_, seats)
    own, others = _price_setters(auction) if auction else (None, None)
    for seat, sets in zip(seats, [False] * len(seats) if others is None else others, strict=True):
        seat["sets_price"] = bool(sets)
    findings = [_who_set_the_price(seats, own), *_the_line(round_, seats)] if totals["kwh"] else []
    highest = max(terms.values[1], terms.costs[1])
    return {
        "round": number,
        "title": totals["title"],
        "places": seats,
        "top": 10 * ceil(_ROOM_ABOVE_THE_VALUES * highest / 10),
        "prices": _price_lines(round_, seats, totals),
        "figures": _figures(round_, totals, auction),
        "findings": [*findings, *_who_lied(round_, seats, auction)],
        "has_equilibrium": terms.game == "auction",
    }


def _replayable(round_: Round, seats: _Seats) -> Auction | None:
    """Unless its plug-in is gone, or it was stored without the draws that decided it."""
    if round_.mechanism not in MECHANISMS:
        return None
    auction = round_.auction()
    _, money = auction.clear_each(auction.report.kwh[None], auction.report.price)
    return auction if np.allclose(money[0], [seat["money"] for seat in seats]) else None


def _price_setters(auction: Auction) -> tuple[Bools, Bools]:
    """Whose bid moves its own price, and whose another's, if it is nudged up or down."""
    report, alone = auction.report, np.eye(len(auction.report.ids), dtype=bool)
    moves, bidding = auction.moved_by(alone), report.kwh > 0
    own, sets = moves[alone], (moves & ~alone).any(axis=1)
    # Equal bids can stand in for each other, and then only all together move the price.
    levels = np.setdiff1d(report.price[bidding], report.price[sets])
    equals = (report.price == levels[:, None]) & bidding
    if len(equals := equals[equals.sum(axis=1) > 1]):
        moves = auction.moved_by(equals)
        own |= (moves & equals).any(axis=0)
        sets |= equals[(moves & ~equals).any(axis=1)].any(axis=0)
    return own, sets


def _who_set_the_price(seats: _Seats, moves_own: Bools | None) -> str:
    if moves_own is None:
        return "This round cannot be cleared again, to find out who set the price."
    setters = [seat for seat in seats if seat["sets_price"]]
    if not setters:
        return (
            "Each trader's own bid or ask set its price."
            if moves_own.any()
            else "No bid set the price."
        )
    if len(setters) <= _NAMES_SHOWN:
        words = f"The price was set by {listed(map(_quote, setters))}."
    else:
        groups = [[seat for seat in setters if seat["side"] == side] for side in ("sell", "buy")]
        words = f"The prices were set by {listed(map(_quotes, filter(None, groups)))}."
    return words + " Nobody's bid set their own price." * (not moves_own.any())


def _quote(seat: dict[str, Any]) -> str:
    return f"{seat['nickname']}'s {_noun(seat)} of {plain(seat['bid'])}"


def _quotes(seats: _Seats) -> str:
    if len(seats) == 1:
        return _quote(seats[0])
    low, high = (plain(pick(seat["bid"] for seat in seats)) for pick in (min, max))
    return f"{count(len(seats), _noun(seats[0]))} of {low}" + f" to {high}" * (high != low)


def _noun(seat: dict[str, Any]) -> str:
    return "ask" if seat["side"] == "sell" else "bid"


def _the_line(round_: Round, seats: _Seats) -> Iterator[str]:
    if round_.line_kwh:
        fields = (seat for seat in seats if seat["zone"] == "fields")
        flow = sum(seat["kwh"] * (1 if seat["side"] == "sell" else -1) for seat in fields)
        way = "to the town" if flow >= 0 else "to the fields"
        full = abs(flow) > round_.line_kwh - 1e-6
        limit = "and was full" if full else f"of the {round_.line_kwh} that it could"
        yield f"The line carried {plain(abs(flow))} kWh {way}, {limit}."


def _who_lied(round_: Round, seats: _Seats, auction: Auction | None) -> Iterator[str]:
    gains = {
        seat["seat"]: lie_gain(place) for seat, place in zip(seats, round_.places, strict=True)
    }
    students = [seat for seat in seats if not seat["bot"]]
    bidders = sorted((s for s in students if s["bid"] is not None), key=lambda s: -gains[s["seat"]])

    def names(group: _Seats, with_gain: bool = False) -> str:
        gain = " (+{} ct)" if with_gain else ""
        return listed(
            (s["nickname"] + gain.format(plain(gains[s["seat"]])) for s in group), _NAMES_SHOWN
        )

    winners = [seat for seat in bidders if gains[seat["seat"]] > 0]
    yield f"Beat the truth: {names(winners, True) if winners else 'no student'}."
    if greedy := _would_have_traded([seat for seat in bidders[::-1] if not seat["kwh"]], auction):
        yield f"Lost a trade that the truth would have won: {names(greedy)}."
    honest = [s for s in bidders if (s["bid"], s["stated_kwh"]) == (s["true_value"], s["true_kwh"])]
    absent = f" Sent no bid: {len(students) - len(bidders)}." * (len(students) > len(bidders))
    yield f"Bid the truth: {names(honest) if honest else 'no student'}.{absent}"
    sellers = (seat for seat in seats if seat["side"] == "sell" and seat["bid"] is not None)
    seat = max(sellers, key=lambda seat: seat["true_kwh"] - seat["stated_kwh"], default=None)
    if seat and (kept := seat["true_kwh"] - seat["stated_kwh"]):
        gain = gains[seat["seat"]]
        effect = (
            f"{plain(abs(gain))} ct {'more' if gain > 0 else 'less'} than" if gain else "as much as"
        )
        yield (
            f"{seat['nickname']} withheld the most, {plain(kept)} of {seat['true_kwh']} kWh, and "
            f"earned {effect} the truth would have."
        )


def _would_have_traded(seats: _Seats, auction: Auction | None) -> _Seats:
    """Profit cannot tell this, since under some rules the truth earns nothing."""
    if not seats or not auction:
        return []
    kwh, _ = auction.had_each_told_the_truth(np.array([seat["seat"] - 1 for seat in seats]))
    return [seat for seat, won in zip(seats, kwh, strict=True) if won > NEGLIGIBLE_KWH]


def _price_lines(round_: Round, seats: _Seats, totals: dict[str, Any]) -> list[list[Any]]:
    """A label and a price for each line across the chart of supply and demand."""
    if not totals["kwh"]:
        return []
    lines = {"Buyers paid": totals["price"], "Sellers got": totals["seller_price"]}
    if round_.line_kwh:
        zones = {
            zone: [s for s in seats if s["zone"] == zone.lower()] for zone in ("Town", "Fields")
        }
        lines = {
            zone: sum(abs(seat["money"]) for seat in own) / kwh
            for zone, own in zones.items()
            if (kwh := sum(seat["kwh"] for seat in own))
        }
    if max(lines.values()) - min(lines.values()) < 0.005:
        return [["Price", totals["price"]]]
    return [list(line) for line in lines.items()]


def _figures(round_: Round, totals: dict[str, Any], auction: Auction | None) -> list[list[str]]:
    """Each as it was, and as it would have been had everyone told the truth."""
    columns = [_shown(totals)]
    if auction:
        kwh, money = auction.clear_each(auction.truth.kwh[None], auction.truth.price)
        columns.append(_shown(totals_of(round_, kwh[0], money[0])))
    return [[label, *(column[label] for column in columns)] for label in columns[0]]


def _shown(totals: dict[str, Any]) -> dict[str, str]:
    kept, efficiency = round(totals["exchange"], 1), totals["efficiency"]
    paid, got = (
        "–" if totals[k] is None else f"{totals[k]:.1f}" for k in ("price", "seller_price")
    )
    return {
        "Traded, kWh": plain(totals["kwh"]),
        "Buyers paid, ct/kWh": paid,
        "Sellers got, ct/kWh": got,
        "Exchange, ct": f"{'surplus' if kept > 0 else 'deficit'} {plain(abs(kept))}"
        if kept
        else "0",
        "Efficiency": "–" if efficiency is None else f"{100 * efficiency:z.0f} %",
    }
