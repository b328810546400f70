"""What the benchmarks share: their tables, verdicts and peak memory."""

import platform
import sys
from os import cpu_count
from pathlib import Path
from typing import NoReturn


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
