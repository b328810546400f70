"""Freeze a release. In a checkout of it, run `python -m tests.released.record FOLDER`."""

import json
import shutil
import sys
import tempfile
from pathlib import Path

import wattbid
from tests.released import figures, interface

_TINY = {"prosumers": 5, "markets": 1, "generators": 1, "pv_share": 0.6}
_SWEEP = """format_version = 1
scenario = "synthetic"
seeds = 2

[settings]
prosumers = 8
markets = 1
strategy = { name = "markup", share = 0.5 }

[grid]
mechanism = ["vcg", "uniform"]
"""
_SCENARIOS = {
    "rural3": {
        "mechanism": {"name": "pay-as-bid", "k": 0.5},
        "strategy": [{"name": "markup", "agents": "P52"}, {"name": "zip", "share": 0.2}],
        "absences": [{"name": "G1", "at": 3, "hours": 2}],
        "retail_price": "28,31",
    },
    "hierarchy": {"requests": None, "islands": "M1", "export_auction.reserve_cut": 1},
}


def store_files(folder, scratch):
    for part in "scenarios", "books", "sweep":
        (folder / part).mkdir(parents=True)
    for town, settings in _SCENARIOS.items():
        wattbid.run(town, **settings).save(scratch / town)
        shutil.copy(scratch / town / "scenario.toml", folder / f"scenarios/{town}.toml")
    orders = [("roof", "sell", 6, 9), ("shop", "buy", 3, 28), ("shop", "buy", 1, 12)]
    tables = {"loss": 0.04, "line_cost": 0.5, "line_capacity": 40}
    pairs = {name: {"roof": {"shop": value}} for name, value in tables.items()}
    books = {"orders": wattbid.OrderBook.from_orders(orders, **pairs)}
    members = [*orders[:2], ("flat", "buy", 5, 30)]
    books["keys"] = wattbid.OrderBook.from_orders(members, keys={"shop": 1, "flat": 3})
    for kind in "bid_matrix", "bundles", "commitment", "mesh":
        books[kind] = wattbid.read_book(f"examples/{kind}.json")
    for kind, book in books.items():
        (folder / f"books/{kind}.json").write_text(json.dumps(book.to_dict()) + "\n")
    community = wattbid.run(wattbid.init(scratch / "community"), mechanism="uniform")
    tiny = wattbid.run("synthetic", **_TINY)
    for form, results in ("parquet", community), ("csv", tiny), ("xlsx", tiny):
        results.save(folder / f"results/{form}", form)
        (folder / f"results/{form}/report.html").unlink()  # large, and never read back
    (folder / "sweep/sweep.toml").write_text(_SWEEP)
    wattbid.sweep(folder / "sweep/sweep.toml", folder / "sweep", workers=1)


def write(path, entries):
    """An entry to a line, so that a corrected figure makes a small diff."""
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def record(folder, scratch):
    store_files(folder / "stored", scratch)
    opened = figures.of_stored(shutil.copytree(folder / "stored", scratch / "stored"))
    with interface.serving(folder / "stored/rooms") as ask:
        routes, code = interface.routes(ask)
        write(folder / "rooms.json", {code: interface.room_views(ask, code)})
    write(folder / "routes.json", routes)
    write(folder / "opened.json", opened)
    write(folder / "signatures.json", interface.signatures())
    write(folder / "attributes.json", interface.attributes(scratch / "example"))
    write(folder / "settings.json", interface.settings())
    write(folder / "flags.json", interface.flags())
    write(folder / "runs.json", {name: figures.of_run(name) for name in figures.RUNS})
    write(folder / "commands.json", {c: figures.of_command(c) for c in figures.COMMANDS})


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        record(Path(sys.argv[1]), Path(name))
