"""Whole towns: a step against Mesa's empty one, whole years, and growth with size."""

import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from statistics import median
from time import perf_counter
from timeit import timeit
from unittest.mock import patch

import mesa
from timing import finish, milliseconds, peak_gigabytes, print_header, print_row

import wattbid
from wattbid.experiments.stopwatch import median_seconds

REGION = "semiurban-region"
POOLS = "uniform", "pay-as-bid", "trade-reduction", "mid-market", "vcg-double"


def against_empty_agents() -> bool:
    """Whole days take turns, so that nights and noons both count."""
    days, empty = 7, mesa.Model()
    models = [
        wattbid.MarketModel(REGION, mechanism="uniform", days=days, detail=detail)
        for detail in (False, "trades")
    ]
    mesa.Agent.create_agents(empty, len(models[0].agents))

    def idle_day() -> None:
        for _ in range(96):
            empty.agents.do("step")

    runs = (partial(model.run_for, 96) for model in models)
    idle, *ours = median_seconds(idle_day, *runs, repeats=days)
    assert all(model.steps_done == 96 * days for model in models)
    print_header(f"{len(empty.agents):,} agents", "A step", "`agents.do`", "Ratio", "Target")
    for label, seconds in zip(("Totals kept", "Every trade kept"), ours, strict=True):
        times = milliseconds(seconds / 96), milliseconds(idle / 96)
        print_row(label, *times, f"{seconds / idle:.2f}", 2)
    return max(ours) <= 2 * idle


def by_its_own_seconds() -> bool:
    """Three sunny days, as `run` times them. The empty loop is timed before and after each run."""
    ratios, empty = [], mesa.Model()
    run = partial(
        wattbid.run, REGION, mechanism="uniform", start="2016-05-10", days=3, detail=False
    )
    mesa.Agent.create_agents(empty, run().summary["agents"])
    idle = partial(timeit, partial(empty.agents.do, "step"), "gc.enable()", number=3 * 96 // 2)
    for _ in range(7):
        before, seconds, after = idle(), run().summary["seconds"], idle()
        ratios.append(seconds / (before + after))
    print_header("10 to 12 May", "Median ratio", "Least", "Most", "Target")
    print_row("`seconds`", *(f"{of(ratios):.2f}" for of in (median, min, max)), 2)
    return median(ratios) <= 2


def pools_through_a_year() -> bool:
    """The models take turns at a day each."""
    when = {"start": "2016-01-01", "days": 366, "detail": False}
    models = [wattbid.MarketModel(mechanism=name, **when) for name in POOLS]
    while models[0].running:
        for model in models:
            model.run_for(96)
    seconds = [model.results().summary["seconds"] for model in models]
    print_header("2016 in `rural3`", "Time", "Against `uniform`", "Target")
    for name, own in zip(POOLS, seconds, strict=True):
        print_row(f"`{name}`", f"{own:.1f} s", f"{own / seconds[0]:.2f}", 1.3)
    return max(seconds) <= 1.3 * seconds[0]


def ac_flow_through_a_year() -> bool:
    """Against the same town with no resistances. The two take turns at a day each."""
    when = {"start": "2016-01-01", "days": 366, "detail": False}
    print_header("2016 in `rural3`", "With the AC flow", "Without", "Ratio", "Target")
    met = True
    for name in "vcg", "uniform":
        models = [wattbid.MarketModel(mechanism=name, **when)]
        with patch("wattbid.scenario.rural3.AcNetwork", return_value=None):
            models.append(wattbid.MarketModel(mechanism=name, **when))
        while models[0].running:
            for model in models:
                model.run_for(96)
        with_it, without = (model.results().summary for model in models)
        assert with_it["min_voltage"]
        assert without["min_voltage"] is None
        times, ratio = (
            (f"{s['seconds']:.1f} s" for s in (with_it, without)),
            with_it["seconds"] / without["seconds"],
        )
        print_row(f"`{name}`", *times, f"{ratio:.2f}", 1.15)
        met &= ratio <= 1.15
    return met


def year(town: str, mechanism: str) -> tuple[float, float, float]:
    """Seconds, peak memory and the size of the files, from building to saving every trade."""
    with tempfile.TemporaryDirectory() as folder:
        started, when = perf_counter(), {"start": "2016-01-01", "days": 366}
        results = wattbid.run(town, mechanism=mechanism, detail="trades", scratch=folder, **when)
        results.save(folder)
        seconds = perf_counter() - started
        written = sum(path.stat().st_size for path in Path(folder).iterdir())
    return seconds, peak_gigabytes(), written / 1e9


def years() -> bool:
    print_header("2016, every trade saved", "Time", "Peak memory", "Files", "Target")
    met = True
    for town, mechanism in ("rural3", "vcg"), ("rural3", "uniform"), (REGION, "uniform"):
        with ProcessPoolExecutor(1, get_context("spawn")) as own_process:
            seconds, memory, files = own_process.submit(year, town, mechanism).result()
        sizes, target = (f"{memory:.2f} GB", f"{files:.2f} GB"), ("60 s", "2 GB")[town == REGION]
        print_row(f"`{town}`, `{mechanism}`", f"{seconds:.0f} s", *sizes, target)
        met &= memory < 2 if town == REGION else seconds < 60
    return met


def growth() -> bool:
    """Markets keep their size, since `vcg` weighs every pair within one."""
    print_header("`synthetic`", "800 homes, a day", "8,000 homes", "Ratio", "Ten days", "Ratio")
    met, large = True, {"prosumers": 8000, "markets": 50, "generators": 100}
    for mechanism in "vcg", "uniform":
        run = partial(wattbid.run, "synthetic", mechanism=mechanism, detail=False)
        base, *more = median_seconds(run, partial(run, **large), partial(run, days=10), repeats=3)
        cells = (cell for each in more for cell in (milliseconds(each), f"{each / base:.1f}"))
        print_row(f"`{mechanism}`", milliseconds(base), *cells)
        met &= max(more) <= 12 * base
    return met


if __name__ == "__main__":
    steps = against_empty_agents(), by_its_own_seconds()
    finish(*steps, pools_through_a_year(), ac_flow_through_a_year(), growth(), years())
