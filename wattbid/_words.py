"""Numbers and settings in sentences."""

from collections.abc import Iterable, Mapping


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def plain(number: float) -> str:
    """To two decimals, without the zeros at the end."""
    return f"{number:z,.2f}".rstrip("0").removesuffix(".").replace("-", "−")


def listed(things: Iterable[object], most: int | None = None) -> str:
    """As in "a, b and c". Beyond the `most`, they are only counted."""
    words = list(map(str, things))
    if most and len(words) > most:
        words[most - 1 :] = [f"{len(words) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def in_words(settings: Mapping[str, object]) -> str:
    return " and ".join(f"{key} = {value}" for key, value in settings.items())
