"""A link that a teacher makes lets a student play alone, and lets nobody do more."""

import pytest
from starlette.testclient import TestClient

from tests.classroom.visitors import Visitor
from wattbid.classroom import assignments, homework, store
from wattbid.classroom.access import Access
from wattbid.classroom.routes import classroom


def hand_out(host, mechanism="continuous", rounds=2, **terms):
    terms = terms or {"game": "open"}
    answer = host.post("homework", mechanism=mechanism, rounds=rounds, terms=terms).json()
    return f"homework/{answer['token']}" if "token" in answer else answer["error"]


def begin(host, link, name):
    """The student in its own room, or the refusal."""
    student = Visitor(host.client, name, host.code)
    answer = student.post(f"{link}/begin", nickname=name).json()
    student.code = answer.get("code")
    return answer.get("error", student)


def play(student, number):
    assert student.post("solo/open", round=number).json() == {}
    seat = student.seat()
    assert student.post("bid", round=number, price=str(seat["value"])).json() == {}
    assert student.post("solo/close", round=number).json() == {}
    return seat


def test_an_open_auction_alone_with_the_debrief_at_its_end(host, clock):
    ada = begin(host, hand_out(host, game="open", practice=True), "Ada")
    first = play(ada, 1)
    assert "after the last round" in ada.get("solo/rounds/1").json()["error"]
    assert play(ada, 2)["value"] == first["value"]
    shown = ada.get("solo/rounds/2").json()
    assert [len(each["trades"]) > 1 for each in shown["series"]] == [True, True]
    assert "Bots had 19 of the 20 seats" in shown["findings"][2]
    [own] = (place for place in shown["places"] if not place["bot"])
    assert own["truthful_profit"] > 0
    assert "played all" in ada.post("solo/open", round=3).json()["error"]
    [[game]] = (link["games"] for link in host.get("homework").json()["links"])
    profits = [own["profit"], own["truthful_profit"]]
    assert game == {"code": ada.code, "nickname": "Ada", "rounds": 2, "profits": profits}
    assert Visitor(host.client, "host", ada.code).get("rounds/2").json() == shown


@pytest.mark.parametrize("game", ["auction", "electricity"])
@pytest.mark.parametrize("bots", ["human", "truthful"])
def test_a_sealed_game_alone_with_a_debrief_after_each_round(host, game, bots):
    ada = begin(host, hand_out(host, "uniform", game=game, bots=bots), "Ada")
    for number in 1, 2:
        play(ada, number)
        assert "not been closed" in ada.get(f"solo/rounds/{number + 1}").json()["error"]
        others = ada.get(f"solo/rounds/{number}").json()["places"][1:]
        assert all(bot["bid"] == bot["true_value"] for bot in others) == (bots == "truthful")


def test_with_a_public_address_the_link_works_across_a_restart_and_opens_nothing_else(
    host, tmp_path
):
    link = hand_out(host, "uniform", game="auction")
    first = begin(host, link, "Ada")
    with TestClient(classroom(tmp_path, access=Access("https://x.test", "k" * 32))) as host.client:
        ada, bo = begin(host, link, "Ada"), begin(host, link, "Bo")
        assert first.code == ada.code != bo.code
        assert Visitor(host.client, "Ada", host.code).get(link).json()["code"] == ada.code
        play(bo, 1)
        outsider, pupil = Visitor(host.client, "Ada", bo.code), host.student("Cy")
        assert "no room" in outsider.post("join", nickname="Al").json()["error"]
        assert "no room" in outsider.post("claim", nickname="Bo").json()["error"]
        refused = [
            ada.post("", seats=4),
            ada.post("open", round=1, mechanism="vcg"),
            bo.get("rounds/1/equilibrium"),
            outsider.get("solo/rounds/1"),
            pupil.post("solo/open", round=1),
            pupil.post("solo/close", round=1),
            pupil.post(f"{link}/end"),
            *(each.post("homework", mechanism="vcg", rounds=1, terms={}) for each in (ada, pupil)),
        ]
        assert {answer.status_code for answer in refused} == {403}
        assert link[-32:] not in pupil.get("seat").text + host.get("desk").text


def test_what_a_link_can_create_is_bounded(host, monkeypatch, tmp_path):
    monkeypatch.setattr(homework, "MOST_GAMES", 2)
    monkeypatch.setattr(store, "MOST_STORED_SOLO_GAMES", 3)
    monkeypatch.setattr(store, "MOST_STORED_ROOMS", 2)
    link, second = hand_out(host), hand_out(host)
    assert "1 to 20" in begin(host, link, " ")
    assert "not known here" in begin(host, link[:-1], "A")
    for name in "AB":
        begin(host, link, name)
    assert "its 2 games" in begin(host, link, "C")
    begin(host, second, "C")
    assert "holds 3 games" in begin(host, second, "D")
    assert len(list(tmp_path.glob("homework/*.json"))) == 3
    assert "code" in host.post("", seats=2).json()
    assert "1 to 10 rounds" in hand_out(host, rounds=11)
    assert "mechanism is continuous" in hand_out(host, "vcg")
    *_, last, refusal = (hand_out(host) for _ in range(homework.MOST_LINKS - 1))
    assert (last[:9], "Open a new room" in refusal) == ("homework/", True)


def test_one_address_can_begin_only_so_many_games(monkeypatch, request):
    monkeypatch.setattr(homework, "GAMES_AN_HOUR", 1)
    host = request.getfixturevalue("host")
    link = hand_out(host)
    assert begin(host, link, "A").code == begin(host, link, "A").code
    assert "this hour" in begin(host, link, "B")


def test_a_link_ends_when_the_teacher_says_or_by_itself_and_begun_games_go_on(host, monkeypatch):
    link, other = (hand_out(host, "uniform", game="auction") for _ in range(2))
    ada = begin(host, link, "Ada")
    host.post(f"{link}/end")
    assert "has ended" in begin(host, link, "Bo")
    play(begin(host, link, "Ada"), 1)
    assert ada.get("seat").json()["closed"]
    assert begin(host, other, "Bo").code
    later = assignments.time() + homework.DAYS * 86_400
    monkeypatch.setattr(assignments, "time", lambda: later)
    assert "has ended" in begin(host, other, "Cy")
