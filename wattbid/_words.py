"""Numbers and settings in sentences."""

from collections.abc import Mapping


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def in_words(settings: Mapping[str, object]) -> str:
    return " and ".join(f"{key} = {value}" for key, value in settings.items())
