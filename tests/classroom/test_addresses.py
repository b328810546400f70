"""Which address the QR code has. The adapters are mocks, and nothing is sent to any of them."""

import socket
from functools import partial
from types import SimpleNamespace

import psutil
import pytest
from starlette.testclient import TestClient

from tests.classroom.visitors import Visitor
from wattbid.classroom.addresses import for_phones
from wattbid.classroom.routes import classroom

WIFI = "Wi-Fi", True, "192.168.1.23", "3c-22-fb-00-00-01"
LOOPBACK = "lo", True, "127.0.0.1", "00:00:00:00:00:00"


@pytest.fixture
def plug_in(monkeypatch):
    def plug_in(*adapters):
        families = socket.AF_INET, psutil.AF_LINK
        entries = {
            name: [SimpleNamespace(family=f, address=a) for f, a in zip(families, own, strict=True)]
            for name, _, *own in adapters
        }
        states = {name: SimpleNamespace(isup=up) for name, up, *_ in adapters}
        monkeypatch.setattr(psutil, "net_if_addrs", lambda: entries)
        monkeypatch.setattr(psutil, "net_if_stats", lambda: states)

    return plug_in


@pytest.mark.parametrize(
    "first",
    [
        ("VirtualBox Host-Only Network", True, "10.9.9.1", "02-00-00-00-00-01"),
        ("Ethernet 2", True, "10.9.9.1", "0A-00-27-00-00-0B"),
        ("Ethernet 3", True, "192.168.56.1", "02-00-00-00-00-01"),
        ("docker0", True, "172.17.0.1", "02:42:00:00:00:01"),
        ("vEthernet (WSL)", True, "172.20.0.1", "00-15-5d-00-00-01"),
    ],
)
def test_a_virtual_adapter_comes_last_but_can_be_chosen(plug_in, first):
    plug_in(LOOPBACK, first, WIFI)
    assert [address.source for address in for_phones("0.0.0.0", 80)] == ["Wi-Fi", first[0]]


def test_the_invitation_follows_the_adapters_and_the_teachers_choice(plug_in, tmp_path):
    app = classroom(tmp_path, partial(for_phones, "0.0.0.0", 8765))
    with TestClient(app, base_url="http://127.0.0.1:8765") as client:
        teacher = Visitor(client, "teacher")
        teacher.code = teacher.post("", seats=2).json()["code"]

        def invited(address=""):
            answer = teacher.get(f"invitation?address={address}").json()
            return answer["reachable"] and answer["url"]

        cable, unplugged = ("eth0", True, "10.0.0.5", "aa"), ("eth1", False, "10.1.1.1", "aa")
        plug_in(LOOPBACK, unplugged, ("eth2", True, "169.254.3.4", "aa"))
        assert invited() is False
        plug_in(LOOPBACK, unplugged, WIFI, cable)
        assert invited() == invited("http://10.1.1.1:8765") == "http://192.168.1.23:8765/class"
        assert invited("http://10.0.0.5:8765") == "http://10.0.0.5:8765/class"


def test_a_server_on_one_address_offers_only_that(plug_in):
    plug_in(WIFI)
    assert for_phones("127.0.0.1", 80) == []
    assert [address.url for address in for_phones("fd00::5", 80)] == ["http://[fd00::5]:80"]
