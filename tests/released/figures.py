"""A spread of runs and commands, and their figures in a form that is small enough to keep."""

import json
from contextlib import redirect_stdout, suppress
from io import StringIO
from zlib import crc32

import numpy as np
import pandas as pd

import wattbid
from wattbid.cli import main

_SPOT = "vcg vcg-per-bid pma cma first-price second-price ama reward-game uniform pay-as-bid"
_SPOT += " trade-reduction vcg-double continuous mid-market nodal grid-only"
SPOT = _SPOT.split()
_POOLS = "uniform", "pay-as-bid", "trade-reduction", "vcg-double", "mid-market"
_LIARS = {"name": "untrue-ratio", "share": 0.4, "ratio": 0.6, "side": "both"}
_TIES = {"retail_price": 30, "feed_in_price": 8, "loss_per_km": 0, "line_tariff": 0, "seed": 3}
_SMALL = {"prosumers": 60, "markets": 2, "battery_start": 0.3}
_PLAIN = {"prosumers": 30, "markets": 1, "battery_share": 0}
_PLANNED = {"flexible": "batteries", "days": 2}
_KEYS = "pro-rata", "fixed-key", "relative-key", "optimal-key", "hybrid-key"
_QUICK = {"requests": None, "restarts": 2, "past_days": 7}
_LEARNERS = "zi-c", "zip", "roth-erev", "q-learning", "best-response"
# These compare numbers that are often equal but for rounding: a reward with 0, or a quote with the
# market's price. So under a pool, the order of a sum can send them down another path.
DECIDED_BY_ROUNDING = "q-learning", "zip"

RUNS = {
    **{name: ("rural3", {"mechanism": name}) for name in SPOT},
    **{f"{name}, ties": ("rural3", {"mechanism": name, **_TIES}) for name in (*_POOLS, "vcg")},
    **{
        f"{name}, liars": ("synthetic", {"mechanism": name, "strategy": _LIARS, **_SMALL})
        for name in (*_POOLS, "vcg-per-bid", "ama")
    },
    **{
        f"{name}, congested": ("rural3", {"mechanism": name, "derating": 0.06, "tie_lines": 3})
        for name in ("uniform", "nodal", "pma")
    },
    **{
        name: ("synthetic", {"mechanism": "pay-as-bid", "strategy": name, **_SMALL})
        for name in (*_LEARNERS, "ring", "withholding")
    },
    # With no losses, since processors round their exponential differently.
    **{
        f"{name}, vcg": ("synthetic", {"strategy": name, "loss_per_km": 0, **_SMALL})
        for name in DECIDED_BY_ROUNDING
    },
    "periodic": (
        "synthetic",
        {"mechanism": "reward-game", "mechanism.timing": "periodic", **_SMALL},
    ),
    "absences": ("rural3", {"absences": ["G1", {"name": "P52", "at": 9, "hours": 4}], "days": 2}),
    "clock change": ("rural3", {"mechanism": "uniform", "start": "2016-10-30"}),
    "region": ("semiurban-region", {"mechanism": "uniform", "restarts": 1, "detail": False}),
    "own-price, fee": ("rural3", {"mechanism": "own-price", "local_fee": 4, "retail_fee": 12}),
    "overstating": ("synthetic", {"mechanism": "mid-market", "strategy": "overstating", **_PLAIN}),
    **{name: ("synthetic", {"mechanism": name, "generators": 0, **_PLAIN}) for name in _KEYS},
    "planned devices": ("synthetic", {"mechanism": "uniform", **_SMALL, **_PLANNED}),
    "hierarchy": ("hierarchy", {}),
    "hierarchy, winter": ("hierarchy", {**_QUICK, "start": "2016-01-15", "days": 2}),
    "hierarchy, liars": ("hierarchy", {**_QUICK, "mechanism": "nodal", "strategy": "zi-c"}),
    "hierarchy, island": (
        "hierarchy",
        {**_QUICK, "islands": [{"name": "F1", "at": 2, "hours": 12}], "absences": "P52,P4"},
    ),
    "hierarchy, bare": (
        "hierarchy",
        {**_QUICK, "bundles": None, "commitment": None, "export_auction": None},
    ),
}

COMMANDS = [
    *(f"clear examples/orders.csv --mechanism {name} --seed 1" for name in SPOT),
    "clear examples/bid_matrix.json",
    "clear examples/mesh.json --mechanism nodal",
    "clear examples/bundles.json --mechanism bundle-vcg",
    "clear examples/commitment.json --mechanism commitment-vcg",
    "cluster examples/points.csv --markets 2",
    "run examples/liars.toml",
    "run --plugin examples/posted_price.py --mechanism posted-price",
    "run --plugin examples/haggler.py --set strategy=haggler --mechanism uniform",
    "compare synthetic --set prosumers=40 --mechanism uniform --mechanism reward-game",
    "controllers --set past_days=4 --set restarts=1",
    "regret uniform --book examples/orders.csv",
    "regret own-price --town synthetic --set prosumers=12 --set markets=1 --effort 0.1",
    "equilibrium vcg-double --effort 0.1",
]


def of_command(command):
    with redirect_stdout(printed := StringIO()), suppress(SystemExit):
        main([*command.split(), "--json"])
    answer = json.loads(printed.getvalue())
    answer.pop("seconds", None)
    return answer


def of_run(name, **changes):
    town, settings = RUNS[name]
    tables = ["steps", "participants", "lines", "days", "microgrids"]
    tables += ["trades", "orders", "requests", "ledger"] * settings.get("detail", True)
    return of_results(wattbid.run(town, **settings, **changes), tables)


def of_results(results, tables):
    summary = {key: value for key, value in results.summary.items() if key != "seconds"}
    return {"summary": summary, **{name: digest(getattr(results, name)) for name in tables}}


def digest(table):
    """Each column's sum, with the rows weighted by their labels: who, when and what kind."""
    table = table.reset_index(drop=table.index.name is None)
    weight = np.ones(len(table))
    for name in table.select_dtypes(exclude="number"):
        column = table[name]
        if isinstance(column.dtype, pd.DatetimeTZDtype):
            column = column.dt.tz_convert("UTC").dt.round("s").dt.as_unit("s").astype("int64")
        codes, labels = pd.factorize(column, use_na_sentinel=False)
        weight += np.array([crc32(f"{name}{label}".encode()) / 2**32 for label in labels])[codes]
    numbers = table.select_dtypes("number").fillna(0)
    return {name: float(f"{weight @ numbers[name]:.11g}") for name in numbers}


def of_stored(folder):
    """What comes of opening each stored file. A sweep writes, so the folder must be a copy."""
    tables = "bills", "participants", "steps", "trades"
    rules = {"orders": "cma", "bid_matrix": "vcg", "bundles": "bundle-vcg"}
    rules |= {"commitment": "commitment-vcg", "mesh": "nodal", "keys": "fixed-key"}
    rules = {kind: rule for kind, rule in rules.items() if (folder / f"books/{kind}.json").exists()}
    saved = {form: wattbid.load(folder / f"results/{form}") for form in ("parquet", "csv", "xlsx")}
    stored = pd.read_csv(folder / "sweep/table.csv")["measure"]
    swept = wattbid.sweep(folder / "sweep/sweep.toml", folder / "sweep", workers=1)
    return {
        "scenarios": {
            path.name: json.loads(wattbid.load_scenario(path).model_dump_json())
            for path in sorted(folder.glob("scenarios/*.toml"))
        },
        "books": {
            kind: {
                "book": (book := wattbid.read_book(folder / f"books/{kind}.json")).to_dict(),
                "outcome": wattbid.clear(book, rule).to_dict()["participants"],
            }
            for kind, rule in rules.items()
        },
        "results": {form: of_results(each, tables) for form, each in saved.items()},
        "run again": {
            form: of_results(wattbid.run(each.scenario), tables) for form, each in saved.items()
        },
        "sweep": {
            "reused": swept.reused,
            "table": digest(swept.table[swept.table["measure"].isin(stored)]),
        },
    }
