"""Long work as a function and its arguments, so that its key has all that decides its result."""

import ast
import json
import sys
from collections.abc import Callable, Mapping
from datetime import date, time
from functools import cache, lru_cache
from hashlib import file_digest, sha256
from pathlib import Path
from typing import Any, get_type_hints

from pydantic import BaseModel, TypeAdapter

from wattbid._progress import Listener
from wattbid.plugins import MODULE_PREFIX
from wattbid.scenario.community.community import Community
from wattbid.scenario.community.settings import files_of
from wattbid.scenario.settings import Scenario, given_and_not
from wattbid.viz.dashboard.run import Seat

LIBRARIES = "highspy", "mesa", "numpy", "pandas", "pydantic", "scipy"
"""Those whose versions can change a result."""


class Task[T]:
    """`function` stands at the top of a module, and is called with the arguments and a listener.

    It may read nothing else. What it returns must fit into JSON, and comes back as its annotation
    says. A task `lasts` unless it has code or values that another process could not recognise.
    """

    def __init__(self, function: Callable[..., T], *arguments: Any) -> None:
        self._function, self._arguments, self.lasts = function, arguments, True
        self.key = self._key()

    def run(self, advance: Listener) -> Any:
        """The result in JSON's types."""
        result = self._function(*self._arguments, advance)
        return json.loads(json.dumps(result, default=lambda array: array.tolist()))

    def restored(self, plain: Any) -> T:
        result: T = _adapter(self._function).validate_python(plain)
        return result

    def is_outdated(self) -> bool:
        """Whether one of its files has changed since it was set up."""
        return self._key() != self.key

    def _key(self) -> str:
        call = self._function.__module__, self._function.__qualname__, self._plain(self._arguments)
        return sha256(json.dumps(call).encode()).hexdigest()

    def _plain(self, value: Any) -> Any:
        match value:
            case float() if value.is_integer():
                return int(value)
            case None | str() | int() | float():
                return value
            case date() | time():
                return value.isoformat()
            case list() | tuple():
                return [self._plain(each) for each in value]
            case Mapping():
                return [self._plain(pair) for pair in value.items()]
            case Seat():
                return self._plain([value.scenario, value.number, value.name])
            case Scenario():
                return self._plain(_parts_of(value))
            case BaseModel():
                return self._plain([type(value), dict(value)])
            case type() if _is_recognisable(value):
                return [value.__module__, value.__qualname__, getattr(value, "name", None)]
        self.lasts = False
        return {"id": id(value)}


def _parts_of(scenario: Scenario) -> list[Any]:
    """Files count by their contents and not their folder, so the same upload is found again.

    Its private parts are code, such as a user's own model.
    """
    settings, files = dict(scenario), []
    if isinstance(scenario, Community):
        del settings["folder"]
        files = [_contents_of(path) for path in files_of(scenario)]
    given = sorted(given_and_not(scenario)[0])
    return [type(scenario), settings, given, files, scenario.__pydantic_private__]


def _contents_of(path: Path) -> str | None:
    try:
        state = path.stat()
        return _digest(path, state.st_mtime_ns, state.st_ctime_ns, state.st_size)
    except OSError:
        return None


@lru_cache(maxsize=4096)
def _digest(path: Path, *_state: int) -> str:
    with path.open("rb") as file:
        return file_digest(file, "sha256").hexdigest()


@cache
def _is_recognisable(cls: type) -> bool:
    """Ours, or from a plug-in file that imports no other code of the user's.

    Such a file's module is named after its contents.
    """
    if not cls.__module__.startswith(MODULE_PREFIX):
        return cls.__module__.startswith("wattbid.")
    path = Path(sys.modules[cls.__module__].__file__ or "")
    if not (_contents_of(path) or "").startswith(cls.__module__.removeprefix(MODULE_PREFIX)):
        return False  # edited since it was loaded
    imported = set()
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            imported |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            imported.add(node.module or "")
    known = {"wattbid", *LIBRARIES, *sys.stdlib_module_names}
    return all(name.partition(".")[0] in known for name in imported)


@cache
def _adapter(function: Callable[..., Any]) -> TypeAdapter[Any]:
    return TypeAdapter(get_type_hints(function)["return"])
