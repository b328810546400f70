"""A classroom with a public address. Visitors' addresses are made up, and nothing is sent."""

import os

import pytest
import segno
from starlette.testclient import TestClient

from tests.classroom.visitors import Visitor
from wattbid import InputError
from wattbid.classroom.access import Access, stored_key
from wattbid.classroom.routes import classroom

PUBLIC, KEY = "https://wattbid.example.org", "k" * 32


@pytest.fixture
def browser_at(tmp_path):
    app = classroom(tmp_path, access=Access(PUBLIC, KEY))
    return lambda address="192.0.2.1": TestClient(app, PUBLIC, client=(address, 1))


@pytest.fixture
def lecturer(browser_at):
    lecturer = Visitor(browser_at(), "lecturer")
    assert lecturer.client.post("/key", json={"key": KEY}).json() == {}
    lecturer.code = lecturer.post("", seats=4, mechanism="uniform").json()["code"]
    return lecturer


def test_only_the_key_opens_a_room(browser_at, tmp_path):
    visitor = Visitor(browser := browser_at(), "visitor")
    for wrong in "", "k" * 31, "k" * 33, "é" * 32:
        assert "not the key" in browser.post("/key", json={"key": wrong}).json()["error"]
        refusal = visitor.post("", seats=4)
        assert (refusal.status_code, f"{PUBLIC}/class/key" in refusal.text) == (403, True)
    assert list(tmp_path.iterdir()) == []
    whole_link = browser.post("/key", json={"key": Access(PUBLIC, KEY).teachers_link + "\n"})
    assert {"HttpOnly", "Secure"} <= set(whole_link.headers["set-cookie"].split("; "))
    assert "code" in visitor.post("", seats=4).json()
    browser.post("/key/forget")
    assert visitor.post("", seats=4).status_code == 403


def test_students_need_no_key_and_a_rooms_link_starts_no_long_work(browser_at, lecturer):
    ada = Visitor(browser_at(), "", lecturer.code).student("Ada")
    assert ada.post("bid", round=1, price="12").json() == {}
    assistant = Visitor(browser_at(), "lecturer", lecturer.code)
    assert assistant.post("close", round=1).json() == {}
    assert "Only the teacher" in assistant.get("rounds/1/equilibrium").json()["error"]


def test_making_a_homework_link_needs_the_key_and_using_it_does_not(browser_at, lecturer):
    work = {"mechanism": "uniform", "rounds": 1, "terms": {}}
    assistant = Visitor(browser_at(), "lecturer", lecturer.code)
    assert "Only the teacher" in assistant.post("homework", **work).json()["error"]
    token = lecturer.post("homework", **work).json()["token"]
    ada = Visitor(browser_at(), "Ada", lecturer.code)
    ada.code = ada.post(f"homework/{token}/begin", nickname="Ada").json()["code"]
    assert ada.post("solo/open", round=1).json() == {}


def test_no_route_lets_a_stranger_store_anything(browser_at, lecturer, tmp_path):
    """Joining is left out, since the room's code is meant to allow that."""
    body = {"seats": 2, "mechanism": "vcg", "rounds": 1, "round": 1, "terms": {}, "nickname": "x"}
    before = {file: file.read_bytes() for file in tmp_path.rglob("*.json")}
    stranger = Visitor(browser_at(), "stranger")
    posted = [r for r in stranger.client.app.routes if "POST" in getattr(r, "methods", ())]
    for route in posted:
        if not route.path.endswith(("/join", "/key/forget")):
            path = route.path.format(code=lecturer.code, token="0" * 32, action="close")
            assert "error" in stranger.client.post(path, json=body, headers=stranger.headers).json()
    assert len(posted) > 10
    assert {file: file.read_bytes() for file in tmp_path.rglob("*.json")} == before


def test_the_invitation_has_the_public_address_however_the_request_came(lecturer):
    lecturer.headers["Host"] = "10.0.0.5:8765"
    invitation = lecturer.get("invitation?address=https://10.0.0.5:8765").json()
    assert (invitation["url"], invitation["reachable"]) == (f"{PUBLIC}/class", True)
    image = segno.make(f"{PUBLIC}/class/?code={lecturer.code}", micro=False)
    assert invitation["qr"] == image.svg_data_uri(border=2, omitsize=True, light="white")


def joins(browser, phone, code):
    return Visitor(browser, phone, code).post("join", nickname=phone).status_code


def test_slips_behind_one_address_stop_only_the_phone_that_makes_them(browser_at, lecturer):
    with browser_at() as campus:
        assert {joins(campus, f"phone {n % 20}", "BBBB") for n in range(60)} == {200}
        assert [joins(campus, "clumsy", "BBBB") for _ in range(31)][-2:] == [200, 429]
        assert joins(campus, "clumsy", lecturer.code) == 429
        Visitor(campus, "", lecturer.code).student("phone 3")


@pytest.mark.parametrize(
    ("guesser", "neighbour", "other"),
    [
        ("192.0.2.9", "192.0.2.9", "192.0.2.10"),
        ("2001:db8::1", "2001:db8::2", "2001:db8:0:1::1"),
        ("::ffff:192.0.2.9", "::ffff:192.0.2.9", "::ffff:192.0.2.10"),
    ],
)
def test_passing_for_many_phones_gets_a_guesser_300_tries(
    browser_at, lecturer, guesser, neighbour, other
):
    with browser_at(guesser) as browser:
        assert {joins(browser, str(number), "BBBBB") for number in range(300)} == {200}
    assert joins(browser_at(neighbour), "next", lecturer.code) == 429
    assert joins(browser_at(other), "next", lecturer.code) == 200


def test_the_key_is_kept_and_private_and_a_weak_one_is_refused(tmp_path):
    key, file = stored_key(tmp_path / "rooms"), tmp_path / "rooms/teacher-key"
    assert key == stored_key(tmp_path / "rooms") != stored_key(tmp_path / "other")
    assert os.name == "nt" or file.stat().st_mode & 0o077 == 0
    file.write_bytes(f"\ufeff{KEY}\r\n".encode())
    assert stored_key(file.parent) == KEY
    for weak in b"", b"secret", b"\xff" * 40:
        file.write_bytes(weak)
        with pytest.raises(InputError, match=r"teacher-key: .* Delete the file"):
            stored_key(file.parent)
    file.unlink()
    assert stored_key(file.parent) != key
