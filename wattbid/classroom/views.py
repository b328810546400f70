"""What each browser is told. A student's view is built from its own seat and public totals only."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wattbid._writing import csv_bytes
from wattbid.classroom.instructions import instructions, rule_in_words
from wattbid.classroom.room import Room
from wattbid.classroom.rounds import Place, Round
from wattbid.classroom.totals import totals_of
from wattbid.mechanisms import MECHANISMS

_COLUMNS = (
    *("round", "mechanism", "seat", "nickname", "bot", "side", "true_value", "bid"),
    *("kwh", "money", "profit", "truthful_profit"),
    *("practice", "period", "role", "zone", "true_kwh", "stated_kwh"),
)


class Common(NamedTuple):
    """What the views of all students draw on. Of it, only `about` is public."""

    about: dict[str, Any]
    totals: dict[int, tuple[float, float]]
    ranks: dict[int, int]


def common_view(room: Room) -> Common:
    totals = _totals(room)
    scores = np.array([_score(*each) for each in totals.values()])
    ranks = 1 + (scores > scores[:, None]).sum(axis=1)
    return Common(_about(room), totals, dict(zip(totals, ranks.tolist(), strict=True)))


def student_view(room: Room, student: int, common: Common) -> dict[str, Any]:
    current = room.rounds[-1] if room.rounds else None
    place, (profit, truthful) = current and current.place_of(student), common.totals[student]
    return common.about | {
        "nickname": room.students[student].nickname,
        "seat": place and place.model_dump(exclude={"student": True, "result": {"sold_to"}}),
        "instructions": current and place and instructions(current, place),
        "profit": profit,
        "truthful_profit": truthful,
        "rank": common.ranks[student],
    }


def teacher_view(room: Room) -> dict[str, Any]:
    """It is projected, so it holds no value or bid of a round that is still open."""
    current, closed = room.rounds[-1] if room.rounds else None, [r for r in room.rounds if r.closed]
    places = current.places if current else []
    have_bid = {place.student for place in places if place.bid is not None}
    ranked = sorted(_totals(room).items(), key=lambda item: -_score(*item[1]))
    return _about(room) | {
        "bots": sum(place.student is None for place in places),
        "students": [
            {"number": n, "nickname": room.students[n].nickname, "has_bid": n in have_bid}
            for n in room.present
        ],
        "claims": [[room.students[claim.student].nickname, claim.pin] for claim in room.claims],
        "rules": current and rule_in_words(current.mechanism),
        "leaderboard": [[room.students[n].nickname, *profits] for n, profits in ranked],
        "history": [summary(each) for each in closed],
        "places": named(room, current) if current and current.closed else [],
    }


def results_csv(room: Room) -> bytes:
    """A row for each seat in each closed round."""
    rows = [
        {"round": number, "mechanism": each.mechanism, "practice": each.terms.practice, **place}
        | {"period": each.terms.period if each.terms.game == "electricity" else ""}
        for number, each in enumerate(room.rounds, 1)
        for place in (named(room, each) if each.closed else ())
    ]
    return csv_bytes(pd.DataFrame(rows, columns=_COLUMNS).round(6))


def summary(round_: Round) -> dict[str, Any]:
    """Of a closed round."""
    kwh, money = np.array([(p.result.kwh, p.result.money) for p in round_.places if p.result]).T
    winners = sum(place.student is not None and lie_gain(place) > 0 for place in round_.places)
    about = {"mechanism": round_.mechanism, "title": _title(round_), "beat_the_truth": winners}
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


def _title(round_: Round) -> str:
    terms = round_.terms
    parts = [MECHANISMS.in_words(round_.mechanism), terms.period * (terms.game == "electricity")]
    parts += "with the line" * terms.congested, "practice" * terms.practice
    return ", ".join(filter(None, parts))


def _about(room: Room) -> dict[str, Any]:
    """A lobby is like a room whose round 0 is closed."""
    about = {"code": room.code, "round": len(room.rounds), "closed": not room.open}
    if not room.rounds:
        return about | {"mechanism": "", "rule": "", "title": "", "terms": None}
    current = room.rounds[-1]
    rule = MECHANISMS.get(current.mechanism)
    return about | {
        "mechanism": current.mechanism,
        "rule": rule.describe() if rule else "",
        "title": _title(current),
        "terms": current.terms.model_dump(),
    }


def _score(profit: float, truthful: float) -> float:
    """Profit alone would reward the role and the value that were drawn."""
    return round(profit - truthful, 2)


def _totals(room: Room) -> dict[int, tuple[float, float]]:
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
