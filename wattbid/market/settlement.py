"""Delivering and paying for the local trades, and then settling the rest with the utility."""

import numpy as np

from wattbid.market.step import Component, Phases, Stage, Step
from wattbid.results.accounts import Accounts
from wattbid.results.flows import Flow

_ROUNDING = 1e-12


class TradeSettlement(Component):
    def __init__(self, accounts: Accounts) -> None:
        self._participants, self._exchanges = accounts.participants, accounts.exchanges

    def phases(self) -> Phases:
        return {Stage.SETTLEMENT: self._settle}

    def _settle(self, step: Step) -> None:
        trading, outcome, sells = step.trading, step.outcome, step.report.sells
        sold, earned = outcome.kwh * sells, outcome.money * sells
        step.post(Flow.SALE, self._participants, sold, earned)
        step.post(
            Flow.PURCHASE, self._participants, bought := outcome.kwh - sold, earned - outcome.money
        )
        step.post(Flow.LINE_LOSS, self._exchanges, trading.lost_kwh)
        step.post(Flow.LINE_CHARGE, self._exchanges, None, trading.line_charges)
        kept = trading.auctioneer - trading.line_charges
        step.post(Flow.AUCTIONEER, self._exchanges, None, kept * (abs(kept) > _ROUNDING))
        step.surplus_kwh = step.surplus_kwh + (bought - sold)[: len(step.surplus_kwh)]
        step.utility = step.truth.utilities(outcome)


class GridSettlement(Component):
    """Each home imports what it still lacks and exports what it has left, at its own tariffs."""

    def phases(self) -> Phases:
        return {Stage.GRID: self._settle}

    def _settle(self, step: Step) -> None:
        # A home that was served in full is left with rounding only, which is no entry.
        rest = step.surplus_kwh * (abs(step.surplus_kwh) > _ROUNDING)
        exported, homes = np.maximum(rest, 0.0), slice(len(rest))
        imported = exported - rest
        step.post(Flow.IMPORT, homes, imported, imported * step.retail_price)
        step.post(Flow.EXPORT, homes, exported, exported * step.feed_in_price)
