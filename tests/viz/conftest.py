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


@pytest.fixture(scope="session")
def url(browser):
    command = [sys.executable, "-m", "wattbid", "dashboard", "--port=0", "--no-browser", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as server:
        try:
            yield json.loads(server.stdout.readline())["url"]
        finally:
            server.terminate()


@pytest.fixture
def visit(browser, url):
    """Open the page as a new visitor. An error, or a request beyond loopback, fails the test."""
    faults, contexts = [], []

    def is_local(address):
        if urlsplit(address).hostname != "127.0.0.1":
            faults.append(f"request to {address}")
            return False
        return True

    def visit():
        contexts.append(browser.new_context(viewport={"width": 1366, "height": 768}))
        page = contexts[-1].new_page()
        page.route("**", lambda r: r.continue_() if is_local(r.request.url) else r.abort())
        page.on("websocket", lambda socket: is_local(socket.url))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("console", lambda line: line.type == "error" and faults.append(line.text))
        page.goto(url)
        expect(page.locator(".wb-map h2")).to_contain_text("trades in this step")
        return page

    yield visit
    seen = list(faults)
    for context in contexts:
        context.close()
    assert seen == []
