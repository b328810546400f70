"""The errors that Wattbid raises on purpose, and the wording they share."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

_MAX_LISTED_NAMES = 30


class InputError(ValueError):
    """Something the user gave cannot be used. The message names the cause and the remedy.

    `setting` is the dotted key of the setting at fault, if there is one.
    """

    def __init__(self, message: str, setting: str | None = None) -> None:
        super().__init__(f"{setting}: {message}" if setting else message)
        self.message = message
        self.setting = setting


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
        raise InputError(f"{place}: {error}") from None
