"""The same homes with no market, which savings are measured against."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wattbid.market.carried import Carried
from wattbid.market.ledger import add_payments
from wattbid.market.step import Component, Phases, Stage, Step, phases_in
from wattbid.results.record import Record

_STAGES = Stage.METERS, Stage.DEVICES, Stage.STORAGE, Stage.GRID


class Baseline(Component):
    """Copies each step once the meters are read, and has components of its own finish the copy.

    Nobody trades in that copy, so it goes only through the stages that need no market.
    """

    def __init__(self, components: Sequence[Component], participants: int) -> None:
        self._components = components
        self._phases = phases_in(_STAGES, components)
        self._bill = Carried(np.zeros(participants))

    def phases(self) -> Phases:
        return {Stage.METERS: self._run}

    def contribute(self, record: Record) -> None:
        empty = np.zeros_like(record.stored_value)
        alone = replace(record, stored_value=empty, figures={}, tables={})
        for component in self._components:
            component.contribute(alone)
        record.baseline_bill = self._bill[record.steps_done]
        record.baseline_stored_value = alone.stored_value

    def _run(self, step: Step) -> None:
        alone = step.copy()
        for phase in self._phases:
            phase(alone)
        self._bill[step.number + 1] = add_payments(self._bill[step.number].copy(), alone)
