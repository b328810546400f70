"""What it costs to have the devices plan: over a year, and with ten times as many."""

from functools import partial

from timing import finish, print_header, print_row

import wattbid
from wattbid.experiments.stopwatch import median_seconds

ALL = "batteries", "cars", "heat-pumps"


def through_a_year() -> bool:
    """The two models take turns at a day each."""
    when, met = {"start": "2016-01-01", "days": 366, "detail": False}, True
    print_header("2016 in `rural3`", "All devices plan", "None do", "Ratio", "Target")
    for name in "vcg", "uniform":
        models = [
            wattbid.MarketModel(mechanism=name, flexible=kinds, **when) for kinds in (ALL, ())
        ]
        while models[0].running:
            for model in models:
                model.run_for(96)
        planned, fixed = (model.results().summary["seconds"] for model in models)
        print_row(f"`{name}`", f"{planned:.1f} s", f"{fixed:.1f} s", f"{planned / fixed:.2f}", 2)
        met &= planned <= 2 * fixed
    return met


def growth() -> bool:
    """The town and its markets grow with the devices, so that each market keeps its size."""
    print_header("`synthetic`, 3 days", "360 devices", "3,600 devices", "Ratio", "Target")
    met, large = True, {"prosumers": 8000, "markets": 50, "generators": 100}
    town = {"flexible": ALL, "car_share": 0.15, "heat_pump_share": 0.15, "start": "2016-04-08"}
    for name in "vcg", "uniform":
        run = partial(wattbid.run, "synthetic", mechanism=name, days=3, detail=False, **town)
        few, many = median_seconds(run, partial(run, **large), repeats=3)
        print_row(f"`{name}`", f"{few:.2f} s", f"{many:.1f} s", f"{many / few:.1f}", 12)
        met &= many <= 12 * few
    return met


if __name__ == "__main__":
    finish(through_a_year(), growth())
