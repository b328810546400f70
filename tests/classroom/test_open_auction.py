"""The open auction: its rules, its races, what it tells whom, and what a kill leaves of it."""

import csv
import json
import random
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from itertools import islice
from threading import Barrier, Timer
from time import sleep

import httpx2
import numpy as np
import pytest
from pytest import approx
from starlette.testclient import TestClient

from tests.classroom.visitors import Visitor
from tests.viz.conftest import Server
from wattbid.classroom import store, watching
from wattbid.classroom.open_auction import OpenAuction
from wattbid.classroom.open_bots import Bots
from wattbid.classroom.room import Room
from wattbid.classroom.routes import classroom
from wattbid.classroom.terms import Terms
from wattbid.errors import InputError

FLAT = {"game": "open", "values": [30, 30], "costs": [10, 10]}


@pytest.fixture
def market(host, clock):
    """Four sellers at a cost of 10, and four buyers with a value of 30."""
    students = [host.student(name) for name in "ABCDEFGH"]
    assert host.start(1, "continuous", **FLAT) == {}
    return students[::2], students[1::2]


def quote(student, price):
    return student.post("bid", round=1, price=str(price)).json()


def accept(student, number):
    return student.post("accept", round=1, quote=number).json()


def board(host):
    return host.get("desk").json()["board"]


def test_a_round_by_hand(host, market, clock):
    (a, c, e, _), (b, d, f, _) = market
    for student, price in (a, 25), (c, 22), (e, 22), (c, 22), (b, 15), (b, "18,5"):
        assert quote(student, price) == {}
    assert board(host) == {"bids": [[18.5, 5]], "asks": [[22, 2], [22, 3], [25, 1]], "trades": []}
    clock.now += 7
    quote(d, 24)  # the earlier of the two best asks, at its price
    clock.now += 3
    assert accept(a, 5) == {}
    e.post("withdraw", round=1)
    assert board(host) == {"bids": [], "asks": [], "trades": [[7, 22], [10, 18.5]]}
    assert [each.seat()["traded_at"] for each in (a, b, c, d, e)] == [18.5, 18.5, 22, 22, None]
    clock.now += 110
    assert "Too late" in quote(f, 20)["error"]
    rows = list(csv.DictReader(host.get("results").text.lstrip("\ufeff").splitlines()))
    assert [float(row["profit"]) for row in rows] == [8.5, 11.5, 12, 8, 0, 0, 0, 0]
    assert [row["traded_at_second"] for row in rows[1:5]] == ["10.0", "7.0", "7.0", ""]
    shown = host.get("rounds/1").json()
    assert shown["findings"][:2] == [
        "2 trades at 18.5 to 22 ct/kWh, and 20.2 on average.",
        "Efficiency: 50 %. In their round 1, the published people had 80 %.",
    ]
    alpha = 100 * np.sqrt((2**2 + 1.5**2) / 2) / 20
    assert shown["truths"] == [
        "Supply meets demand at 10 to 30 ct/kWh, the competitive price. "
        f"Trades were {alpha:.0f} % from its middle (Smith's α).",
        "The trades gained 40 of the 80 ct possible.",
        "Missed a gain by not trading: E, F, G and H.",
    ]
    assert "19 markets of Ikica" in shown["credit"]
    assert [row[0] for row in host.get("desk").json()["leaderboard"][:4]] == [*"CBAD"]


def test_refusals_say_why_and_change_nothing(host, market):
    (a, c, *_), (b, d, *_) = market
    for student, price in (a, 20), (b, 20), (c, 31), (d, 9):
        quote(student, price)
    before = board(host)
    for answer, words in [
        (quote(a, 25), "traded already, at 20 ct/kWh"),
        (accept(b, 3), "traded already"),
        (a.post("withdraw", round=1).json(), "traded already"),
        (quote(c, 9.99), "lose money: 10 ct is what the kWh costs you"),
        (accept(d, 3), "lose money: 30 ct is what the kWh is worth to you"),
        (accept(c, 3), "just taken or changed"),  # its own
        (quote(d, "nan"), "not a number"),
        (d.post("bid", round=1, price="12", kwh="0.5").json(), "for 1 kWh"),
        (d.post("accept", round=2, quote=3).json(), "Too late"),
    ]:
        assert words in answer["error"]
    assert board(host) == before


def test_a_sealed_round_has_nothing_to_accept(teacher):
    assert "sealed" in accept(teacher.student("Ada"), 1)["error"]


def test_of_those_who_accept_one_quote_at_once_one_trades_and_the_others_are_told(host, market):
    (a, c, *_), buyers = market
    quote(a, 20)
    quote(c, 20)
    together = Barrier(len(buyers))

    def press(buyer):
        together.wait()
        return accept(buyer, 1)

    with ThreadPoolExecutor(len(buyers)) as pool:
        answers = list(pool.map(press, buyers))
    assert [b.seat()["traded_at"] == 20 for b in buyers] == [answer == {} for answer in answers]
    assert sum("just taken" in answer.get("error", "") for answer in answers) == 3
    assert (board(host)["trades"], board(host)["asks"]) == ([[0, 20]], [[20, 2]])


def test_a_trade_that_cannot_be_saved_is_not_made(host, market, monkeypatch):
    def full_disk(*_, **__):
        raise OSError

    (a, *_), (b, *_) = market
    quote(a, 20)
    monkeypatch.setattr(store, "write_all", full_disk)
    assert "did not count" in accept(b, 1)["error"]
    assert (board(host)["trades"], a.seat()["quote"], b.seat()["bid"]) == ([], [20, 1], None)


def test_a_latecomer_inherits_neither_a_trade_nor_a_quote(host, market):
    (a, c, *_), (b, *_) = market
    for student, price in (a, 20), (b, 20), (c, 25):
        quote(student, price)
    for student in 0, 2:
        host.post("remove", student=student)
    assert (board(host)["asks"], len(board(host)["trades"])) == ([], 1)
    seat = host.student("Late").seat()
    assert (seat["quote"], seat["traded_at"]) == (None, None)
    later = host.student("Later")
    assert "Wait for the next" in quote(later, 20)["error"]
    host.post("close", round=1)
    host.start(2, "continuous", **FLAT)
    assert later.seat()["side"] == "sell"


def test_nothing_that_a_phone_is_told_depends_on_anothers_value(host, clock, tmp_path):
    """Two rooms in which all do the same, and only the others' values differ."""
    ada, bo, *_ = (host.student(name) for name in "ABCDEFGH")
    host.start(1, "continuous", game="open", practice=True)
    file, told = tmp_path / f"{host.code}.json", []
    stored = json.loads(file.read_text())
    for shift in 0, 3:
        for place in stored["rounds"][0]["places"][1:]:
            place["value"] += shift
        file.write_text(json.dumps(stored))
        with TestClient(classroom(tmp_path)) as client:
            ada.client = bo.client = host.client = client
            bo.post("bid", round=1, price="5")
            heard = [accept(ada, 1), quote(ada, 40), ada.get("seat").text, host.get("desk").text]
            host.post("close", round=1)
            pages = "rounds/1", "solo/rounds/1", "results", "desk", "homework"
            assert {ada.get(page).status_code for page in pages} == {403}
            told.append([*heard, ada.get("seat").text])
    assert told[0] == told[1]
    assert not {"values", "costs"} & set(json.loads(told[0][-1])["terms"])


def test_a_stream_has_the_view_and_then_only_what_changes(market, monkeypatch):
    monkeypatch.setattr(watching, "_WATCH_SECONDS", 1)
    (a, *_), (b, *_) = market
    whole = b.get("seat").json()
    b.headers["Accept"] = "text/event-stream"
    Timer(0.3, quote, (a, 20)).start()
    first, change = (
        json.loads(e.removeprefix("data: ")) for e in b.get("seat").text.split("\n\n")[:-1]
    )
    assert first | {"mark": whole["mark"]} == whole
    assert change == {"board": {"bids": [], "asks": [[20, 1]], "trades": []}, "seconds_left": 120}


@pytest.mark.parametrize(("game", "mechanism"), [("open", "continuous"), ("electricity", "vcg")])
def test_values_stay_only_if_asked_and_while_the_market_does(game, mechanism):
    room, held = Room(code="", key_hash="", seats=20), []
    for number, terms in enumerate([{}, {}, {"roles": "fixed"}, {"values": (50, 90)}], 1):
        room.open_round(mechanism, number, Terms(**{"game": game, "roles": "same"} | terms))
        held.append([(place.side, place.value) for place in room.open.places])
        room.open.closed = True
    assert held[0] == held[1] != held[2]
    assert min(value for side, value in held[3] if side == "buy") >= 50


def test_the_usual_market_is_the_published_one_in_other_units():
    auction = OpenAuction.opened("continuous", Terms(game="open"), 20, True)
    theirs = {
        side: sorted(5 * place.value - 2 for place in auction.places if place.side == side)
        for side in ("buy", "sell")
    }
    assert theirs == {"buy": [*range(103, 149, 5)], "sell": [*range(73, 119, 5)]}
    auction.close()
    assert [5 * price - 2 for price in auction.competitive_prices()] == [108, 113]
    assert (5 * auction.best_gains, auction.length) == (320, 120)


@pytest.mark.parametrize("seed", range(20))
def test_random_play_against_plain_reckoning(seed):
    rng = random.Random(seed)
    terms = Terms(game="open", values=(10, 30), costs=(5, 25))
    auction = OpenAuction.opened("continuous", terms, rng.randint(2, 15), seed % 2 == 0)
    places = auction.places
    for place in places:
        place.value = rng.randint(5, 30)
    for second in range(60):
        with suppress(InputError):
            auction.post(rng.randrange(len(places)), rng.randint(5, 30), second)
        bids, asks = auction.standing("buy"), auction.standing("sell")
        assert all(bid.price < ask.price for bid in bids for ask in asks)
    auction.close()
    results = [place.result for place in places]
    assert sum(result.kwh for result in results) == 2 * len(auction.deals)
    assert sum(result.money for result in results) == approx(0)
    assert min(result.profit for result in results) >= 0
    assert auction.best_gains == approx(auction.auction().best_gains())

    def clears(price):
        """Those who gain at it can all be served, by those who gain or are indifferent."""
        gains = {s: [p.gain_at(price) for p in places if p.side == s] for s in ("buy", "sell")}
        must = max(sum(gain > 0 for gain in side) for side in gains.values())
        return must <= min(sum(gain >= 0 for gain in side) for side in gains.values())

    clearing = [price for price in range(40) if clears(price)]
    assert auction.competitive_prices() == (clearing[0], clearing[-1])


def test_bots_wait_their_turn_and_a_look_sets_them_going_after_a_restart(clock, tmp_path):
    with TestClient(classroom(tmp_path)) as client:
        host = Visitor(client, "host")
        host.code = host.post("", seats=20).json()["code"]
        host.start(1, "continuous", game="open")
    with TestClient(classroom(tmp_path)) as host.client:
        quiet = host.get("desk").json()
        sleep(0.5)
        assert board(host) == quiet["board"] == {"bids": [], "asks": [], "trades": []}
        clock.now += 100
        trades = host.get(f"desk?seen={quiet['mark']}").json()["board"]["trades"]
    assert 0 < trades[0][0] < trades[-1][0] < 100


def test_a_market_of_bots_learns_at_a_persons_pace(clock):
    shares, quotes = np.zeros((6, 6)), []
    for market, row in enumerate(shares):
        room = Room(code=str(market), key_hash="", seats=20)
        for number in range(1, len(row) + 1):
            room.open_round("continuous", number, Terms(game="open"))
            Bots(room).play(room, to_the_end=True)
            room.close_round(number)
            played = room.rounds[-1]
            row[number - 1] = sum(p.result.profit for p in played.places) / played.best_gains
            quotes.append(played.quotes_made / 20)
    assert shares[:, -3:].mean() > 0.85
    assert 2 < np.mean(quotes) < 12


@pytest.mark.slow
def test_no_confirmed_trade_is_lost_when_the_server_is_killed(tmp_path):
    server = Server(tmp_path)
    try:
        with httpx2.Client(base_url=f"{server.url}/class", timeout=60, trust_env=False) as client:
            host = Visitor(client, "host")
            host.code = host.post("", seats=100).json()["code"]
            students = [host.student(f"s{number}") for number in range(100)]
            host.start(1, "continuous", seconds=3600, **FLAT)
            for number, seller in enumerate(students[::2]):
                quote(seller, 20 + number / 100)
            with ThreadPoolExecutor(8) as pool:
                sent = {pool.submit(quote, buyer, 25): buyer for buyer in students[1::2]}
                list(islice(as_completed(sent), 10))
                server.kill()
            server.start()
            confirmed = [b for answer, b in sent.items() if not answer.exception()]
            assert 10 <= len(confirmed) < 50, "the kill must come while trades are being made"
            prices = {each: each.seat()["traded_at"] for each in students}
            assert all(prices[buyer] for buyer in confirmed)
            traded = [price for _, price in board(host)["trades"]]
            for side in students[::2], students[1::2]:
                assert sorted(filter(None, map(prices.get, side))) == traded
            assert len(board(host)["asks"]) == min(50 - len(traded), 5)
            assert quote(students[-1], 25) == {}
    finally:
        server.kill()
