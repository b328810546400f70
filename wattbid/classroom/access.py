"""Who may do what. On a server with a public address, some things need the teacher's key."""

import os
import re
import secrets
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from ipaddress import ip_network
from pathlib import Path

from starlette.requests import Request
from starlette.responses import FileResponse, JSONResponse, Response
from starlette.routing import Route

from wattbid._writing import naming_the_cause
from wattbid.classroom.web import HEADERS, Allowance, RefusalError, answering, fields, key_of
from wattbid.errors import InputError

WRONG_CODES_A_MINUTE = 30
PHONES_AT_ONE_ADDRESS = 10
"""A public server allows an address the slips of so many phones, since a campus may share one."""

_COOKIE = "wattbid-key"
_KEY_PAGE = Path(__file__).parent / "static" / "key.html"


@dataclass(frozen=True)
class Access:
    """Without a public address, every visitor counts as the teacher."""

    public_url: str = ""
    key: str = field(default="", repr=False)

    @property
    def teachers_link(self) -> str:
        """A browser does not send what follows the #, so no proxy's log gets the key."""
        return f"{self.public_url}/class/key#{self.key}"

    def admits(self, cookies: Mapping[str, str]) -> bool:
        return not self.public_url or self._is_key(cookies.get(_COOKIE, ""))

    def check(self, request: Request, deed: str) -> None:
        if not self.admits(request.cookies):
            raise RefusalError(403, self.refusal(deed))

    def refusal(self, deed: str) -> str:
        return (
            f"Only the teacher can {deed} here. If that is you, give your key at "
            f"{self.public_url}/class/key and reload this page."
        )

    def routes(self) -> list[Route]:
        if not self.public_url:
            return []
        return [
            Route("/key", lambda _: FileResponse(_KEY_PAGE, headers=HEADERS)),
            Route("/key", answering(self._remember), methods=["POST"]),
            Route("/key/forget", answering(self._forget), methods=["POST"]),
        ]

    def _is_key(self, given: str) -> bool:
        return given.isascii() and secrets.compare_digest(given, self.key)

    async def _remember(self, request: Request) -> Response:
        """Until the browser is closed, since a lectern's is shared."""
        [given] = await fields(request, key=str)
        if not self._is_key(given.rpartition("#")[2].strip()):
            raise InputError("That is not the key. Wattbid prints it when it starts.")
        answer = JSONResponse({}, headers=HEADERS)
        encrypted = self.public_url.startswith("https:")
        answer.set_cookie(_COOKIE, self.key, secure=encrypted, httponly=True, samesite="lax")
        return answer

    async def _forget(self, request: Request) -> Response:
        answer = JSONResponse({}, headers=HEADERS)
        answer.delete_cookie(_COOKIE)
        return answer


PRIVATE = Access()


class WrongCodes:
    """They count against the phone that sent them.

    A guesser can pass for any number of phones, so they count against its address too.
    """

    def __init__(self, access: Access) -> None:
        most, refusal = WRONG_CODES_A_MINUTE, "Too many wrong codes. Wait a minute."
        self._allowances = [Allowance(most, 60, refusal)]
        if access.public_url:
            shared = "Too many wrong codes came from this network. Wait a minute."
            self._allowances = [
                Allowance(most, 60, refusal, key_of),
                Allowance(PHONES_AT_ONE_ADDRESS * most, 60, shared, _network_of),
            ]

    def check(self, request: Request) -> None:
        for allowance in self._allowances:
            allowance.check(request)

    def count(self, request: Request) -> None:
        for allowance in self._allowances:
            allowance.count(request)


def stored_key(folder: Path) -> str:
    """Made once and then kept, so that a restart does not shut the teacher out."""
    path = folder / "teacher-key"
    with naming_the_cause(folder):
        folder.mkdir(parents=True, exist_ok=True, mode=0o700)
        with (
            suppress(FileExistsError),
            open(path, "x", opener=lambda name, flags: os.open(name, flags, 0o600)) as file,
        ):
            file.write(secrets.token_hex(16) + "\n")
        key = path.read_text("utf-8-sig", errors="replace").strip()
    if not re.fullmatch(r"[\w-]{32,200}", key, re.ASCII):
        raise InputError(
            f"{path}: a key has 32 to 200 letters, digits or hyphens. Delete the file to get a "
            "new one."
        )
    return key


def _network_of(request: Request) -> str:
    """With IPv6, one device can choose among all the addresses of its network."""
    address = request.client.host if request.client else ""
    with suppress(ValueError):
        if ":" in address and "." not in address:
            return str(ip_network(f"{address}/64", strict=False))
    return address
