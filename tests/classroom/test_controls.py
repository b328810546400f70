"""The lobby, the timer, roles, ranges, practice, and a seat on another phone."""

import json
import mimetypes
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Event

import pytest
from starlette.testclient import TestClient

from tests.classroom.visitors import Visitor
from tests.released.test_released import losses
from wattbid.classroom import rounds
from wattbid.classroom.routes import classroom

RELEASED = Path(__file__).parents[1] / "released"


def test_students_wait_in_the_lobby_and_practice_does_not_count(host):
    ada = host.student("Ada")
    assert (ada.seat(), host.get("desk").json()["round"]) == (None, 0)
    assert "No round has begun" in ada.post("bid", round=0, price="1").json()["error"]
    for number, practice in (1, True), (2, False):
        terms = {"practice": practice, "roles": "fixed", "values": [30, 30], "costs": [10, 10]}
        assert host.start(number, "own-price", **terms) == {}
        ada.post("bid", round=number, price="10.5" if practice else "0")
        host.post("close", round=number)
    assert host.get("desk").json()["leaderboard"] == [["Ada", -10, 0]]
    assert host.get("rounds/1").json()["places"][0]["profit"] == 0.5


def test_the_ranking_is_against_what_the_truth_would_have_earned_in_the_seat(host):
    seller, buyer = host.student("Ada"), host.student("Bo")
    host.start(1, "pay-as-bid", values=[40, 40], costs=[5, 5])
    seller.post("bid", round=1, price="5")
    buyer.post("bid", round=1, price="38")
    host.post("close", round=1)
    (first, earned, truthful), (_, more, _) = host.get("desk").json()["leaderboard"]
    assert (first, earned, truthful, more >= 33) == ("Bo", 2, 0, True)
    assert [each.get("seat").json()["rank"] for each in (buyer, seller)] == [1, 2]


def test_a_waiting_phone_hears_that_the_round_is_closing(teacher, monkeypatch):
    ada, close, heard = teacher.student("Ada"), rounds.Round.close, Event()
    monkeypatch.setattr(rounds.Round, "close", lambda *given: (heard.wait(10), close(*given)))
    mark = ada.get("seat").json()["mark"]
    with ThreadPoolExecutor() as pool:
        pool.submit(teacher.post, "close", round=1)
        view = ada.get(f"seat?seen={mark}").json()
        heard.set()
    assert (view["closing"], view["closed"]) == (True, False)
    view = ada.get("seat").json()
    assert ("closing" in view, view["closed"]) == (False, True)


def test_the_timer_closes_a_round_even_across_a_restart(host, tmp_path, monkeypatch):
    ada, now = host.student("Ada"), rounds.time()
    monkeypatch.setattr(rounds, "time", lambda: now)
    host.start(1, seconds=60)
    now += 59
    assert ada.post("bid", round=1, price="12").json() == {}
    assert ada.get("seat").json()["seconds_left"] == pytest.approx(1)
    now += 2
    with TestClient(classroom(tmp_path)) as ada.client:
        assert "Too late" in ada.post("bid", round=1, price="13").json()["error"]
        view = ada.get("seat").json()
    assert (view["closed"], view["seat"]["bid"], view["seconds_left"]) == (True, 12, None)


def test_a_waiting_phone_hears_of_the_timers_end(host, monkeypatch):
    ada, clock = host.student("Ada"), rounds.time
    host.start(1, seconds=60)
    mark = ada.get("seat").json()["mark"]
    monkeypatch.setattr(rounds, "time", lambda: clock() + 59.7)
    assert ada.get(f"seat?seen={mark}").json()["closed"]


@pytest.mark.parametrize("game", ["auction", "electricity"])
@pytest.mark.parametrize("roles", ["fixed", "changing"])
def test_roles(host, game, roles):
    students, held = [host.student(name) for name in "ABCD"], []
    for number in 1, 2, 3:
        host.start(number, game=game, roles=roles)
        held.append({student: student.seat()["role"] for student in students})
        host.post("close", round=number)
        if number == 2:
            host.post("remove", student=1)
            del students[1]
    assert ({s: held[0][s] for s in students} == held[2] and held[0] == held[1]) == (
        roles == "fixed"
    )
    if game == "electricity":
        large = [s for each in held for s, role in each.items() if role == "large generator"]
        assert (len(large), len(set(large))) == (3, 1 if roles == "fixed" else 3)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"values": [30, 20]}, "values: must be the lowest and then the highest"),
        ({"costs": ["", "9"]}, "costs: must be two numbers"),
        ({"costs": [1.5, 9]}, "costs[0]: must be a valid integer"),
        ({"values": [1, 4]}, "nobody can gain from trade"),
        ({"seconds": 2}, "seconds: must be greater"),
        ({"congested": True}, "Only the electricity game"),
        ({"game": "electricity", "congested": True}, "Choose Nodal prices"),
        ({"game": "open"}, "mechanism is continuous"),
        ({"game": "open", "seconds": None}, "needs a timer"),
        ({"game": "open", "bots": "strategic"}, "Choose human ones"),
        ({"timer": 9}, "unknown setting"),
    ],
)
def test_bad_terms_are_explained(host, terms, message):
    assert message.lower() in host.start(1, **terms)["error"].lower()
    assert host.get("desk").json()["round"] == 0


def test_amounts_in_the_electricity_game(host):
    ada = host.student("Ada")
    host.start(1, game="electricity", period="evening")
    most = ada.seat()["kwh"]
    for kwh in str(most + 1), "-1", "lots":
        assert f"0 to {most} kWh" in ada.post("bid", round=1, price="9", kwh=kwh).json()["error"]
    ada.post("bid", round=1, price="9", kwh="2,5")
    host.post("close", round=1)
    assert ada.seat()["result"]["kwh"] == 2.5


def test_a_seat_moves_to_another_phone_only_with_consent(teacher):
    ada = teacher.student("Ada")
    ada.post("bid", round=1, price="12")
    new, thief = (Visitor(teacher.client, name, teacher.code) for name in ("new", "thief"))
    assert new.post("join", nickname="ada").json()["can_claim"]
    assert "Nobody here" in new.post("claim", nickname="Bo").json()["error"]
    pins = []
    for phone in thief, new:
        phone.post("claim", nickname="ada")
        view = phone.get("claim").json()
        assert set(view) == {"seated", "pin", "mark", "seconds_left"}
        assert phone.get("seat").status_code == 403
        pins.append(view["pin"])
    assert teacher.get("desk").json()["claims"] == [["Ada", pin] for pin in pins]
    teacher.post("answer", pin=pins[0], allow=False)
    assert (thief.get("claim").status_code, ada.seat()["bid"]) == (403, 12)
    teacher.post("answer", pin=pins[1], allow=True)
    assert (new.get("claim").json()["seated"], new.seat()["bid"]) == (True, 12)
    assert (ada.get("seat").status_code, thief.get("seat").status_code) == (403, 403)


@pytest.mark.parametrize("game", ["auction", "electricity"])
def test_no_view_of_an_open_round_depends_on_anothers_value(host, tmp_path, game):
    ada, _ = host.student("Ada"), host.student("Bo")
    host.start(1, game=game, bots="strategic")
    file, seen = tmp_path / f"{host.code}.json", []
    for shift in 0, 1:
        stored = json.loads(file.read_text())
        for place in stored["rounds"][0]["places"][1:]:
            place["value"] += shift
        file.write_text(json.dumps(stored))
        with TestClient(classroom(tmp_path)) as client:
            ada.client = host.client = client
            pages = ("desk", "results", "rounds/1", "rounds/1/equilibrium")
            seen.append([ada.get("seat").text, *(host.get(page).text for page in pages)])
    assert seen[0] == seen[1]


def test_a_room_of_format_1_has_a_debrief(tmp_path):
    folder = shutil.copytree(RELEASED / "c46c90c/stored/rooms", tmp_path / "rooms")
    with TestClient(classroom(folder)) as client:
        findings = Visitor(client, "teacher", "JXCW8").get("rounds/1").json()["findings"]
    assert findings[0] == "The price was set by Ada's ask of 17.5 and Bot 3's ask of 14."


@pytest.mark.parametrize(("release", "version"), [("c46c90c", 1), ("6e9e40d", 2)])
def test_a_released_room_keeps_its_rounds_and_bots_and_plays_on(tmp_path, release, version):
    folder = shutil.copytree(RELEASED / release / "stored/rooms", tmp_path / "rooms")
    [file] = folder.iterdir()
    before = json.loads(file.read_text())
    with TestClient(classroom(folder)) as client:
        teacher = Visitor(client, "teacher", file.stem)
        teacher.post("close", round=2)
        assert teacher.start(3, "continuous", game="open") == {}
    with TestClient(classroom(folder)) as teacher.client:
        assert teacher.get("desk").json()["title"] == "Open auction"
    after = json.loads(file.read_text())
    assert (before["format_version"], after["format_version"]) == (version, 3)
    assert losses(before["rounds"][0], after["rounds"][0]) == []
    assert after["students"] == before["students"]
    assert all(bot["bid"] == bot["value"] for bot in after["rounds"][1]["places"][1:])


def test_scripts_keep_their_type_where_the_system_calls_them_plain_text(tmp_path):
    for suffix in ".js", ".css", ".html":
        mimetypes.add_type("text/plain", suffix)
    with TestClient(classroom(tmp_path)) as client:
        paths = "/static/student.js", "/static/class.css", "/teach"
        kinds = [client.get(path).headers["content-type"].partition(";")[0] for path in paths]
    assert kinds == ["text/javascript", "text/css", "text/html"]
