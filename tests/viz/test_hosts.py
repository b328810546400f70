"""Whom the server answers. Names travel only in headers, to a mock or to loopback."""

import socket
from http.client import HTTPConnection

import pytest
from starlette.applications import Starlette
from starlette.responses import Response
from starlette.routing import Route, WebSocketRoute
from starlette.testclient import TestClient
from starlette.websockets import WebSocketDisconnect

from wattbid import InputError
from wattbid.viz.dashboard import hosts


async def greet(websocket):
    await websocket.accept()
    await websocket.send_text("hello")


@pytest.fixture
def client(monkeypatch):
    monkeypatch.setattr(socket, "gethostname", lambda: "Lectern.example")
    monkeypatch.setattr(hosts, "own_addresses", lambda: {"192.0.2.7", "2001:db8::7"})
    app = Starlette(routes=[Route("/", lambda _: Response()), WebSocketRoute("/ws", greet)])
    listed = hosts.checked_names("https://Class.Example.org:8443/x")
    return TestClient(hosts.OwnHostsOnly(app, "0.0.0.0", listed))


@pytest.mark.parametrize(
    "host",
    ["localhost:1", "127.0.0.1", "[::1]:1", "192.0.2.7:1", "[2001:db8::7]", "LECTERN.local."],
)
def test_own_names_and_their_own_pages(client, host):
    with client.websocket_connect("/ws", headers={"Host": host, "Origin": f"http://{host}"}) as ws:
        assert ws.receive_text() == "hello"


@pytest.mark.parametrize("host", ["other.example", "localhost.other.example", "192.0.2.8", "[", ""])
def test_other_names_are_refused(client, host):
    assert client.get("/", headers={"Host": host}).status_code == 403


def test_the_refusals_advice_works(client):
    advice = client.get("/", headers={"Host": "other.example:80"}).text
    listed = hosts.checked_names(advice.removesuffix(".").split("--allow-host ")[1])
    allowing = TestClient(hosts.OwnHostsOnly(Response(), "127.0.0.1", listed))
    assert allowing.get("/", headers={"Host": "other.example:80"}).status_code == 200
    with pytest.raises(InputError, match="must be a name such as"):
        hosts.checked_names(["*"])


@pytest.mark.parametrize("origin", ["http://other.example", "http://localhost:2", "null"])
def test_another_sites_page_gets_no_session(client, origin):
    headers = {"Host": "localhost:1", "Origin": origin}
    assert client.get("/", headers=headers).status_code == 403
    with pytest.raises(WebSocketDisconnect), client.websocket_connect("/ws", headers=headers):
        pass
    behind_a_proxy = headers | {"Origin": "https://class.example.org"}
    assert client.get("/", headers=behind_a_proxy).status_code == 200


def test_the_real_server_is_guarded(server):
    def status(path, **headers):
        connection = HTTPConnection("127.0.0.1", server.port, timeout=60)
        connection.request("GET", path, headers=headers)
        with connection.getresponse() as answer:
            connection.close()
            return answer.status

    assert (status("/class/"), status("/class/", Host="other.example")) == (200, 403)
    assert status("/resourcez") == 404
