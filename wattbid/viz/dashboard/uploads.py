"""A visitor's own files. They live in a folder of their own, for as long as the visit."""

import secrets
from pathlib import Path, PureWindowsPath
from tempfile import TemporaryDirectory
from unicodedata import normalize
from weakref import WeakValueDictionary

from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, Response

from wattbid.classroom.access import Access
from wattbid.errors import InputError, located

MOST_BYTES = 250_000_000
_MOST_BYTES_OF_ALL = 1_000_000_000
_MOST_FILES = 200
_by_token: WeakValueDictionary[str, "Uploads"] = WeakValueDictionary()


class Uploads:
    """Only the page that knows `token` can add to them."""

    def __init__(self) -> None:
        self._directory = TemporaryDirectory(prefix="wattbid-")
        self.folder = Path(self._directory.name)
        self.token = secrets.token_urlsafe(24)
        self.sizes: dict[str, int] = {}
        _by_token[self.token] = self

    def clear(self) -> None:
        while self.sizes:
            (self.folder / self.sizes.popitem()[0]).unlink(missing_ok=True)

    async def add(self, name: str, request: Request) -> None:
        if len(self.sizes) >= _MOST_FILES and name not in self.sizes:
            raise InputError(f"the page takes {_MOST_FILES} files. For more, use the command line.")
        self.sizes[name] = 0
        try:
            self._check_room(int(request.headers.get("Content-Length", 0)))
            with (self.folder / name).open("wb") as file:
                async for chunk in request.stream():
                    self._check_room(len(chunk))
                    self.sizes[name] = self.sizes.get(name, 0) + file.write(chunk)
        except BaseException:
            self.sizes.pop(name, None)
            (self.folder / name).unlink(missing_ok=True)
            raise

    def _check_room(self, more: int) -> None:
        if sum(self.sizes.values()) + more > MOST_BYTES:
            raise InputError(
                f"the page takes {MOST_BYTES // 10**6} MB. For more, use the command line."
            )
        if sum(sum(each.sizes.values()) for each in _by_token.values()) + more > _MOST_BYTES_OF_ALL:
            raise InputError("the server has no room for more uploads now.")


def bare_name(path: str) -> str:
    """The last part of a path, so that it can only mean a file among the uploads."""
    name = normalize("NFC", PureWindowsPath(path).name)
    if (
        name.strip(". ") == ""
        or not name.isprintable()
        or len(name.encode()) > 200
        or ":" in name
        or name == "**"
    ):
        raise InputError(f"{path!r:.60} is not the name of a file.")
    return name


async def receive(access: Access, request: Request) -> Response:
    if not access.admits(request.cookies):
        return JSONResponse({"error": access.refusal("upload files")}, 403)
    try:
        if not (uploads := _by_token.get(request.path_params["token"])):
            raise InputError("This page has expired. Reload it.")
        name = bare_name(request.query_params.get("name", ""))
        with located(name):
            await uploads.add(name, request)
    except InputError as error:
        return JSONResponse({"error": str(error)})
    except (OSError, ClientDisconnect):
        return JSONResponse({"error": f"{name} could not be stored. Try again."})
    return JSONResponse({})
