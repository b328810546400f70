"""The errors that Wattbid raises on purpose, and the wording they share."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path
from sysconfig import get_path
from traceback import walk_tb

_MAX_LISTED_NAMES = 30
_LIBRARIES = get_path("stdlib"), get_path("purelib")


class InputError(ValueError):
    """Something the user gave cannot be used. The message names the cause and the remedy.

    Args:
        message: The cause and the remedy.
        setting: The dotted key of the setting at fault, if there is one.
    """

    def __init__(self, message: str, setting: str | None = None) -> None:
        super().__init__(f"{setting}: {message}" if setting else message)
        self.message = message
        self.setting = setting


class PluginError(InputError):
    """A mechanism, a strategy or another plug-in raised, or gave an answer that cannot stand.

    Args:
        message: Which one it was, and what went wrong.
        setting: The dotted key of the setting at fault, if there is one.
    """


class RefusedBookError(InputError):
    """A mechanism takes none of the books that it was to be audited on."""


class InputWarning(UserWarning):
    """A file was read under an assumption that the user should know of."""


class BalanceError(RuntimeError):
    """Energy or money did not add up in a step."""


def unknown_name(what: str, name: str, known: Iterable[str]) -> str:
    """Say that a name is unknown, and what may have been meant."""
    by_lower_case = {candidate.lower(): candidate for candidate in known}
    names = list(by_lower_case.values())
    message = f"unknown {what} {name!r}."
    if close := get_close_matches(name.lower(), by_lower_case, n=1, cutoff=0.5):
        message += f" Did you mean {by_lower_case[close[0]]!r}?"
    if not names:
        return f"{message} There are none to choose from."
    if len(names) > _MAX_LISTED_NAMES:
        names = [*names[:3], "…", *names[-2:]]
    return f"{message} Choose from: {', '.join(names)}."


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put a place, such as a file's name, before any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{place}: {error}") from error.__cause__


@contextmanager
def blamed(what: str, name: str) -> Iterator[None]:
    """Name the mechanism, strategy or plug-in in any error that its code raises."""
    try:
        yield
    except InputError as error:
        if str(error).startswith(f"{name} "):
            raise
        raise type(error)(f"{what} {name}: {error}") from error.__cause__
    except (Exception, SystemExit) as error:
        raise PluginError(f"{what} {name} raised {describe_fault(error)}") from error


def describe_fault(error: BaseException) -> str:
    """An exception in one line, with the last line of the user's own code that it came through."""
    not_theirs = "<", f"{Path(__file__).parent}{os.sep}", *_LIBRARIES
    place = ""
    for frame, line in walk_tb(error.__traceback__):
        # Code that was sent to a worker keeps its file's name only in its globals.
        file = str(frame.f_globals.get("__file__") or frame.f_code.co_filename)
        if not file.startswith(not_theirs):
            place = f" ({Path(file).name}, line {line})"
    first_line = str(error).strip().partition("\n")[0]
    return f"{type(error).__name__}{place}{': ' if first_line else ''}{first_line}"
