"""`regret` and `equilibrium`, as whole commands."""

import json
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

from timing import finish, print_header, print_row

REGRET_SECONDS, BATCHED_SECONDS, PLAIN_SECONDS = 120, 10, 120
BATCHED = "uniform", "own-price", "pay-as-bid", "trade-reduction", "mid-market", "vcg-double"
PLUGIN = Path(__file__).with_name("plain_uniform.py")


def timed(*arguments: str) -> tuple[float, list[dict[str, Any]]]:
    began = time.perf_counter()
    command = [sys.executable, "-m", "wattbid", *arguments, "--json"]
    printed = subprocess.run(command, check=True, capture_output=True).stdout
    return time.perf_counter() - began, [json.loads(line) for line in printed.splitlines()]


if __name__ == "__main__":
    seconds, found = timed("regret")
    print_header("`regret` on a day of `rural3`", "Seconds", "Target")
    print_row(f"{len(found)} mechanisms", f"{seconds:.0f}", REGRET_SECONDS)
    met = [seconds < REGRET_SECONDS]
    print_header("`equilibrium`", "Seconds", "Target", "ε, % of the price range")
    for name in (*BATCHED, "plain-uniform"):
        seconds, [own] = timed("equilibrium", name, "--plugin", str(PLUGIN))
        target = BATCHED_SECONDS if name in BATCHED else PLAIN_SECONDS
        share = own["epsilon"] / (own["values"][1] - own["costs"][0])
        print_row(f"`{name}`", f"{seconds:.1f}", target, f"{100 * share:.3f}")
        met.append(seconds < target and (own["converged"] or name not in BATCHED))
    finish(*met)
