"""Lines between buses, and how power spreads over them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import block_array, csc_array, diags_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu
from scipy.spatial.distance import cdist

from wattbid._arrays import Bools, Floats, Ints, frozen
from wattbid.errors import InputError
from wattbid.grid.paths import PathFinder

_MAX_LINES = 2000
_SWITCH = 1e-9  # its impedance, as a share of the smallest other one


@dataclass(frozen=True, eq=False)
class Network:
    """Lines as columns. Bus 0 is the slack: the connection to the upper grid.

    A flow is positive from `start` to `end`. Capacities and flows are in kWh per step, and
    `tariff` is the charge for each kWh that a line carries. Without `resistance`, flows divide by
    `reactance` alone.
    """

    buses: tuple[str, ...]
    start: Ints
    end: Ints
    reactance: Floats
    capacity_kwh: Floats
    tariff: Floats
    resistance: Floats | None = None

    def __post_init__(self) -> None:
        if len(self.start) > _MAX_LINES:
            raise InputError(f"has {len(self.start):,} lines; the limit is {_MAX_LINES:,}.")
        if (loops := self.start == self.end).any():
            bus = self.buses[self.start[loops.argmax()]]
            raise InputError(f"a line leads from {bus!r} to itself. Remove it.")
        _, island = connected_components(self._incidence.T @ self._incidence, directed=False)
        if island.any():
            apart = self.buses[island.argmax()]
            raise InputError(f"no lines lead from {self.buses[0]!r} to {apart!r}. Connect them.")

    @cached_property
    def ptdf(self) -> Floats:
        """[line, bus]: the flow caused by a kWh put in at the bus and taken out at the slack.

        From the DC power flow. A transfer's factors are the difference of two columns (Pankiraj
        2019, equation 5.8). With resistances, it is the AC flow's real power under a light load.
        """
        if self.resistance is None:
            return frozen(self.distribution(self.reactance))
        return frozen(self.distribution(self.resistance + 1j * self.reactance).real.copy())

    @property
    def is_meshed(self) -> bool:
        return len(self.start) >= len(self.buses)

    def distribution(self, impedance: NDArray[Any]) -> NDArray[Any]:
        """[line, bus]: how a current from each bus to the slack divides among the lines.

        Both of Kirchhoff's laws are solved at once, so that no impedance is ever divided by. It
        may be 0, as in a closed switch. Switches side by side share their current equally.
        """
        sizes, incidence = abs(impedance), self._incidence[:, 1:]
        unit = sizes[sizes > 0].min() if sizes.any() else 1.0
        drop = diags_array(np.where(sizes > 0, impedance / unit, _SWITCH))
        blocks: list[list[Any]] = [[drop, -incidence], [incidence.T, None]]
        lines, buses = incidence.shape
        put_in = np.eye(lines + buses, buses + 1, 1 - lines, dtype=impedance.dtype)
        put_in[:, 0] = 0  # at the slack itself
        shares = splu(block_array(blocks).tocsc()).solve(put_in)[:lines]
        # A line that is in no loop carries all of a transfer or none, whatever rounding says.
        return np.where(abs(shares - shares.round()) < 1e-9, shares.round(), shares)

    def transfer_sums(self, per_line: Floats) -> Floats:
        """[bus, bus]: the sum over lines of |PTDF of the transfer| times a weight of 0 or more."""
        weighted = self.ptdf.T * per_line
        return cdist(weighted, weighted, "cityblock")

    @cached_property
    def paths(self) -> PathFinder:
        return PathFinder(len(self.buses), self.start, self.end, self.tariff, self.capacity_kwh)

    @cached_property
    def _incidence(self) -> csc_array:
        lines = np.arange(len(self.start))
        places = np.tile(lines, 2), np.concatenate([self.start, self.end])
        signs = np.repeat([1.0, -1.0], len(lines))
        return csc_array((signs, places), shape=(len(lines), len(self.buses)))


@dataclass(frozen=True, eq=False)
class BusTable:
    """A pair table whose values depend only on the two participants' buses."""

    values: Floats
    bus: Ints

    def __call__(self, sellers: Ints, buyers: Ints) -> Floats:
        return self.values.take(self.bus[sellers] * len(self.values) + self.bus[buyers])


@dataclass(frozen=True, eq=False)
class NetworkState:
    """A network as one auction finds it: where its participants are, and what flows already.

    A participant's first `firm_kwh` are part of `flow_kwh`, because they go to or come from the
    upper grid if they are not traded. Each kWh it trades beyond that moves `scale` kWh.
    """

    lines: Network
    bus: Ints
    flow_kwh: Floats
    firm_kwh: Floats
    scale: Floats | float = 1.0

    @property
    def limited(self) -> bool:
        return bool(np.isfinite(self.lines.capacity_kwh).any())

    @property
    def room_kwh(self) -> Floats:
        """What each line can still take forwards, then what each can take backwards."""
        capacity = self.lines.capacity_kwh
        return np.concatenate([capacity - self.flow_kwh, capacity + self.flow_kwh])

    def to_dict(self, participants: Mapping[str, int]) -> dict[str, Any]:
        """The JSON form, which has no firm flows. `participants` gives positions by id."""
        lines, names = self.lines, self.lines.buses
        columns = {
            "start": [names[bus] for bus in lines.start],
            "end": [names[bus] for bus in lines.end],
            "cost": lines.tariff.tolist(),
            "capacity": [None if kwh == np.inf else kwh for kwh in lines.capacity_kwh.tolist()],
            "flow": self.flow_kwh.tolist(),
            "reactance": lines.reactance.tolist(),
        }
        if lines.resistance is not None:
            columns["resistance"] = lines.resistance.tolist()
        rows = zip(*columns.values(), strict=True)
        return {
            "lines": [dict(zip(columns, row, strict=True)) for row in rows],
            "buses": {id_: names[self.bus[place]] for id_, place in participants.items()},
        }

    def in_units_of(self, kwh_per_unit: Floats) -> Self:
        """For a book whose quantities are measured somewhere else than at each one's bus."""
        return replace(self, firm_kwh=self.firm_kwh / kwh_per_unit, scale=kwh_per_unit)


class LineLoads(NamedTuple):
    """One step's, for each line. `loading` is what it carries as a share of its capacity."""

    flow_kwh: Floats
    loading: Floats
    overloaded: Bools
    made_worse: Bools
    """Overloaded, and by more than it would be if nobody had traded."""
