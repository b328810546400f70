"""The recipe of docs/server.md, through a real nginx. Everything stays on loopback."""

import json
import os
import re
import shutil
import socket
import ssl
import subprocess
import time
from contextlib import closing, suppress
from http.client import HTTPConnection, HTTPSConnection
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.viz.conftest import Server
from tests.viz.test_page import enter, press, save
from wattbid import init

pytestmark = pytest.mark.slow
RECIPE = (Path(__file__).parents[2] / "docs/server.md").read_text("utf-8")
AROUND_THE_RECIPE = """
daemon off; master_process off; pid nginx.pid; events {}
http {
    access_log access.log;
    client_body_temp_path temp; proxy_temp_path temp;
    fastcgi_temp_path temp; uwsgi_temp_path temp; scgi_temp_path temp;
    include wattbid.conf;
}"""


def free_ports():
    with socket.create_server(("127.0.0.1", 0)) as a, socket.create_server(("127.0.0.1", 0)) as b:
        return a.getsockname()[1], b.getsockname()[1]


def wait_for(port):
    for _ in range(100):
        with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
            return
        time.sleep(0.1)
    pytest.fail("nginx did not start")


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    nginx = shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")
    if not nginx:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("nginx is not installed")
    folder, (outer, inner) = tmp_path_factory.mktemp("proxy"), free_ports()
    certificate = (
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2"
        " -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
        " -keyout privkey.pem -out fullchain.pem"
    )
    subprocess.run(certificate.split(), cwd=folder, check=True, capture_output=True)
    [site] = re.findall(r"```nginx\n(.*?)```", RECIPE, re.DOTALL)
    site = site.replace("listen 443", f"listen 127.0.0.1:{outer}").replace(":8765", f":{inner}")
    assert re.findall(r"listen (\S+)", site) == [f"127.0.0.1:{outer}"]
    (folder / "wattbid.conf").write_text(site.replace("/etc/ssl/wattbid", str(folder)))
    (folder / "nginx.conf").write_text(AROUND_THE_RECIPE)
    [options] = re.findall(r"^    wattbid dashboard (.*)", RECIPE, re.MULTILINE)
    options = options.replace("wattbid.example.org", f"127.0.0.1:{outer}").split()
    server = Server(folder / "rooms", *options, port=inner)
    server.folder, server.outer_port = folder, outer
    server.key = (folder / "rooms/teacher-key").read_text().strip()
    proxy = subprocess.Popen([nginx, "-p", folder, "-c", "nginx.conf", "-e", "stderr"])
    try:
        wait_for(outer)
        yield server
    finally:
        server.kill()
        proxy.terminate()
        proxy.wait()


def connect(server, source, through_the_proxy=True):
    """All of 127.0.0.0/8 is loopback, so a visitor can have an address of its own."""
    own = {"source_address": (source, 0), "timeout": 120}
    if not through_the_proxy:
        return closing(HTTPConnection("127.0.0.1", server.port, **own))
    trust = ssl.create_default_context(cafile=server.folder / "fullchain.pem")
    return closing(HTTPSConnection("127.0.0.1", server.outer_port, context=trust, **own))


def ask(connection, method, path, who="", body=None, **headers):
    headers = {name.replace("_", "-"): value for name, value in headers.items()}
    headers["Authorization"] = f"Bearer {who:.<32}"
    connection.request(method, path, body and json.dumps(body), headers)
    answer = connection.getresponse()
    return answer.status, answer.read().decode()


def as_teacher(visit, server):
    page = visit(f"/class/key#{server.key}")
    expect(page.locator(".wb-map h2")).to_contain_text("trades in this step", timeout=60_000)
    return page


def test_a_class_plays_and_only_the_teacher_opens_the_room(visit, server):
    visit.refusals = True
    student = visit("/class/teach")
    press(student, "Open the room")
    expect(student.get_by_role("alert").first).to_contain_text("Only the teacher can open a room")
    teacher = as_teacher(visit, server)
    teacher.goto(f"{server.url}/class/teach")
    press(teacher, "Open the room")
    expect(teacher.locator("#url")).to_have_text(f"https://127.0.0.1:{server.outer_port}/class")
    expect(teacher.locator("#qr")).to_be_visible()
    teacher.context.grant_permissions(["clipboard-read", "clipboard-write"])
    press(teacher, "Copy teacher's link")
    expect(teacher.locator("#link")).to_contain_text("Copied")
    link = teacher.evaluate("navigator.clipboard.readText()")
    assert (link.startswith(f"{server.url}/class/teach#"), server.key in link) == (True, False)
    student.goto(f"{server.url}/class/?code={teacher.locator('#code').inner_text()}")
    student.locator("#nickname").fill("Ada")
    press(student, "Join")
    expect(teacher.locator("#students")).to_contain_text("Ada")
    press(teacher, "Start the round")
    student.locator("#price").fill("20")
    student.locator("#price").press("Enter")
    expect(teacher.locator("#count")).to_contain_text("1 of 1 student")
    assert server.key not in (server.folder / "access.log").read_text()


def test_the_proxy_passes_on_each_change_while_the_stream_is_still_open(server):
    with connect(server, "127.0.0.1") as teacher, connect(server, "127.0.0.1") as phone:
        key = f"wattbid-key={server.key}"
        _, made = ask(teacher, "POST", "/class/rooms", "t", {"seats": 4}, Cookie=key)
        room = f"/class/rooms/{json.loads(made)['code']}"
        headers = {"Accept": "text/event-stream", "Accept-Encoding": "gzip"}
        teacher.request("GET", f"{room}/desk", None, headers | {"Authorization": f"{'t':.<32}"})
        events = filter(bytes.strip, teacher.getresponse())
        assert b'"students": []' in next(events)
        ask(phone, "POST", f"{room}/join", "a", {"nickname": "Ada"})
        assert b"Ada" in next(events)


def test_a_student_sees_what_was_prepared_but_starts_nothing_long(visit, server, tmp_path):
    link = "/#page=compare&town=synthetic&prosumers=12&markets=1&generators=1"
    student, teacher = visit(link), as_teacher(visit, server)
    teacher.goto(server.url + link)
    for page in student, teacher:
        expect(page.get_by_label("Town", exact=True)).to_have_value("synthetic")
        press(page, "Compare these")
    expect(student.get_by_role("alert")).to_contain_text("Only the teacher can start long work")
    expect(teacher.locator(".wb-chart")).to_have_count(6, timeout=120_000)
    prepared = save(teacher, "Local trade", "csv")

    meters = init(tmp_path).parent
    (meters / "large.txt").write_bytes(b"x" * 3_000_000)  # above what nginx takes by default
    press(teacher, "Your data")
    teacher.get_by_label("Add files").set_input_files(sorted(meters.iterdir()))
    expect(teacher.get_by_label("Your files")).to_contain_text("uses load.csv")

    visit.outage = visit.refusals = True
    for page in student, teacher:
        page.goto("about:blank")
    server.kill()
    server.start()
    student.goto(server.url + link)
    expect(student.locator(".wb-chart")).to_have_count(6, timeout=60_000)
    assert save(student, "Local trade", "csv") == prepared
    enter(student, "Local fee, ct", "10")
    expect(student.get_by_text("The settings have changed since")).to_be_visible()
    student.get_by_label("Open saved settings").set_input_files(meters / "scenario.toml")
    expect(student.get_by_role("alert")).to_contain_text("Only the teacher can upload files")
    teacher.goto(server.url + "/#page=data")
    expect(teacher.get_by_label("Add files")).to_be_visible()


@pytest.mark.parametrize(("source", "proxied"), [("127.0.0.2", True), ("127.0.0.4", False)])
def test_each_visitor_has_its_own_address_and_cannot_claim_another(server, source, proxied):
    def guess(connection, number):
        body, claimed = {"nickname": "x"}, f"192.0.2.{number % 250}"
        path = "/class/rooms/BBBBB/join"
        return ask(connection, "POST", path, str(number), body, X_Forwarded_For=claimed)[0]

    with connect(server, source, proxied) as guesser, connect(server, "127.0.0.3") as other:
        assert [guess(guesser, number) for number in range(301)] == [200] * 300 + [429]
        assert guess(other, 301) == 200


def test_passing_the_proxy_by_gives_no_rights(server):
    with connect(server, "127.0.0.1", through_the_proxy=False) as direct:
        assert ask(direct, "POST", "/class/rooms", body={"seats": 2})[0] == 403
        assert ask(direct, "PUT", "/upload/any?name=a.csv")[0] == 403
        signed = {"Cookie": f"wattbid-key={server.key}"}
        assert ask(direct, "POST", "/class/rooms", body={"seats": 2}, **signed)[0] == 200
        foreign = signed | {"Origin": "https://other.example"}
        assert ask(direct, "POST", "/class/rooms", body={"seats": 2}, **foreign)[0] == 403
