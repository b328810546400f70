"""The default town, with its cables."""

from itertools import combinations
from math import dist
from typing import ClassVar

import numpy as np
import pandas as pd
from pydantic import Field
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from wattbid._arrays import Floats, Ints
from wattbid.grid.ac_flow import AcNetwork
from wattbid.grid.network import Network
from wattbid.scenario.drawn import DrawnScenario
from wattbid.scenario.simbench import RURAL3
from wattbid.scenario.town import Connections, Wiring

_VOLTS = 400


class Rural3(DrawnScenario):
    """SimBench's German village of 118 connections with PV and batteries, through 2016."""

    name: ClassVar[str] = "rural3"
    _in_words: ClassVar[str] = "Village"

    markets: int = Field(default=3, ge=1, description="Number of markets, K")
    generators: int = Field(default=6, ge=0, le=128, description="Number of generators")
    derating: float = Field(
        default=1, gt=0, le=1000, title="Rating factor", description="Factor on every line's rating"
    )
    tie_lines: int = Field(default=0, ge=0, le=8, description="Extra lines that make it a mesh")
    line_tariff: float = Field(default=1, ge=0, le=1e6, description="Charge per kWh and km")
    loss_at_kw: float = Field(
        default=20,
        ge=0,
        le=200,
        title="Losses taken at, kW",
        description="The load at which a line's loss share is taken",
    )

    def _connections(self, rng: np.random.Generator) -> Connections:
        return RURAL3.connections()

    def _generator_sites(self, rng: np.random.Generator) -> tuple[Floats, Ints]:
        return RURAL3.sites(self.generators, rng)

    def _wiring(self) -> Wiring:
        buses, branches = RURAL3.buses, RURAL3.table("branches")
        xy = buses[["x", "y"]].to_numpy(copy=True)
        branches = pd.concat([branches, _tie_lines(branches, xy, self.tie_lines)])
        # SimBench draws the upper grid amid the homes; beside the transformer it reads better.
        xy[0] = xy[branches.query("kind == 'transformer'")["to_bus"].item()] + (0, 60)
        kwh_per_kw = RURAL3.profiles.step_hours
        network = Network(
            buses=tuple(map(str, buses.index)),
            start=branches["from_bus"].to_numpy(),
            end=branches["to_bus"].to_numpy(),
            reactance=branches["x_ohm"].to_numpy(),
            capacity_kwh=branches["capacity_kw"].to_numpy() * kwh_per_kw * self.derating,
            tariff=branches["km"].to_numpy() * self.line_tariff,
        )
        # A line that carries P loses P²R/U², which is the share PR/U².
        line_loss = branches["r_ohm"].to_numpy() * self.loss_at_kw * 1000 / _VOLTS**2
        ac = AcNetwork(network, (branches["r_ohm"] + 1j * branches["x_ohm"]).to_numpy(), _VOLTS)
        return Wiring(network, xy, branches["km"].to_numpy(), line_loss, buses.index, ac)


def _tie_lines(branches: pd.DataFrame, xy: Floats, count: int) -> pd.DataFrame:
    """Cables between the nearest dead ends of different feeders."""
    lines = branches.query("kind == 'line'")
    degree = pd.concat([lines["from_bus"], lines["to_bus"]]).value_counts()
    dead_ends = set(degree.index[degree == 1])
    busbar = degree.idxmax()
    feeders = lines[(lines["from_bus"] != busbar) & (lines["to_bus"] != busbar)]
    links = np.ones(len(feeders)), (feeders["from_bus"].to_numpy(), feeders["to_bus"].to_numpy())
    _, feeder = connected_components(csr_array(links, shape=(len(xy), len(xy))), directed=False)
    ties: list[tuple[int, int]] = []
    for pair in sorted(combinations(sorted(dead_ends), 2), key=lambda p: dist(xy[p[0]], xy[p[1]])):
        if len(ties) < count and dead_ends.issuperset(pair) and feeder[pair[0]] != feeder[pair[1]]:
            dead_ends -= set(pair)
            ties.append(pair)
    start, end = np.array(ties, dtype=np.intp).reshape(-1, 2).T
    # The drawing is not to scale, so a tie gets the average cable for its drawn length.
    drawn = np.hypot(*(xy[lines["from_bus"]] - xy[lines["to_bus"]]).T).sum()
    share = np.hypot(*(xy[start] - xy[end]).T) / drawn
    cable = {column: share * lines[column].sum() for column in ("km", "r_ohm", "x_ohm")}
    rating = lines["capacity_kw"].median()
    return pd.DataFrame({"from_bus": start, "to_bus": end, **cable}).assign(capacity_kw=rating)
