"""What each browser is told. A student's view is built from its own seat and public totals only."""

from typing import Any

import pandas as pd

from wattbid._writing import csv_bytes
from wattbid.classroom.room import Place, Room, Round
from wattbid.mechanisms import MECHANISMS

_COLUMNS = (
    *("round", "mechanism", "seat", "nickname", "bot", "side", "true_value", "bid"),
    *("kwh", "money", "profit", "truthful_profit"),
)


def student_view(room: Room, student: int) -> dict[str, Any]:
    current, totals = room.rounds[-1], _totals(room)
    place, (profit, truthful) = room.place_of(student, current), totals[student]
    return _about(room) | {
        "nickname": room.students[student].nickname,
        "seat": place and place.model_dump(exclude={"student": True, "result": {"sold_to"}}),
        "profit": profit,
        "truthful_profit": truthful,
        "rank": 1 + sum(other > profit + 1e-9 for other, _ in totals.values()),
    }


def teacher_view(room: Room) -> dict[str, Any]:
    """It is projected, so it holds no value or bid of a round that is still open."""
    current, closed = room.rounds[-1], [each for each in room.rounds if each.closed]
    waiting = {place.student for place in current.places if place.bid is None}
    ranked = sorted(_totals(room).items(), key=lambda item: -item[1][0])
    return _about(room) | {
        "bots": sum(place.student is None for place in current.places),
        "students": [
            {"number": n, "nickname": room.students[n].nickname, "has_bid": n not in waiting}
            for n in room.present
        ],
        "leaderboard": [[room.students[n].nickname, *profits] for n, profits in ranked],
        "history": [_summary(each) for each in closed],
        "places": [_named(room, seat, place) for seat, place in enumerate(current.places)]
        if current.closed
        else [],
    }


def results_csv(room: Room) -> bytes:
    """A row for each seat in each closed round. The mark lets Excel read nicknames as UTF-8."""
    rows = [
        {"round": number, "mechanism": each.mechanism, **_named(room, seat, place)}
        for number, each in enumerate(room.rounds, 1)
        for seat, place in enumerate(each.places if each.closed else ())
    ]
    return b"\xef\xbb\xbf" + csv_bytes(pd.DataFrame(rows, columns=_COLUMNS).round(6))


def _about(room: Room) -> dict[str, Any]:
    current = room.rounds[-1]
    rule = MECHANISMS.get(current.mechanism)
    return {
        "code": room.code,
        "round": len(room.rounds),
        "closed": current.closed,
        "mechanism": current.mechanism,
        "rule": rule.describe() if rule else "",
    }


def _totals(room: Room) -> dict[int, tuple[float, float]]:
    """Each student's profit, and what the truth would have earned."""
    totals = dict.fromkeys(room.present, (0.0, 0.0))
    for place in (place for each in room.rounds for place in each.places):
        if place.result and place.student in totals:
            profit, truthful = totals[place.student]
            totals[place.student] = (
                profit + place.result.profit,
                truthful + place.result.truthful_profit,
            )
    return totals


def _summary(round_: Round) -> dict[str, Any]:
    results = [(place, place.result) for place in round_.places if place.result]
    gains = sum(result.profit - result.money for _, result in results)
    kwh = sum(result.kwh for place, result in results if place.side == "buy")
    paid = -sum(result.money for place, result in results if place.side == "buy")
    return {
        "mechanism": round_.mechanism,
        "kwh": kwh,
        "price": paid / kwh if kwh else None,
        "efficiency": gains / round_.best_gains if round_.best_gains else None,
    }


def _named(room: Room, seat: int, place: Place) -> dict[str, Any]:
    bot = place.student is None
    nickname = f"Bot {seat + 1}" if place.student is None else room.students[place.student].nickname
    shown = {"seat": seat + 1, "nickname": nickname, "bot": bot, "side": place.side}
    result = place.result.model_dump() if place.result else {}
    return shown | {"true_value": place.value, "bid": place.bid} | result
