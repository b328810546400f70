"""Heat and charge that were not there when they were needed."""

import numpy as np

from wattbid._arrays import sum_by
from wattbid.market.step import BlockComponent, Phases, Stage, Step
from wattbid.market.step_log import StepLog
from wattbid.results.record import Record
from wattbid.scenario.devices import Devices


class Shortfalls(BlockComponent):
    """With the grid as the last resort there are only two causes: a car's target that its stay is
    too short for, and an island that cannot serve its homes. There, these devices go without first.
    """

    def __init__(self, devices: Devices, steps: range) -> None:
        self._devices, self._short_kwh = devices, devices.short_kwh(steps)
        self._log = StepLog(len(steps), "missed_kwh")
        self._log.put(slice(None), self._short_kwh)

    def phases(self) -> Phases:
        return {Stage.LEDGER: self._count}

    def contribute(self, record: Record) -> None:
        self._log.add_to(record)

    def _count(self, step: Step) -> None:
        if (unserved := step.unserved_kwh) is None:
            return
        devices = self._devices
        draw = devices.schedules.use[step.index, devices.column] * devices.kw
        if step.stores:
            number = step.stores.demand.stores.number
            draw[number[number >= 0]] = step.stores.draw_kwh[number >= 0]
        missed = np.minimum(unserved, sum_by(devices.owner, draw, len(unserved))).sum()
        self._log.rows[step.number] = self._short_kwh[step.number] + missed
