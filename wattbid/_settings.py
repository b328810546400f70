"""Validated settings."""

from collections.abc import Collection, Iterable
from inspect import getdoc
from typing import Any, ClassVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError

from wattbid.errors import InputError, unknown_name

FORMAT_VERSION = 1
"""Of the scenarios, books and sweeps that users store."""


class Settings(BaseModel):
    """Immutable, checked fields. A bad or unknown one raises an InputError that names it."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    def __init__(self, /, **settings: Any) -> None:
        known = type(self).model_fields
        check_keys(settings, known)
        for key, value in settings.items():
            if known[key].annotation in (int, float, float | None):
                refuse_truth_value(value, key)
        try:
            super().__init__(**settings)
        except ValidationError as error:
            raise _explain(error) from None


def check_keys(given: Iterable[str], known: Collection[str]) -> None:
    for key in given:
        if key not in known:
            raise InputError(unknown_name("setting", str(key), known))


def refuse_truth_value(value: Any, setting: str | None = None) -> Any:
    """Pydantic would take true for 1."""
    if isinstance(value, bool):
        raise InputError(f"must be a number, not {str(value).lower()}.", setting)
    return value


def span_within(least: float, most: float) -> BeforeValidator:
    """For a pair of a low and a high number, which may be typed as LOW,HIGH."""

    def read(given: Any) -> tuple[float, float]:
        try:
            low, high = map(float, given.split(",") if isinstance(given, str) else given)
        except (TypeError, ValueError):
            raise InputError(f"must be two numbers, as in 5,30, not {given!r:.40}.") from None
        if not least <= low <= high <= most:
            raise InputError(
                f"must be the lowest and then the highest, from {least:g} to {most:g}, not "
                f"{low:g},{high:g}."
            )
        return low, high

    return BeforeValidator(read)


def _explain(error: ValidationError) -> InputError:
    """The first of pydantic's complaints, in our words."""
    first = error.errors()[0]
    keys = (key for key in first["loc"] if str(key).strip())
    place = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in keys)
    cause = first.get("ctx", {}).get("error")
    if isinstance(cause, InputError):
        message = cause.message
        place += f".{cause.setting}" if cause.setting else ""
    elif first["type"] == "missing":
        message = "is required but missing."
    else:
        rule = first["msg"].replace("Input should", "must").split(", unable to")[0]
        message = f"{rule}, not {first['input']!r:.60}."
    return InputError(message, place.lstrip(".") or None)


class Named(Settings):
    """Settings of something that users pick by name."""

    name: ClassVar[str]

    @classmethod
    def describe(cls) -> str:
        """Say in a line what it is.

        Returns:
            The first line of its docstring.
        """
        return (getdoc(cls) or "").partition("\n")[0]

    @classmethod
    def _menu_name(cls) -> str:
        return str(vars(cls).get("_in_words", cls.name))


def named_in(value: object) -> list[Named]:
    """Those that a setting holds, alone or in a tuple."""
    values = value if isinstance(value, tuple) else [value]
    return [each for each in values if isinstance(each, Named)]


def given_settings(rule: Named) -> dict[str, Any]:
    """The settings as JSON values, less those that are unset by default and still are."""
    fields = type(rule).model_fields
    values = rule.model_dump(mode="json")
    return {k: v for k, v in values.items() if v is not None or fields[k].default is not None}


def name_in_words(rule: Named | type[Named]) -> str:
    """For pages. A plug-in goes by its own name, and never by its parent's words."""
    return rule._menu_name()


def label_of(rule: Named) -> str:
    """The name, and the settings that differ from their defaults."""
    changed = rule.model_dump(exclude_defaults=True)
    return " ".join([rule.name, *(f"{key}={value}" for key, value in changed.items())])
