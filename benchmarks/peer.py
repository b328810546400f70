"""Against ASSUME, on the same bids. uv installs it in an environment of its own."""

import json
import os
import subprocess
import tempfile
from collections.abc import Callable
from functools import partial
from math import isclose
from pathlib import Path
from time import perf_counter

import numpy as np
import pandas as pd
from spot import random_book
from timing import finish, milliseconds, print_header, print_row

import wattbid

ASSUME = "assume-framework==0.6.0"
BIDDERS, DAYS = 100, 14

type Timed = Callable[[], tuple[float, float]]
"""Gives its seconds, and the kWh traded."""


def in_assume(**task: object) -> tuple[float, float]:
    script = Path(__file__).with_name("peer_assume.py").resolve()
    uv = os.environ.get("UV", "uv"), "run", "-q", "--isolated", "--no-project", "--python=3.12"
    with tempfile.TemporaryDirectory() as folder:  # it writes a log where it runs
        command = *uv, "--with", ASSUME, script
        done = subprocess.run(
            command, input=json.dumps(task), cwd=folder, capture_output=True, text=True
        )
    if done.returncode:
        raise SystemExit(done.stderr)
    return json.loads(done.stdout.splitlines()[-1])


def simulate(orders: list[wattbid.Order], in_blocks: bool = False) -> tuple[float, float]:
    """The same bidders as a community with hourly meters. Only the stepping is timed."""
    hours = pd.date_range("2025-01-01", periods=24 * DAYS, freq="h", name="time")
    net = {name: kwh if side == "buy" else -kwh for name, side, kwh, _ in orders}
    homes = pd.DataFrame(
        {"id": name, "x": place, "y": 0, "retail_price": price, "feed_in_price": price}
        for place, (name, _, _, price) in enumerate(orders)
    )
    with tempfile.TemporaryDirectory() as folder:
        homes.to_csv(f"{folder}/homes.csv", index=False)
        pd.DataFrame(net, hours).to_csv(f"{folder}/net.csv")
        files = {"participants": "homes.csv", "net": {"file": "net.csv", "unit": "kWh"}}
        rules = {"mechanism": "uniform", "markets": 1, "loss_per_km": 0, "timezone": "UTC"}
        scenario = wattbid.load_scenario("community", folder=folder, **files, **rules)
        if in_blocks:
            runs = [wattbid.run(scenario, detail=False, local_fee=0).summary for _ in range(30)]
            return np.mean([run["seconds"] for run in runs]), runs[0]["local_kwh"]
        # One run is too short to meet the machine's slow moments as often as ASSUME's does.
        models = [wattbid.MarketModel(scenario, detail=False, local_fee=0) for _ in range(30)]
    started = perf_counter()
    for model in models:
        model.run_model()
    return (perf_counter() - started) / len(models), model.results().summary["local_kwh"]


def clear(orders: list[wattbid.Order]) -> tuple[float, float]:
    """From plain rows, as ASSUME takes them."""
    started = perf_counter()
    outcome = wattbid.clear(wattbid.OrderBook.from_orders(orders), "uniform")
    return perf_counter() - started, outcome.kwh.sum() / 2


def race(theirs: Timed, ours: Timed) -> tuple[float, float]:
    """The median seconds of each, once both have traded the same energy."""
    (their_seconds, their_kwh), (our_seconds, our_kwh) = np.median(
        [[theirs(), ours()] for _ in range(5)], axis=0
    )
    assert isclose(their_kwh, our_kwh), (their_kwh, our_kwh)
    return their_seconds, our_seconds


def bidders(label: str, pooled: bool, target: int = 0, in_blocks: bool = False) -> bool:
    orders = list(random_book(BIDDERS))
    theirs = partial(in_assume, orders=orders, hours=24 * DAYS, pooled=pooled)
    slow, fast = race(theirs, partial(simulate, orders, in_blocks))
    rates = (f"{BIDDERS * 24 * DAYS / seconds:,.0f} a second" for seconds in (slow, fast))
    print_row(label, *rates, f"{slow / fast:.0f}", target or "")
    return slow >= target * fast


if __name__ == "__main__":
    print_header("The same bids", "ASSUME", "Wattbid", "Ratio", "Target")
    apart = bidders("Agent-steps, an operator for each bidder", pooled=False, target=100)
    bidders("Agent-steps, one operator for all", pooled=True)
    blocks = bidders("The same, in blocks of steps", pooled=True, target=150, in_blocks=True)
    many = list(random_book(10_000))
    times = race(partial(in_assume, orders=many), partial(clear, many))
    print_row("Clearing 10,000 orders", *map(milliseconds, times), f"{times[0] / times[1]:.0f}", "")
    finish(apart, blocks)
