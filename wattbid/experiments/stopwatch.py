"""Timing that is fair on a busy machine."""

from collections.abc import Callable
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
