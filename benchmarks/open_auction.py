"""An open auction of 100 students who each quote every 2 s: how soon is a trade on all screens?

The projector is a page in Chromium. The phones are connections that ask as the page does, on
loopback. A trade's delay runs from the sending of the quote that made it until the last screen has
it. Ten rounds are played first, since the room's file grows with each.
"""

import asyncio
import json
import random
import shutil
from collections.abc import AsyncIterator
from math import inf
from statistics import median
from time import time
from typing import Any
from urllib.parse import urlsplit

import psutil
from dashboard import serving
from playwright.async_api import Page, async_playwright
from timing import finish, milliseconds, print_header, print_row

STUDENTS, EVERY_SECONDS, TARGET = 100, 2, 0.5
EARLIER_ROUNDS, ROUNDS, SECONDS = 10, 3, 30
CONCEDING_SECONDS = 25  # so that the last trade comes before the debrief takes the screen
TERMS = {"game": "open", "seconds": SECONDS, "values": [50, 90], "costs": [10, 50]}
# When the page had painted each number of trades.
NOTE_THE_TRADES = """() => {
    window.painted = [];
    const title = document.getElementById("trading");
    new MutationObserver(() => {
        const trades = Number(title.textContent.match(/(\\d+) trade/)[1]);
        requestAnimationFrame(() => setTimeout(() => painted.push([trades, Date.now() / 1000])));
    }).observe(title, { childList: true });
}"""


class Connection:
    """Bare HTTP, since 200 full clients would take more of this machine than the server does."""

    def __init__(self, url: str, who: object) -> None:
        self.address, self.key, self._streams = urlsplit(url), f"{who!s:-<32}", None

    async def send(self, path: str, **body: object) -> Any:
        reader, head = await self._ask(path, json.dumps(body), "POST", "application/json")
        length = int(head.partition(b"content-length:")[2].split()[0])
        return json.loads(await reader.readexactly(length))

    async def follow(self, path: str) -> AsyncIterator[dict[str, Any]]:
        """The server sends each view's changes as one chunk."""
        while True:
            (reader, _), view = await self._ask(path, "", "GET", "text/event-stream"), {}
            while size := int(await reader.readline(), 16):
                view |= json.loads((await reader.readexactly(size + 2)).removeprefix(b"data: "))
                yield view
            await reader.readline()

    async def _ask(
        self, path: str, content: str, method: str, accept: str
    ) -> tuple[asyncio.StreamReader, bytes]:
        if not self._streams or self._streams[0].at_eof():
            self._streams = await asyncio.open_connection(self.address.hostname, self.address.port)
        reader, writer = self._streams
        writer.write(
            f"{method} /class/{path} HTTP/1.1\r\nHost: {self.address.netloc}\r\n"
            f"Accept: {accept}\r\nAuthorization: Bearer {self.key}\r\n"
            f"Content-Length: {len(content)}\r\n\r\n{content}".encode()
        )
        return reader, (await reader.readuntil(b"\r\n\r\n")).lower()


class Phone:
    """Its prices end in its own number of hundredths, so that a price names a trade."""

    def __init__(self, url: str, room: str, number: int) -> None:
        self.url, self.room, self.number = url, room, number
        self.seen: dict[float, float] = {}
        self.seat: dict[str, Any] = {}
        self.quoted_at, self.quotes = 0.0, 0

    async def play(self, round_: int) -> None:
        views = Connection(self.url, self.number).follow(f"{self.room}/seat")
        self.seat = (await anext(views))["seat"]
        quoting = asyncio.create_task(self.quote(round_))
        async for view in views:
            self.seat = view["seat"]
            for _, price in view["board"]["trades"][len(self.seen) :]:
                self.seen[price] = time()
            if view["closed"]:
                break
        quoting.cancel()

    async def quote(self, round_: int) -> None:
        """It concedes as the time runs out. After its trade it goes on sending, and is refused."""
        connection, rng = Connection(self.url, self.number), random.Random(f"{round_}{self.number}")
        began, value, sells = time(), self.seat["value"], self.seat["side"] == "sell"
        due = began + rng.uniform(0, EVERY_SECONDS)
        while True:
            await asyncio.sleep(due - time())
            share = rng.uniform(0.7, 1) * max(1 - (time() - began) / CONCEDING_SECONDS, 0)
            whole = value + share * (99 - value) if sells else (value - 1) * (1 - share)
            price, sent = f"{int(whole)}.{self.number:02}", time()
            self.quotes += 1
            if "error" not in await connection.send(f"{self.room}/bid", round=round_, price=price):
                self.quoted_at = sent
            due += EVERY_SECONDS


async def delays_of(phones: list[Phone], projector: Page) -> list[float]:
    painted, delays = await projector.evaluate("painted.splice(0)"), []
    for count, price in enumerate(phones[0].seen, 1):
        sent = max(phone.quoted_at for phone in phones if phone.seat["traded_at"] == price)
        projected = min((at for trades, at in painted if trades >= count), default=inf)
        delays.append(max(projected, *(phone.seen[price] for phone in phones)) - sent)
    return delays


async def main(url: str) -> bool:
    async def teach(path: str, **body: object) -> Any:
        answer = await Connection(url, "teacher").send(path, **body)
        assert "error" not in answer, answer
        return answer

    [server] = psutil.Process().children()
    code = (await teach("rooms", seats=STUDENTS))["code"]
    room, slowest = f"rooms/{code}", []
    for number in range(STUDENTS):
        await Connection(url, number).send(f"{room}/join", nickname=str(number))
    for round_ in range(1, EARLIER_ROUNDS + 1):
        await teach(f"{room}/open", round=round_, mechanism="continuous", terms=TERMS)
        await teach(f"{room}/close", round=round_)
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=shutil.which("chromium"))
        projector = await browser.new_page(viewport={"width": 1366, "height": 768})
        await projector.goto(f"{url}/class/teach#{code}.{Connection(url, 'teacher').key}")
        await projector.wait_for_selector(".title")
        await projector.evaluate(NOTE_THE_TRADES)
        print_header("Round", "Quotes/s", "Server's CPU", "Trades", "Median", "Longest", "Target")
        for round_ in range(EARLIER_ROUNDS + 1, EARLIER_ROUNDS + ROUNDS + 1):
            phones = [Phone(url, room, number) for number in range(STUDENTS)]
            await teach(f"{room}/open", round=round_, mechanism="continuous", terms=TERMS)
            server.cpu_percent()
            await asyncio.gather(*(phone.play(round_) for phone in phones))
            busy = f"{server.cpu_percent():.0f} %"
            delays = await delays_of(phones, projector)
            rate = sum(phone.quotes for phone in phones) / SECONDS
            times = median(delays), max(delays), TARGET
            print_row(round_, f"{rate:.0f}", busy, len(delays), *map(milliseconds, times))
            slowest.append(max(delays))
    return max(slowest) < TARGET


if __name__ == "__main__":
    with serving() as address:
        finish(asyncio.run(main(address)))
