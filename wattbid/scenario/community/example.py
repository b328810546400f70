"""A small community to start from. Its numbers are made up."""

from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from wattbid._writing import check_free, write_all

_SCENARIO = """\
# A community for Wattbid. Run it with: wattbid run scenario.toml --out results
# Paths are relative to this file. Tables can be CSV or xlsx.
format_version = 1
town = "community"
timezone = "Europe/Berlin"
mechanism = "uniform"  # `wattbid list` shows the others; `wattbid compare scenario.toml` tries all

# Prices are in hundredths of the currency, per kWh.
currency = "€"

# Network charges, levies and tax decide most of the savings. These are examples: put in your own.
retail_fee = 21  # their part of the retail price
local_fee = 12   # what is left of them on a kWh bought from a neighbour

# vat = 0.2               # with prices and fees before VAT
# standing_charge = 1200  # for each home and month
# netting = false         # keep a meter's import and export within a step apart

# A row for each home, with its id. The other columns are optional, such as its sharing key,
# or its first_day and last_day as a member.
participants = "participants.csv"
# branches = "branches.csv"  # lines, with their limits and impedances
# devices = "devices.csv"    # cars and heat pumps, whose use comes on top of the load
# flexible = ["batteries", "cars"]  # these then plan; so can "heat-pumps"
# start = 2026-06-01         # by default, every day that the files cover
# days = 1

# For homes whose own cell is blank, unless a series below gives a price.
feed_in_price = 8

# A series belongs to the home that it is named after. Repeat [[load]] for more files.
# A meter's monthly files are joined: file = "h1-*.csv".
# `wattbid inspect FILE` shows how a file is read; each of its flags can be a key here.
[[load]]
file = "load.csv"

# One export from a utility, with import and export in it:
# [[load]]
# file = "meters/h7.csv"
# home = "H7"
# column = "Offtake"
# [[generation]]
# file = "meters/h7.csv"
# home = "H7"
# column = "Injection"

# The yield of 1 kW of PV, for homes that have pv_kw and no [[generation]] of their own.
[pv]
file = "pv.csv"

# A retail price that moves, for homes whose retail_price is blank. Likewise [feed_in].
[retail]
file = "prices.csv"
add = 21  # the retail_fee, which this file's market prices lack
"""
_PARTICIPANTS = """\
id,x,y,bus,retail_price,feed_in_price,pv_kw,battery_kwh,strategy
H1,0,0,west,32,8,9,,
H2,35,10,west,,,,,
H3,70,-5,west,36,,,,
H4,130,20,east,30,11,6,5,
H5,160,45,east,,,,,
H6,175,-10,east,34,,,,
"""
_BRANCHES = """\
from_bus,to_bus,km,capacity_kw,r_ohm,x_ohm,loss
grid,west,0.2,100,0.064,0.016,0.01
west,east,0.1,60,0.064,0.008,0.01
"""
_DEVICES = """\
home,device,kw,arrival,departure,target_kwh,days
H2,car,11,18:00,07:00,9,weekdays
H4,car,3.7,09:30,17:00,6,
"""


def init(folder: str | PathLike[str], /, *, overwrite: bool = False) -> Path:
    """Write a commented scenario for a community, with small example tables to edit.

    Args:
        folder: It is made if it does not exist.
        overwrite: Whether to replace files of the same names, instead of refusing.

    Returns:
        The path of the scenario file.
    """
    rng, times = (
        np.random.default_rng(0),
        pd.date_range("2026-06-01", periods=3 * 96, freq="15min", name="time"),
    )
    hour = np.asarray(times.hour + times.minute / 60)

    def bump(at: float, width: float) -> np.ndarray:
        return np.exp(-(((hour - at) / width) ** 2))

    daily = 0.06 + 0.1 * bump(7.5, 1.5) + 0.12 * bump(12.5, 2.5) + 0.2 * bump(19, 2.5)
    tables = {
        "load.csv": {
            f"H{n + 1} (kWh)": daily * rng.gamma(6, (4 + n) / 36, len(hour)) for n in range(6)
        },
        "pv.csv": {"Yield (kW)": 0.75 * bump(13.3, 3.4) * np.repeat([1, 0.45, 0.85], 96)},
        "prices.csv": {
            "Price (EUR/MWh)": 90 + 40 * bump(8, 2) - 70 * bump(13, 3) + 80 * bump(20, 2)
        },
    }
    texts = {
        "scenario.toml": _SCENARIO,
        "participants.csv": _PARTICIPANTS,
        "branches.csv": _BRANCHES,
        "devices.csv": _DEVICES,
    }
    for name, columns in tables.items():
        table = pd.DataFrame(columns, times).round(3).iloc[:: 4 if name == "prices.csv" else 1]
        texts[name] = table.to_csv(date_format="%Y-%m-%d %H:%M")
    check_free(Path(folder), list(texts), overwrite)
    write_all(Path(folder), {name: text.encode() for name, text in texts.items()})
    return Path(folder) / "scenario.toml"
