"""Marks of users' code, so that a sweep does its runs again once that is edited."""

import inspect
import pickle
from collections.abc import Iterator, Mapping
from contextlib import suppress
from hashlib import sha256
from sysconfig import get_path
from types import CodeType, FunctionType, ModuleType

from pydantic import BaseModel

from wattbid.plugins import MODULE_PREFIX

_LIBRARIES = get_path("stdlib"), get_path("purelib")


def of_rule(cls: type) -> str | None:
    """None for one of ours."""
    if cls.__module__.startswith(MODULE_PREFIX):
        return cls.__module__.removeprefix(MODULE_PREFIX)
    if cls.__module__.startswith("wattbid."):
        return None
    with suppress(OSError, TypeError):
        return sha256(inspect.getsource(cls).encode()).hexdigest()[:16]
    return of_behaviour(cls)


def of_behaviour(cls: type, *values: object) -> str:
    """From compiled code and all that it refers to, which a class in a notebook has too."""
    parts = _Walk(cls).parts((cls, *values))
    return sha256("\n".join(parts).encode()).hexdigest()[:16]


class _Walk:
    """It follows the user's classes and functions, and only names those of libraries."""

    def __init__(self, start: type) -> None:
        self._package, self._seen = _package_of(start), dict[int, object]()

    def parts(self, value: object) -> Iterator[str]:
        match value:
            case None | str() | bytes() | int() | float():
                yield repr(value)
            case set() | frozenset():
                yield from sorted("".join(self.parts(each)) for each in value)
            case tuple():
                yield from self._of_all(*value)
            case _ if id(value) not in self._seen:
                self._seen[id(value)] = value
                yield from self._of_object(value)

    def _of_all(self, *values: object) -> Iterator[str]:
        yield f"{len(values)} parts"
        for each in values:
            yield from self.parts(each)

    def _of_object(self, value: object) -> Iterator[str]:
        match value:
            case ModuleType():
                yield value.__name__
            case type() | FunctionType() if not self._is_theirs(value):
                yield f"{value.__module__}.{value.__qualname__}"
            case type():
                yield from self._of_all(value.__bases__, *_members(value))
            case FunctionType():
                code, scope = value.__code__, value.__globals__
                used = [scope[name] for name in _names_in(code) if name in scope]
                closed = [cell.cell_contents for cell in value.__closure__ or ()]
                yield from self._of_all(
                    code, value.__defaults__, value.__kwdefaults__, used, closed
                )
            case CodeType():
                yield from self._of_all(value.co_code, value.co_consts, value.co_names)
            case property():
                yield from self.parts(value.fget)
            case staticmethod() | classmethod():
                yield from self.parts(value.__func__)
            case list():
                yield from self._of_all(*value)
            case Mapping():
                yield from self._of_all(*value.items())
            case _ if self._is_theirs(type(value)) and hasattr(value, "__dict__"):
                yield from self._of_all(type(value), vars(value))
            case _:
                yield _of_data(value)

    def _is_theirs(self, value: type | FunctionType) -> bool:
        package = _package_of(value)
        if package in ("wattbid", "builtins") or package == self._package:
            return package == self._package != "wattbid"
        try:
            return not inspect.getfile(value).startswith((*_LIBRARIES, "<frozen"))
        except (OSError, TypeError):
            return package == "__main__"


def _package_of(value: type | FunctionType) -> str:
    return str(value.__module__).partition(".")[0]


def _members(cls: type) -> list[tuple[str, object]]:
    """Less what Python and pydantic keep in a class for themselves."""
    members = [
        (name, value)
        for name, value in vars(cls).items()
        if isinstance(value, FunctionType) or not name.startswith(("__", "_abc_", "model_"))
    ]
    if issubclass(cls, BaseModel):
        members += [(name, field.default) for name, field in cls.model_fields.items()]
    return sorted(members, key=lambda member: member[0])


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names_in(inner)


def _of_data(value: object) -> str:
    """The text of a large array or table leaves most of it out."""
    try:
        return sha256(pickle.dumps(value)).hexdigest()
    except Exception:
        return repr(value)
