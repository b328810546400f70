import shutil
import warnings
from pathlib import Path

import pandas as pd
import pytest

import wattbid


@pytest.fixture
def case(tmp_path):
    """Copy a folder of cases/, with `more` at the end of its scenario, and give that file."""

    def case(name, more="", folder="case"):
        source = Path(__file__).parent / "cases" / name
        file = shutil.copytree(source, tmp_path / folder, dirs_exist_ok=True) / "scenario.toml"
        file.write_text(file.read_text() + more)
        return file

    return case


@pytest.fixture
def run():
    """Give the results, and all warnings as one text."""

    def run(file, **settings):
        with warnings.catch_warnings(record=True) as told:
            warnings.simplefilter("always", wattbid.InputWarning)
            return wattbid.run(file, **settings), " ".join(str(each.message) for each in told)

    return run


@pytest.fixture
def meter():
    """Write a file in which each named series repeats its values, in local time."""

    def meter(path, first, end, step="h", unit="kWh", **series):
        times = pd.date_range(first, end, freq=step, inclusive="left", tz="Europe/Vienna")
        columns = {
            f"{name} ({unit})": [values[n % len(values)] for n in range(len(times))]
            for name, values in series.items()
        }
        pd.DataFrame(columns, times.tz_localize(None).rename("time")).to_csv(path)

    return meter
