"""Timing that is fair on a busy machine, and a table of the results."""

import platform
from collections.abc import Callable
from os import cpu_count
from statistics import median
from time import perf_counter


def median_seconds(*tasks: Callable[[], object], repeats: int = 7) -> list[float]:
    """The tasks take turns, so that a slow moment of the machine hits all of them."""
    seconds: list[list[float]] = [[] for _ in tasks]
    for _ in range(repeats):
        for task, times in zip(tasks, seconds, strict=True):
            started = perf_counter()
            task()
            times.append(perf_counter() - started)
    return [median(times) for times in seconds]


def machine() -> str:
    return f"{platform.machine()}, {cpu_count()} cores, Python {platform.python_version()}"


def milliseconds(seconds: float) -> str:
    return f"{seconds * 1000:,.{2 if seconds < 0.01 else 0}f} ms"


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_header(*names: str) -> None:
    print()
    print_row(*names)
    print_row(*["---"] * len(names))
