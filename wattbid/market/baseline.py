"""The same homes with no market, which savings are measured against."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wattbid._arrays import Floats
from wattbid.market.carried import Carried
from wattbid.market.ledger import add_payments
from wattbid.market.step import Component, Phases, Stage, Step, phases_in
from wattbid.market.step_log import StepLog
from wattbid.results.accounts import Accounts
from wattbid.results.record import Record

_STAGES = Stage.METERS, Stage.DEVICES, Stage.STORES, Stage.STORAGE, Stage.GRID


class _WithoutAMarket(Component):
    """Copies each step once the meters are read, and has components of its own finish the copy.

    Nobody trades in that copy, so it goes only through the stages that need no market.
    """

    prefix: str

    def __init__(self, components: Sequence[Component], accounts: Accounts, steps: int) -> None:
        self._components = components
        self._phases = phases_in(_STAGES, components)
        self._bill = Carried(np.zeros(len(accounts.names)))
        self._sign, self._by_kind = accounts.kinds.sign, Carried(np.zeros(len(accounts.kinds)))
        names = "grid_import_kwh", "grid_export_kwh"
        self._log = StepLog(steps, *(self.prefix + name for name in names))

    def phases(self) -> Phases:
        return {Stage.METERS: self._run}

    def takes_blocks(self) -> bool:
        return all(component.takes_blocks() for component in self._components)

    def _alone(self, record: Record, by_step: dict[str, Floats]) -> Record:
        """A record with only its own stores. Its components add their columns to `by_step`."""
        empty = np.zeros_like(record.stored_value)
        alone = replace(
            record, stored_value=empty, held=np.zeros(2), by_step=by_step, figures={}, tables={}
        )
        for component in self._components:
            component.contribute(alone)
        self._log.add_to(record)
        return alone

    def _run(self, step: Step) -> None:
        alone = step.copy()
        for phase in self._phases:
            phase(alone)
        self._bill[step.end] = bill = add_payments(
            self._bill[step.number].copy(), alone, self._sign
        )
        exported = np.maximum(surplus := alone.surplus_kwh, 0.0)
        net, kwh = np.add.reduce(surplus, -1), np.add.reduce(exported, -1)
        self._log.put(step.rows, kwh - net, kwh)
        self._show(step, alone, bill)

    def _show(self, step: Step, alone: Step, bill: Floats) -> None:
        """To the step's other phases."""


class Baseline(_WithoutAMarket):
    """Its components share the record's `by_step`, so they name their columns themselves."""

    prefix = "baseline_"

    def contribute(self, record: Record) -> None:
        alone = self._alone(record, record.by_step)
        record.baseline_bill = record.unplanned_bill = self._bill[record.steps_done]
        record.baseline_stored_value = record.unplanned_stored_value = alone.stored_value
        record.baseline_held = alone.held
        record.baseline_money = self._by_kind[record.steps_done]

    def _show(self, step: Step, alone: Step, bill: Floats) -> None:
        step.baseline_bill, step.baseline_surplus_kwh = bill, alone.surplus_kwh
        step.baseline_stores = alone.stores
        by_kind = self._by_kind[step.number].copy()
        for flow, _, _, money in alone.postings:
            if money is not None:
                by_kind[flow] += np.add.reduce(money, None)
        self._by_kind[step.end] = by_kind


class Unplanned(_WithoutAMarket):
    """The baseline that the same run would have without `flexible`. It comes after `Baseline`."""

    prefix = "unplanned_"

    def contribute(self, record: Record) -> None:
        record.unplanned_bill = self._bill[record.steps_done]
        record.unplanned_stored_value = self._alone(record, {}).stored_value
