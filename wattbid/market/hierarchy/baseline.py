"""The hierarchy's town with no market and no controllers: each home has its own meter."""

import numpy as np

from wattbid._arrays import NEGLIGIBLE_KWH, Ints, sum_by
from wattbid.agents.control.terms import Terms
from wattbid.market.step import Component, Phases, Stage, Step
from wattbid.market.step_log import StepLog
from wattbid.results.record import Record


class ExportCap(Component):
    """What a microgrid's homes have to spare beyond its cap is curtailed, pro rata.

    `terms` are for the whole run.
    """

    def __init__(self, terms: Terms, microgrid_of: Ints) -> None:
        self._cap_kwh, self._microgrid_of = terms.export_kwh, microgrid_of
        self._log = StepLog(len(terms.buy_price), "baseline_curtailed_kwh")

    def phases(self) -> Phases:
        return {Stage.STORAGE: self._curtail}

    def contribute(self, record: Record) -> None:
        self._log.add_to(record)

    def _curtail(self, step: Step) -> None:
        surplus = step.surplus_kwh * step.present[: len(step.surplus_kwh)]
        spare = np.maximum(surplus, 0)
        net, all_spare = (sum_by(self._microgrid_of, kwh, 0) for kwh in (surplus, spare))
        too_much = np.maximum(net - self._cap_kwh, 0)
        share = too_much / np.maximum(all_spare, NEGLIGIBLE_KWH)
        curtailed = step.spill(spare * share[self._microgrid_of])
        step.surplus_kwh = step.surplus_kwh - curtailed
        self._log.rows[step.number] = curtailed.sum()


class NettingAlone(Component):
    """What those homes would save with one meter at the substation, and nothing else.

    It only works that out. Every layer of the hierarchy has to be judged by what it adds to it.
    One part is the change from their contracts to the substation's prices, meter by meter. The
    other is netting: at those prices, one home's export offsets another's import.
    """

    def __init__(self, terms: Terms, local_fee: float) -> None:
        self._terms, self._fee = terms, local_fee
        self._log = StepLog(len(terms.buy_price), "tariff_savings", "netting_savings")

    def phases(self) -> Phases:
        return {Stage.GRID: self._reckon}

    def contribute(self, record: Record) -> None:
        self._log.add_to(record)

    def _reckon(self, step: Step) -> None:
        draw = -step.surplus_kwh * step.present[: len(step.surplus_kwh)]
        by_contract = draw @ np.where(draw > 0, step.retail_price, step.feed_in_price)
        bill, imported, net = self._terms.bill, np.maximum(draw, 0).sum(), draw.sum()
        apart = bill(step.number, imported) + bill(step.number, net - imported)
        as_one = bill(step.number, net) + self._fee * (imported - max(net, 0))
        self._log.rows[step.number] = by_contract - apart, apart - as_one
