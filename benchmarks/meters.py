"""Loading a year of quarter hours for 100 and 1,000 meters, in three layouts."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv
from timing import finish, print_header, print_row

TIMES = pd.date_range("2025-01-01", "2026-01-01", freq="15min", tz="Europe/Berlin")[:-1]
# In a process of its own, for its peak memory. The time includes building the town.
LOAD = """
import sys, time, timing, wattbid
started = time.perf_counter()
model = wattbid.MarketModel(sys.argv[1], detail=False)
seconds, homes = time.perf_counter() - started, wattbid.model.simulation_of(model).town.prosumers
kwh = homes.load.scales.sum(axis=0) @ homes.profiles.factors.sum(axis=0)
print(seconds, timing.peak_gigabytes(), kwh)
"""


def write_files(folder: Path, layout: str, meters: int) -> float:
    """Gives the kWh in them."""
    kwh = np.random.default_rng(0).gamma(2, 0.06, (meters, len(TIMES))).round(3)
    ids, stamps = [f"{n:05}" for n in range(meters)], pa.array(TIMES.strftime("%Y-%m-%d %H:%M"))
    plain = csv.WriteOptions(quoting_style="none")
    if layout == "wide":
        csv.write_csv(pa.table([stamps, *kwh], ["time", *ids]), folder / "m.csv", plain)
    elif layout == "long":
        columns = pa.schema({"meter": pa.string(), "time": stamps.type, "value": pa.float64()})
        with csv.CSVWriter(folder / "m.csv", columns, write_options=plain) as writer:
            for id_, own in zip(ids, kwh, strict=True):
                writer.write(pa.table([pa.repeat(id_, len(own)), stamps, own], schema=columns))
    else:
        for id_, own in zip(ids, kwh, strict=True):
            csv.write_csv(pa.table([stamps, own], ["time", "value"]), folder / f"{id_}.csv", plain)
    (folder / "homes.txt").write_text("id,x,y\n" + "".join(f"{i},{int(i)},0\n" for i in ids))
    settings = (
        'participants = "homes.txt"',
        'timezone = "Europe/Berlin"',
        'load = { file = "*.csv", unit = "kWh" }',
    )
    (folder / "scenario.toml").write_text("\n".join(settings))
    return float(kwh.sum())


def load(layout: str, meters: int) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as folder:
        written = write_files(Path(folder), layout, meters)
        command = [sys.executable, "-c", LOAD, f"{folder}/scenario.toml"]
        seconds, gigabytes, read = map(
            float, subprocess.check_output(command, cwd=Path(__file__).parent).split()
        )
    assert abs(read / written - 1) < 1e-9
    return seconds, gigabytes


if __name__ == "__main__":
    met = []
    print_header("Layout", "100 meters", "1,000 meters", "Ratio", "Peak memory, 100", "1,000")
    for name in sys.argv[1:] or ("wide", "long", "a file each"):
        (few, little), (many, much) = load(name, 100), load(name, 1000)
        times = f"{few:.1f} s", f"{many:.1f} s", f"{many / few:.1f}"
        print_row(name, *times, f"{little:.2f} GB", f"{much:.2f} GB")
        met += many < 60, much < 4
    finish(*met)
