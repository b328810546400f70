"""From Step to the new picture in Chromium, and a class of 40 on loopback."""

import asyncio
import csv
import io
import json
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from statistics import median
from time import perf_counter

import httpx2
from playwright.sync_api import sync_playwright
from timing import finish, milliseconds, print_header, print_row

STUDENTS = 40
# Until the header shows the next step and the browser has painted the frame after that.
TIME_A_STEP = """async () => {
    const label = document.querySelector(".wb-step");
    const anything = { subtree: true, childList: true, characterData: true, attributes: true };
    const changed = (node) =>
        new Promise((done) => new MutationObserver(done).observe(node, anything));
    const drawn = Promise.all([changed(label), changed(document.querySelector(".wb-map canvas"))]);
    const started = performance.now();
    document.querySelectorAll(".wb-player button")[1].click();
    await drawn;
    await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
    return (performance.now() - started) / 1000;
}"""


@contextmanager
def serving(*arguments: str) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as rooms:
        options = "--port=0", "--no-browser", "--json", f"--rooms={rooms}"
        command = [sys.executable, "-m", "wattbid", "dashboard", *arguments, *options]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as server:
            try:
                yield json.loads(server.stdout.readline())["url"]
            finally:
                server.terminate()


def step_seconds(prosumers: int, markets: int, mechanism: str) -> float:
    town = f"--set=prosumers={prosumers}", f"--set=markets={markets}", f"--mechanism={mechanism}"
    with serving("synthetic", *town) as url, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.goto(url, timeout=120_000)
        page.wait_for_selector(".wb-map canvas", timeout=120_000)
        seconds = []
        for _ in range(21):
            page.wait_for_timeout(300)
            seconds.append(page.evaluate(TIME_A_STEP))
        return median(seconds)


async def one_round(url: str, mechanism: str) -> tuple[int, float]:
    """The bids that were kept, and the time from closing until the last student has its result."""
    async with httpx2.AsyncClient(base_url=f"{url}/class", timeout=60, trust_env=False) as client:

        async def send(who: object, path: str, **body: object) -> httpx2.Response:
            headers = {"Authorization": f"Bearer {who!s:.<32}"}
            return await client.request(
                "POST" if body else "GET", path, json=body or None, headers=headers
            )

        room = (
            "rooms/"
            + (await send("teacher", "rooms", seats=STUDENTS, mechanism=mechanism)).json()["code"]
        )

        async def take_part(number: int) -> None:
            await send(number, f"{room}/join", nickname=str(number))
            await send(number, f"{room}/bid", round=1, price=str(number + 0.5))

        async def await_result(number: int) -> float:
            view = {"mark": "", "closed": False}
            while not view["closed"]:
                view = (await send(number, f"{room}/seat?seen={view['mark']}")).json()
            return perf_counter()

        await asyncio.gather(*map(take_part, range(STUDENTS)))
        waiting = asyncio.gather(*map(await_result, range(STUDENTS)))
        await asyncio.sleep(1)
        closed = perf_counter()
        await send("teacher", f"{room}/close", round=1)
        slowest = max(await waiting) - closed
        rows = csv.DictReader(io.StringIO((await send("teacher", f"{room}/results")).text))
        return sum(
            float(row["bid"] or "nan") == int(row["nickname"]) + 0.5 for row in rows
        ), slowest


if __name__ == "__main__":
    met = []
    print_header("Homes", "Markets", "`vcg`", "`uniform`", "Target")
    for homes, markets, target in (800, 5, 0.1), (8000, 40, 0.3):
        times = [step_seconds(homes, markets, mechanism) for mechanism in ("vcg", "uniform")]
        met.append(max(times) < target)
        print_row(f"{homes:,}", markets, *map(milliseconds, (*times, target)))
    print_header("40 students", "Bids kept", "Last result after", "Target")
    with serving() as address:
        for name in "vcg", "uniform", "reward-game":
            kept, wait = asyncio.run(one_round(address, name))
            print_row(f"`{name}`", kept, milliseconds(wait), "1 s")
            met += kept == STUDENTS, wait < 1
    finish(*met)
