"""The default audit of each mechanism and of a slow plug-in, as a whole command."""

import os
import subprocess
import sys
from functools import partial
from pathlib import Path

from timing import finish, print_header, print_row

import wattbid
from wattbid.experiments.stopwatch import median_seconds

TARGET_SECONDS, TARGET_IF_SLOW = 10, 60
SLOW_PLUGIN = Path(__file__).parents[1] / "tests/experiments/lp_vcg.py"


def cpu_seconds() -> float:
    return os.times().children_user + os.times().children_system


def meets(target: int | None, name: str, *options: str) -> bool:
    if sys.argv[1:] and name not in sys.argv[1:]:
        return True
    command = [sys.executable, "-m", "wattbid", "audit", name, *options, "--json"]
    audit, before = partial(subprocess.run, command, check=True, capture_output=True), cpu_seconds()
    [seconds] = median_seconds(audit, repeats=1)
    print_row(f"`{name}`", f"{seconds:.1f}", f"{cpu_seconds() - before:.1f}", target or "")
    return not target or seconds < target


if __name__ == "__main__":
    print_header("Mechanism", "Seconds", "Of CPU", "Target")
    met = [
        meets(TARGET_SECONDS if "orders" in entry["books"] else None, entry["name"])
        for entry in wattbid.catalogue()["mechanisms"]
    ]
    finish(*met, meets(TARGET_IF_SLOW, "lp-vcg", "--plugin", str(SLOW_PLUGIN)))
