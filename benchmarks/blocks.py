"""A year of a community under a key, in blocks of steps and step by step."""

import resource
import warnings

from timing import finish, print_header, print_row

import wattbid

YEAR = {"start": "2016-01-01", "days": 366, "generators": 0, "markets": 1, "battery_share": 0}


def seconds(stepped: bool, mechanism: str, members: int = 118) -> float:
    """Of the simulation alone, with only totals kept."""
    settings = YEAR | {"prosumers": members, "mechanism": mechanism, "loss_per_km": 0}
    if not stepped:
        return wattbid.run("synthetic", detail=False, **settings).summary["seconds"]
    model = wattbid.MarketModel("synthetic", detail=False, **settings)
    model.run_model()
    return model.results().summary["seconds"]


if __name__ == "__main__":
    warnings.simplefilter("ignore", wattbid.InputWarning)
    print_header("118 members", "In blocks", "Stepped", "Ratio")
    met = []
    for name in "pro-rata", "fixed-key", "optimal-key", "uniform":
        fast, slow = seconds(False, name), seconds(True, name)
        print_row(name, f"{fast:.1f} s", f"{slow:.1f} s", f"{slow / fast:.1f}")
        met += [slow >= 4 * fast, fast < 5 or name == "uniform"]
    large = seconds(False, "fixed-key", members=1000)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(f"\n1,000 members: {large:.1f} s, and {peak:.2f} GB at the peak")
    finish(*met, peak < 1)
