"""The embedded SimBench tables. data/LICENSE.md gives their credit and licence."""

from functools import cache
from pathlib import Path

import pandas as pd

from wattbid._arrays import frozen
from wattbid.scenario.town import Profiles

_FOLDER = Path(__file__).parent / "data" / "rural3"


def read_table(name: str) -> pd.DataFrame:
    return pd.read_csv(_FOLDER / f"{name}.csv")


@cache
def year_of_profiles() -> Profiles:
    table = pd.read_csv(_FOLDER / "profiles.csv.gz", index_col="time")
    times = pd.to_datetime(table.index, format="ISO8601")
    factors = frozen(table.to_numpy().copy(order="C"))
    return Profiles(times, "Europe/Berlin", tuple(table.columns), factors)
