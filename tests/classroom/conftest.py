from types import SimpleNamespace

import pytest
from starlette.testclient import TestClient

from tests.classroom.visitors import Visitor
from wattbid.classroom import rounds
from wattbid.classroom.routes import classroom


@pytest.fixture
def client(tmp_path):
    with TestClient(classroom(tmp_path)) as client:
        yield client


@pytest.fixture
def teacher(client):
    """Of a room whose first round is open."""
    teacher = Visitor(client, "teacher")
    teacher.code = teacher.post("", seats=4, mechanism="uniform").json()["code"]
    return teacher


@pytest.fixture
def host(client):
    """Of a lobby."""
    host = Visitor(client, "host")
    host.code = host.post("", seats=8).json()["code"]
    return host


@pytest.fixture
def clock(monkeypatch):
    """The rounds' time stands still, until a test adds to `now`."""
    clock = SimpleNamespace(now=rounds.time())
    monkeypatch.setattr(rounds, "time", lambda: clock.now)
    return clock
