import numpy as np
import pandas as pd
import pytest

import wattbid


@pytest.fixture
def community(tmp_path_factory):
    """Hourly files from Monday 5 January 2026. Each series is a dict of homes' kWh."""

    def community(people, devices=None, prices=None, start="2026-01-05", settings=(), **series):
        folder, files = tmp_path_factory.mktemp("town"), {"participants": "people.csv"}
        (folder / "people.csv").write_text(people)
        if devices:
            (folder / files.setdefault("devices", "devices.csv")).write_text(devices)
        tables = {
            role: {f"{n} (kWh)": kwh for n, kwh in own.items()} for role, own in series.items()
        }
        tables |= {} if prices is None else {"retail": {"price (ct/kWh)": prices}}
        for role, columns in tables.items():
            table = pd.DataFrame({name: np.asarray(own, float) for name, own in columns.items()})
            table.index = pd.date_range(start, periods=len(table), freq="h", tz="Europe/Berlin")
            table.rename_axis("time").to_csv(folder / files.setdefault(role, f"{role}.csv"))
            files[role] = {"file": f"{role}.csv"} | (
                {"cumulative": False} if role != "retail" else {}
            )
        usual = {"timezone": "Europe/Berlin", "local_fee": 0, "mechanism": "uniform"}
        return wattbid.load_scenario("community", folder=folder, **files, **usual | dict(settings))

    return community
