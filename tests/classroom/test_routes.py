import json
from concurrent.futures import ThreadPoolExecutor

import pytest
from pytest import approx

from tests.classroom.visitors import Visitor
from wattbid.classroom import store
from wattbid.classroom.access import WRONG_CODES_A_MINUTE
from wattbid.classroom.clearing import Auction, Order
from wattbid.classroom.routes import ROOMS_AN_HOUR
from wattbid.mechanisms import bidding_mechanisms


def test_a_round_by_hand():
    orders = [Order("sell", 10, 14), Order("buy", 30, 20), Order("buy", 25, None)]
    auction = Auction(orders, "pay-as-bid", 0)
    (seller, buyer, absent), best = auction.results(), auction.best_gains()
    assert (seller.profit, buyer.profit, absent.profit, best) == (10, 10, 0, 20)
    assert (buyer.truthful_profit, seller.sold_to) == (0, {1: 1})
    assert Auction(orders, "uniform", 0).results()[2].truthful_profit == approx(25 - 22.5)


def test_every_mechanism_plays_a_round(teacher):
    ada = teacher.student("Ada")
    for number, name in enumerate(bidding_mechanisms(), 2):
        teacher.post("close", round=number - 1)
        assert teacher.post("open", mechanism=name, round=number).json() == {}
        assert ada.post("bid", round=number, price="17,5").json() == {}
    history = teacher.get("desk").json()["history"]
    assert all((each["efficiency"] or 0) <= 1 + 1e-9 for each in history)
    assert len(teacher.get("results").text.splitlines()) == 1 + 4 * len(history)


def test_a_student_is_told_nothing_of_the_others(teacher, tmp_path):
    ada, bo = teacher.student("Ada"), teacher.student("Bo")
    before = ada.get("seat").json()
    bo.post("bid", round=1, price="23.47")
    assert ada.get("seat").json() == before
    assert set(before["seat"]) == {
        *["side", "value", "kwh", "role", "zone", "bid", "stated_kwh", "result"]
    }
    projected = teacher.get("desk").text + teacher.get("results").text
    assert ("23.47" in projected, '"true_value":' in projected) == (False, False)
    teacher.post("close", round=1)
    assert not {"Bo", "23.47"} & set(
        ada.get("seat").text.replace('"', ",").replace(":", ",").split(",")
    )
    assert "teacher..." not in next(tmp_path.iterdir()).read_text()


def test_only_the_teachers_key_controls_the_room(teacher):
    for other in teacher.student("Ada"), Visitor(teacher.client, "stranger", teacher.code):
        pages = "desk", "results", "invitation", "rounds/1", "rounds/1/equilibrium"
        answers = [other.get(what) for what in pages]
        answers.append(other.post("answer", pin=1234, allow=True))
        answers += [other.post("close", round=1), other.post("remove", student=0)]
        assert {answer.status_code for answer in answers} == {403}
    assert teacher.get("desk").json()["closed"] is False


@pytest.mark.parametrize(
    ("price", "message"),
    [("", "not a number"), ("nan", "not a number"), ("1e999", "from 0 to 100"), ("-1", "from 0")],
)
def test_a_bad_bid_is_explained_and_can_be_mended(teacher, price, message):
    ada = teacher.student("Ada")
    assert message in ada.post("bid", round=1, price=price).json()["error"]
    assert ada.post("bid", round=1, price=" 12 ").json() == {}


def test_a_bid_can_be_corrected_until_the_close(teacher):
    ada, bo = teacher.student("Ada"), teacher.student("Bo")
    ada.post("bid", round=1, price="12")
    assert ada.post("bid", round=1, price="13").json() == {}
    assert "not a number" in ada.post("bid", round=1, price="x").json()["error"]
    assert ada.seat()["bid"] == 13
    teacher.post("close", round=1)
    assert "Too late" in bo.post("bid", round=1, price="13").json()["error"]
    teacher.post("open", mechanism="vcg", round=2)
    assert "Too late" in bo.post("bid", round=1, price="13").json()["error"]
    assert "open already" in teacher.post("open", mechanism="vcg", round=2).json()["error"]


def test_bids_at_once_all_reach_the_disk(teacher, tmp_path):
    students = [teacher.student(f"s{number}") for number in range(30)]
    with ThreadPoolExecutor(30) as pool:
        list(pool.map(lambda n: students[n].post("bid", round=1, price=str(n)), range(30)))
    stored = json.loads((tmp_path / f"{teacher.code}.json").read_text())
    assert stored["format_version"] == 3
    assert [place["bid"] for place in stored["rounds"][0]["places"]] == list(range(30))


def test_a_bid_that_cannot_be_saved_does_not_count(teacher, monkeypatch):
    def full_disk(*_, **__):
        raise OSError

    ada = teacher.student("Ada")
    monkeypatch.setattr(store, "write_all", full_disk)
    assert "did not count" in ada.post("bid", round=1, price="12").json()["error"]
    assert ada.get("seat").json()["seat"]["bid"] is None


def test_nicknames_and_removal(teacher):
    ada, other = teacher.student("Ada"), Visitor(teacher.client, "other", teacher.code)
    for nickname, message in ("ADA ", "already"), ("x" * 21, "1 to 20"), ("\u202eab", "visible"):
        assert message in other.post("join", nickname=nickname).json()["error"]
    teacher.post("remove", student=0)
    assert (ada.get("seat").status_code, teacher.get("desk").json()["bots"]) == (403, 4)


def test_the_limits(teacher):
    assert teacher.post("join", nickname="x" * 2000).status_code == 413
    assert teacher.post("close", round="1").status_code == 400
    assert "2 to 100" in teacher.post("", seats=101, mechanism="vcg").json()["error"]
    made = [teacher.post("", seats=2, mechanism="vcg").status_code for _ in range(ROOMS_AN_HOUR)]
    assert made[-3:] == [200, 429, 429]
    for number in range(100):
        last = teacher.student(f"s{number}")
    late = Visitor(teacher.client, "late", teacher.code)
    assert "full" in late.post("join", nickname="late").json()["error"]
    guesser = Visitor(teacher.client, "guesser", "..json")
    tries = [
        guesser.post("join", nickname="x").status_code for _ in range(WRONG_CODES_A_MINUTE + 1)
    ]
    assert tries[-2:] == [200, 429]
    assert last.post("bid", round=1, price="5").json() == {}
