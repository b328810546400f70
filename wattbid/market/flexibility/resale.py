"""Energy that batteries take from the grid and sell on to neighbours."""

import numpy as np

from wattbid._arrays import NEGLIGIBLE_KWH, Floats
from wattbid.market.carried import Carried
from wattbid.market.flexibility.stores import Stores
from wattbid.market.step import Component, Phases, Stage, Step
from wattbid.market.step_log import StepLog
from wattbid.results.record import Record


class Resale(Component):
    """A battery's content counts as one mix.

    What a home imports goes into its battery first, and what it sells comes out of that first.
    """

    def __init__(self, stores: Stores, vat: float, steps: int) -> None:
        self._rows, self._tax = np.flatnonzero(stores.out_kwh), 1 + vat
        self._owner, self._efficiency = stores.owner[self._rows], stores.efficiency[self._rows]
        # Of what each can give: the kWh that came from the grid, and what they cost.
        self._from_grid = Carried[Floats | None](None)
        self._log = StepLog(steps, "resold_kwh", "resale_savings")

    def phases(self) -> Phases:
        return {Stage.GRID: self._follow} if len(self._rows) else {}

    def contribute(self, record: Record) -> None:
        self._log.add_to(record)

    def _follow(self, step: Step) -> None:
        assert step.stores
        held, imported = self._from_grid[step.number], -step.surplus_kwh[self._owner]
        self._log.rows[step.number], self._from_grid[step.end] = 0, held
        if held is None and imported.max() < NEGLIGIBLE_KWH:
            return
        draw = step.stores.draw_kwh[self._rows]
        imported = np.minimum(draw, imported)
        if held is not None and np.count_nonzero(given := np.maximum(-draw, 0)):
            content = step.stores.demand.unfed[self._rows] * self._efficiency
            per_kwh = held / np.maximum(content, NEGLIGIBLE_KWH)
            sold = step.outcome.kwh[self._owner] * step.report.sells[self._owner]
            kwh, cost = per_kwh * np.minimum(given, sold)
            if np.count_nonzero(kwh):
                earned = step.outcome.money[self._owner] / np.maximum(sold, NEGLIGIBLE_KWH)
                self._log.rows[step.number] = kwh.sum(), kwh @ earned - cost.sum()
            held = np.maximum(held - per_kwh * given, 0)
            held = held if held.max() >= NEGLIGIBLE_KWH else None
        if imported.max() >= NEGLIGIBLE_KWH:
            price = step.retail_price[self._owner] * self._tax
            added = np.maximum(imported, 0) * np.array([self._efficiency**2, price])
            held = added if held is None else held + added
        self._from_grid[step.end] = held
