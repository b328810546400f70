"""A sweep's throughput with two workers against one, start-up included."""

import tempfile
from functools import partial

from timing import finish, print_header, print_row

import wattbid
from wattbid.experiments.stopwatch import median_seconds

PLAN = {"seeds": 32, "grid": {"mechanism": ["vcg", "uniform"]}, "settings": {"days": 7}}
TARGET = 1.7


def sweep(workers: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        assert wattbid.sweep(PLAN, folder, workers=workers).runs["error"].isna().all()


if __name__ == "__main__":
    one, two = median_seconds(partial(sweep, 1), partial(sweep, 2), repeats=3)
    print_header("64 runs of a week", "One worker", "Two workers", "Ratio", "Target")
    print_row("`rural3`", f"{one:.1f} s", f"{two:.1f} s", f"{one / two:.2f}", TARGET)
    finish(one >= TARGET * two)
