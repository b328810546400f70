"""The default audit of each mechanism, as a whole command."""

import subprocess
import sys
from functools import partial

from timing import finish, print_header, print_row

import wattbid
from wattbid.experiments.stopwatch import median_seconds

TARGET_SECONDS = 10

if __name__ == "__main__":
    met = []
    print_header("Mechanism", "Seconds", "Target")
    for entry in wattbid.catalogue()["mechanisms"]:
        if entry["name"] in sys.argv[1:] or not sys.argv[1:]:
            command = [sys.executable, "-m", "wattbid", "audit", entry["name"], "--json"]
            audit = partial(subprocess.run, command, check=True, capture_output=True)
            [seconds] = median_seconds(audit, repeats=1)
            target = TARGET_SECONDS if "orders" in entry["books"] else ""
            print_row(f"`{entry['name']}`", f"{seconds:.1f}", target)
            met.append(not target or seconds < target)
    finish(*met)
