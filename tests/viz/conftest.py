import json
import os
import shutil
import subprocess
import sys
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

expect.set_options(timeout=20_000)


@pytest.fixture(scope="session")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


class Server:
    """The real command, on loopback."""

    def __init__(self, rooms, *options, port=0):
        self.rooms, self.port, self._options = rooms, port, options
        self.start()

    def start(self):
        options = f"--port={self.port}", f"--rooms={self.rooms}", "--no-browser", "--json"
        command = [sys.executable, "-m", "wattbid", "dashboard", *options, *self._options]
        self._process = subprocess.Popen(command, stdout=subprocess.PIPE)
        self.url = json.loads(self._process.stdout.readline())["url"]
        self.port = self.port or urlsplit(self.url).port

    def kill(self):
        self._process.kill()
        self._process.communicate()


@pytest.fixture(scope="session")
def server(browser, tmp_path_factory):
    server = Server(tmp_path_factory.mktemp("rooms"))
    yield server
    server.kill()


@pytest.fixture
def visit(browser, server):
    """Open the page as a new visitor. An error, or a request beyond loopback, fails the test."""
    faults, contexts = [], []

    def is_local(address):
        if urlsplit(address).hostname != "127.0.0.1":
            faults.append(f"request to {address}")
            return False
        return True

    def note(line):
        # A test that stops the server expects the browser to say so.
        # Solara's own notice of that fails to draw, which is why the page has one of ours.
        expected = visit.outage and ("net::ERR_" in line.text or "insertBefore" in line.text)
        if line.type == "error" and not (expected or (visit.refusals and "403" in line.text)):
            faults.append(line.text)

    def visit(path="", width=1366, height=768):
        size = {"width": width, "height": height}
        contexts.append(browser.new_context(viewport=size, ignore_https_errors=True))
        page = contexts[-1].new_page()
        page.route("**", lambda r: r.continue_() if is_local(r.request.url) else r.abort())
        page.on("websocket", lambda socket: is_local(socket.url))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("console", note)
        page.goto(server.url + path)
        if not path:
            expect(page.locator(".wb-map h2")).to_contain_text("trades in this step")
        return page

    visit.outage = visit.refusals = False
    yield visit
    seen = list(faults)
    for context in contexts:
        context.close()
    assert seen == []
