"""Runs the benchmarks that are named, or all of them. Exits with 1 if a target is missed."""

import subprocess
import sys
from pathlib import Path

NAMES = "towns", "peer", "vcg", "clustering", "startup", "spot", "batches", "blocks", "day_ahead"
NAMES += "dashboard", "audit", "incentives", "equilibria", "cartels"
NAMES += "sweep", "meters", "flexibility", "open_auction"

if __name__ == "__main__":
    chosen = sys.argv[1:] or NAMES
    if not set(chosen) <= set(NAMES):
        sys.exit(f"Choose from: {', '.join(NAMES)}")
    missed = []
    for name in chosen:
        print(f"\n## {name}", flush=True)
        if subprocess.call([sys.executable, Path(__file__).with_name(f"{name}.py")]):
            missed.append(name)
    sys.exit(f"\nMissed or failed: {', '.join(missed)}" if missed else 0)
