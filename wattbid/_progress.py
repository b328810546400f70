"""How a long solve tells of its progress, without `clear` needing another argument."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

type Listener = Callable[[int, int], object]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def report_progress(done: int, total: int) -> None:
    if listener := _listener.get():
        listener(done, total)


def silent(done: int, total: int) -> None:
    """For when nobody listens."""


def within(listener: Listener, part: int, parts: int) -> Listener:
    """For one of several equal parts of the work."""
    return lambda done, total: listener(part * total + done, parts * total)


def in_part(listener: Listener, part: int, parts: int) -> Listener:
    """The same for parts that count different things. The whole is told in per cent."""
    return in_stretch(listener, 100 * part / parts, 100 * (part + 1) / parts)


def in_stretch(listener: Listener, first: float, last: float) -> Listener:
    """For the part of the work from so many per cent to so many."""
    return lambda done, total: listener(int(first + (last - first) * done / total), 100)
