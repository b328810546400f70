"""What each browser is told. A student's view is built from its own seat and public totals only."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wattbid._writing import csv_bytes
from wattbid.classroom.instructions import instructions, rule_in_words
from wattbid.classroom.open_auction import OpenAuction
from wattbid.classroom.open_views import OPEN_RULES, board, open_instructions, own_trading
from wattbid.classroom.room import Room
from wattbid.classroom.rounds import Place, Round
from wattbid.classroom.terms import Terms
from wattbid.classroom.totals import totals_of
from wattbid.mechanisms import MECHANISMS

_COLUMNS = (
    *("round", "mechanism", "seat", "nickname", "bot", "side", "true_value", "bid"),
    *("kwh", "money", "profit", "truthful_profit"),
    *("practice", "period", "role", "zone", "true_kwh", "stated_kwh"),
    *("game", "traded_at_second"),
)
_QUOTES_ON_A_PHONE, _QUOTES_PROJECTED = 1, 5


class Common(NamedTuple):
    """What the views of all students draw on. Of it, only `about` is public."""

    about: dict[str, Any]
    totals: dict[int, tuple[float, float | None]]
    ranks: dict[int, int]


def common_view(room: Room) -> Common:
    totals, about = profits_in(room), _about(room, _QUOTES_ON_A_PHONE)
    scores = np.array([_score(*each) for each in totals.values()])
    ranks = dict(zip(totals, (1 + (scores > scores[:, None]).sum(axis=1)).tolist(), strict=True))
    if not any(isinstance(each, OpenAuction) for each in room.rounds):
        return Common(about, dict(totals), ranks)
    # The ranges and the yardstick would give away the competitive price, which is to be found.
    if about["board"]:
        del about["terms"]["values"], about["terms"]["costs"]
    return Common(about, {n: (profit, None) for n, (profit, _) in totals.items()}, ranks)


def student_view(room: Room, student: int, common: Common) -> dict[str, Any]:
    profit, truthful = common.totals[student]
    return common.about | {
        "nickname": room.students[student].nickname,
        **_own_seat(room, student),
        "profit": profit,
        "truthful_profit": truthful,
        "rank": common.ranks[student],
    }


def _own_seat(room: Room, student: int) -> dict[str, Any]:
    if not room.rounds or (seat := room.rounds[-1].seat_of(student)) is None:
        return {"seat": None, "instructions": None}
    current = room.rounds[-1]
    place = current.places[seat]
    own = place.model_dump(exclude={"student": True, "result": {"sold_to"}})
    if not isinstance(current, OpenAuction):
        return {"seat": own, "instructions": instructions(current, place)}
    if place.result:
        del own["result"]["truthful_profit"]
    return {"seat": own | own_trading(current, seat), "instructions": open_instructions(place.side)}


def teacher_view(room: Room) -> dict[str, Any]:
    """It is projected, so it holds no value or bid of a round that is still open."""
    current, closed = room.rounds[-1] if room.rounds else None, [r for r in room.rounds if r.closed]
    places = current.places if current else []
    have_bid = {place.student for place in places if place.bid is not None}
    ranked = sorted(profits_in(room).items(), key=lambda item: -_score(*item[1]))
    return _about(room, _QUOTES_PROJECTED) | {
        "bots": len(current.bots) if current else 0,
        "students": [
            {"number": n, "nickname": room.students[n].nickname, "has_bid": n in have_bid}
            for n in room.present
        ],
        "claims": [[room.students[claim.student].nickname, claim.pin] for claim in room.claims],
        "rules": current and rules_of(current.mechanism, current.terms),
        "leaderboard": [[room.students[n].nickname, *profits] for n, profits in ranked],
        "history": [summary(each) for each in closed],
        "places": named(room, current) if current and current.closed else [],
    }


def results_csv(room: Room) -> bytes:
    """A row for each seat in each closed round."""
    rows = [
        {"round": number, "mechanism": each.mechanism, "practice": each.terms.practice, **place}
        | {"period": each.terms.period if each.terms.game == "electricity" else ""}
        | {"game": each.terms.game, "traded_at_second": _second_of_trade(each, place["seat"] - 1)}
        for number, each in enumerate(room.rounds, 1)
        for place in (named(room, each) if each.closed else ())
    ]
    return csv_bytes(pd.DataFrame(rows, columns=_COLUMNS).round(6))


def summary(round_: Round) -> dict[str, Any]:
    """Of a closed round."""
    kwh, money = np.array([(p.result.kwh, p.result.money) for p in round_.places if p.result]).T
    winners = sum(place.student is not None and lie_gain(place) > 0 for place in round_.places)
    about = {"mechanism": round_.mechanism, "game": round_.terms.game, "beat_the_truth": winners}
    about["title"] = title_of(round_.mechanism, round_.terms)
    return about | totals_of(round_, kwh, money)


def lie_gain(place: Place) -> float:
    """What a seat earned beyond what the truth would have, to the hundredth of a cent."""
    return round(place.result.profit - place.result.truthful_profit, 2) if place.result else 0


def named(room: Room, round_: Round) -> list[dict[str, Any]]:
    """Each seat of a closed round, with all that was private."""
    return [
        {
            "seat": seat,
            "nickname": f"Bot {seat}" if p.student is None else room.students[p.student].nickname,
            "bot": p.student is None,
            "role": p.role,
            "zone": p.zone if round_.line_kwh else "",
            "side": p.side,
            "true_value": p.value,
            "bid": p.bid,
            "true_kwh": p.kwh,
            "stated_kwh": p.order.reported_kwh,
            **(p.result.model_dump() if p.result else {}),
        }
        for seat, p in enumerate(round_.places, 1)
    ]


def _second_of_trade(round_: Round, seat: int) -> float | None:
    deal = round_.deal_of(seat) if isinstance(round_, OpenAuction) else None
    return deal.second if deal else None


def rules_of(mechanism: str, terms: Terms) -> list[str]:
    return OPEN_RULES if terms.game == "open" else rule_in_words(mechanism)


def title_of(mechanism: str, terms: Terms) -> str:
    name = "Open auction" if terms.game == "open" else MECHANISMS.in_words(mechanism)
    parts = [name, terms.period * (terms.game == "electricity")]
    parts += "with the line" * terms.congested, "practice" * terms.practice
    return ", ".join(filter(None, parts))


def _about(room: Room, quotes: int) -> dict[str, Any]:
    """A lobby is like a room whose round 0 is closed."""
    about = {"code": room.code, "round": len(room.rounds), "closed": not room.open}
    about |= {"board": None, "solo_rounds": room.solo.rounds if room.solo else None}
    if not room.rounds:
        return about | {"mechanism": "", "rule": "", "title": "", "terms": None}
    current = room.rounds[-1]
    rule = MECHANISMS.get(current.mechanism)
    return about | {
        "mechanism": current.mechanism,
        "rule": rule.describe() if rule else "",
        "title": title_of(current.mechanism, current.terms),
        "terms": current.terms.model_dump(),
        "board": board(current, quotes) if isinstance(current, OpenAuction) else None,
    }


def _score(profit: float, truthful: float) -> float:
    """Profit alone would reward the role and the value that were drawn."""
    return round(profit - truthful, 2)


def profits_in(room: Room) -> dict[int, tuple[float, float]]:
    """Each student's profit, and what the truth would have earned. Practice does not count."""
    totals = dict.fromkeys(room.present, (0.0, 0.0))
    for place in (p for each in room.rounds if not each.terms.practice for p in each.places):
        if place.result and place.student in totals:
            profit, truthful = totals[place.student]
            totals[place.student] = (
                profit + place.result.profit,
                truthful + place.result.truthful_profit,
            )
    return totals
