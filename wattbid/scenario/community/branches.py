"""The table of lines."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from wattbid._arrays import Floats, Ints, sum_by
from wattbid.errors import InputError, located, unknown_name
from wattbid.grid.ac_flow import AcNetwork
from wattbid.grid.network import Network
from wattbid.readers.header_units import converted
from wattbid.readers.tables import Spelling, Table, read_table
from wattbid.scenario.community.people import People
from wattbid.scenario.town import Wiring

# With what a blank means.
_NUMBERS = {"capacity_kw": np.inf, "km": 0.0, "r_ohm": 0.0, "x_ohm": 1.0, "loss": 0.0}
_KINDS = {"capacity_kw": "power", "r_ohm": "ohm", "x_ohm": "ohm", "loss": "share"}
_BY_KM = "r_ohm", "x_ohm", "loss"  # these may be given for each km


class Branches:
    """The first row's `from_bus` is the connection to the grid. `bus` has each participant's."""

    def __init__(self, path: Path, spelling: Spelling, people: People, step_hours: float) -> None:
        with located(path):
            layouts = ("from_bus", "to_bus"), ("from", "to")
            table = read_table(path, layouts, spelling, list(_NUMBERS))
            starts, ends = (table.texts(name) for name in list(table.columns)[:2])
            if not starts:
                raise InputError("there are no lines below the header.")
            given = dict(zip(_NUMBERS, table.numbers(optional=list(_NUMBERS)), strict=True))
            km = converted(table, "km", given.pop("km"), "km")
            given = {
                name: converted(table, name, values, _KINDS[name], km if name in _BY_KM else None)
                for name, values in given.items()
            } | {"km": km}
            _check(table, given)
            number = {name: place for place, name in enumerate(dict.fromkeys(starts + ends))}
            at = [bus or id_ for id_, bus in zip(people.ids, people.texts["bus"], strict=True)]
            for id_, name in zip(people.ids, at, strict=True):
                if name not in number:
                    unknown = unknown_name("bus", name, number)
                    raise InputError(f"no line reaches {id_!r}: {unknown}")
            start, end, self.bus = (
                np.array([number[name] for name in names]) for names in (starts, ends, at)
            )
            self._blank = {name: np.isnan(values) for name, values in given.items()}
            self._columns = columns = {
                name: np.where(self._blank[name], blank, given[name])
                for name, blank in _NUMBERS.items()
            }
            capacity_kwh = columns["capacity_kw"] * step_hours
            self._network = Network(
                tuple(number), start, end, columns["x_ohm"], capacity_kwh, columns["km"]
            )
        self._xy = _places(self._network, self.bus, people.xy)
        notes = [*table.notes(), *self._on_blanks(starts, ends)]
        self.notes = [f"{path.name}: {note}" for note in notes]

    def wiring(self, tariff: float, volts: float) -> Wiring:
        columns, blank = self._columns, self._blank
        network = replace(self._network, tariff=columns["km"] * tariff)
        # 1 Ω only says that lines are alike. As a real reactance it would ruin the voltages.
        ohms = columns["r_ohm"] + 1j * columns["x_ohm"] * ~blank["x_ohm"]
        ac = None if blank["r_ohm"].all() else AcNetwork(network, ohms, volts)
        names = pd.Index(network.buses)
        return Wiring(network, self._xy, columns["km"], columns["loss"], names, ac)

    def _on_blanks(self, starts: list[str], ends: list[str]) -> list[str]:
        """An impedance that is missing among given ones changes the flows on the other lines."""
        where = "where lines share a flow" if self._blank["r_ohm"].all() else "in their charges"
        as_reactance = [f"1 Ω {where}"] * self._network.is_meshed
        as_reactance += ["0 in the AC flow"] * (not self._blank["r_ohm"].all())
        notes = []
        for name, meanings in ("r_ohm", ["0"]), ("x_ohm", as_reactance):
            if meanings and 0 < (count := (blank := self._blank[name]).sum()) < len(blank):
                row = blank.argmax()
                notes.append(
                    f"{name} is blank for {count:,} of {len(blank):,} lines, such as {starts[row]} "
                    f"to {ends[row]}, and counts as {' and '.join(meanings)}. Give each line its "
                    "own, and a closed switch 0."
                )
        return notes


def _check(table: Table, given: dict[str, Floats]) -> None:
    for name, values in given.items():
        wrong, rule = values < 0, "0 or more"
        if name == "capacity_kw":
            wrong, rule = values < 1e-9, "above 0, or blank for no limit"
        elif name == "loss":
            wrong, rule = wrong | (values >= 1), "a share from 0 to below 1"
        if wrong.any():
            raise table.error(int(wrong.argmax()), name, f"must be {rule}.")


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
