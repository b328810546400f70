"""The same homes with no market, which savings are measured against."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wattbid.market.carried import Carried
from wattbid.market.ledger import add_payments
from wattbid.market.step import Component, Phases, Stage, Step, phases_in
from wattbid.market.step_log import StepLog
from wattbid.results.record import Record

_STAGES = Stage.METERS, Stage.DEVICES, Stage.STORAGE, Stage.GRID


class Baseline(Component):
    """Copies each step once the meters are read, and has components of its own finish the copy.

    Nobody trades in that copy, so it goes only through the stages that need no market.
    """

    def __init__(self, components: Sequence[Component], accounts: int, steps: int) -> None:
        self._components = components
        self._phases = phases_in(_STAGES, components)
        self._bill = Carried(np.zeros(accounts))
        names = "grid_import_kwh", "grid_export_kwh", "export_revenue"
        self._log = StepLog(steps, *(f"baseline_{name}" for name in names))

    def phases(self) -> Phases:
        return {Stage.METERS: self._run}

    def takes_blocks(self) -> bool:
        return all(component.takes_blocks() for component in self._components)

    def contribute(self, record: Record) -> None:
        """Its components share the record's `by_step`, so they name their columns themselves."""
        empty = np.zeros_like(record.stored_value)
        alone = replace(record, stored_value=empty, figures={}, tables={})
        for component in self._components:
            component.contribute(alone)
        record.baseline_bill = self._bill[record.steps_done]
        record.baseline_stored_value = alone.stored_value
        self._log.add_to(record)

    def _run(self, step: Step) -> None:
        alone = step.copy()
        for phase in self._phases:
            phase(alone)
        step.baseline_bill = add_payments(self._bill[step.number].copy(), alone)
        self._bill[step.end] = step.baseline_bill
        step.baseline_surplus_kwh = surplus = alone.surplus_kwh
        exported = np.maximum(surplus, 0.0)
        net, kwh = np.add.reduce(surplus, -1), np.add.reduce(exported, -1)
        self._log.put(step.rows, kwh - net, kwh, np.vecdot(exported, step.feed_in_price))
