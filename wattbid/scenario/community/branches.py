"""The table of lines."""

from pathlib import Path

import numpy as np

from wattbid._arrays import Floats, Ints, sum_by
from wattbid.errors import InputError, located, unknown_name
from wattbid.grid.network import Network
from wattbid.readers.tables import Spelling, read_table
from wattbid.scenario.community.people import People
from wattbid.scenario.town import Wiring

_NUMBERS = {"capacity_kw": np.inf, "km": 0.0, "x_ohm": 1.0, "loss": 0.0}  # with what a blank means


def read_wiring(
    path: Path, spelling: Spelling, people: People, step_hours: float, tariff: float
) -> tuple[Wiring, Ints]:
    """And each participant's bus. The first row's `from_bus` is the connection to the grid."""
    with located(path):
        table = read_table(path, [("from_bus", "to_bus"), ("from", "to")], spelling, list(_NUMBERS))
        starts, ends = (table.texts(name) for name in list(table.columns)[:2])
        if not starts:
            raise InputError("there are no lines below the header.")
        columns = dict(zip(_NUMBERS, table.numbers(optional=list(_NUMBERS)), strict=True))
        for name, values in columns.items():
            values[np.isnan(values)] = _NUMBERS[name]
            wrong = (
                (values < 0) | (values >= 1) if name == "loss" else values < (name != "km") * 1e-9
            )
            if wrong.any():
                rule = "a share from 0 to below 1" if name == "loss" else "above 0"
                raise table.error(int(wrong.argmax()), name, f"must be {rule}, or blank.")
        number = {name: place for place, name in enumerate(dict.fromkeys(starts + ends))}
        at = [bus or id_ for id_, bus in zip(people.ids, people.texts["bus"], strict=True)]
        for id_, name in zip(people.ids, at, strict=True):
            if name not in number:
                raise InputError(f"no line reaches {id_!r}: {unknown_name('bus', name, number)}")
        start, end, bus = (
            np.array([number[name] for name in names]) for names in (starts, ends, at)
        )
        network = Network(
            tuple(number),
            start,
            end,
            columns["x_ohm"],
            columns["capacity_kw"] * step_hours,
            columns["km"] * tariff,
        )
    return Wiring(network, _places(network, bus, people.xy), columns["km"], columns["loss"]), bus


def _places(network: Network, bus: Ints, xy: Floats) -> Floats:
    """For the map: a bus stands amid its participants, and one without any amid its neighbours."""
    count, near, far = (
        len(network.buses),
        np.append(network.start, network.end),
        np.append(network.end, network.start),
    )

    def mean_by(groups: Ints, points: Floats) -> Floats:
        sums = np.column_stack([sum_by(groups, axis, count) for axis in points.T])
        return sums / np.maximum(np.bincount(groups, minlength=count), 1)[:, None]

    occupied = np.isin(np.arange(count), bus)[:, None]
    places = np.where(occupied, mean_by(bus, xy), xy.mean(axis=0))
    for _ in range(20):
        places = np.where(occupied, places, (places + mean_by(near, places[far])) / 2)
    return places
