"""Timing that is fair on a busy machine, and a table of the results."""

import platform
import sys
from collections.abc import Callable
from os import cpu_count
from pathlib import Path
from statistics import median
from time import perf_counter
from typing import NoReturn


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


def finish(*met: bool) -> NoReturn:
    """Exit with 1 if a target was missed."""
    print(f"\n{machine()}. Targets: {'met' if all(met) else 'missed'}", flush=True)
    sys.exit(not all(met))


def peak_gigabytes() -> float:
    """Of this process, on Linux. `getrusage` would count the parent's memory too."""
    status = Path("/proc/self/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e9
