import pytest
from starlette.testclient import TestClient

from tests.classroom.visitors import Visitor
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
