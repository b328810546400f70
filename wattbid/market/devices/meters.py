"""The homes' fixed load and renewable output."""

import numpy as np

from wattbid._arrays import Floats
from wattbid.market.step import BlockComponent, Phases, Stage, Step
from wattbid.results.flows import Flow
from wattbid.scenario.town import Connections, Series

_VALUES_READ_AHEAD = 50_000


class Meters(BlockComponent):
    def __init__(self, homes: Connections) -> None:
        self._homes = slice(len(homes.ids))
        self._load, self._renewable = _ReadAhead(homes.load), _ReadAhead(homes.renewable)

    def phases(self) -> Phases:
        return {Stage.METERS: self._read, Stage.GRID: self._enter}

    def _read(self, step: Step) -> None:
        step.renewable_kwh = self._renewable.kwh(step.indices)
        step.set_load(self._load.kwh(step.indices))

    def _enter(self, step: Step) -> None:
        step.post(Flow.RENEWABLE, self._homes, step.renewable_kwh)
        step.post(Flow.LOAD, self._homes, step.load_kwh)


class _ReadAhead:
    """A series for a reader who goes step by step. Each sparse product has a fixed cost."""

    def __init__(self, series: Series) -> None:
        self._series = series
        self._at_once = _VALUES_READ_AHEAD // max(series.scales.shape) + 1
        self._read = 0, np.zeros((0, 0))

    def kwh(self, index: int | slice) -> Floats:
        if isinstance(index, slice):
            return self._rows(index)
        first, rows = self._read
        if not 0 <= index - first < len(rows):
            first, rows = self._read = index, self._rows(slice(index, index + self._at_once))
        kwh: Floats = rows[index - first]
        return kwh

    def _rows(self, indices: slice) -> Floats:
        return np.ascontiguousarray((self._series.scales @ self._series.factors[indices].T).T)
