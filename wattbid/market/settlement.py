"""Delivering and paying for the local trades, and then settling the rest with the utility."""

import numpy as np

from wattbid.market.step import BlockComponent, Phases, Stage, Step
from wattbid.results.accounts import Accounts
from wattbid.results.flows import Flow

_ROUNDING = 1e-12


class TradeSettlement(BlockComponent):
    def __init__(self, accounts: Accounts) -> None:
        self._participants, self._exchanges = accounts.participants, accounts.exchanges

    def phases(self) -> Phases:
        return {Stage.SETTLEMENT: self._settle}

    def _settle(self, step: Step) -> None:
        trading, outcome, by_step = step.trading, step.outcome, step.by_step
        kwh, money, sells = by_step(outcome.kwh), by_step(outcome.money), by_step(step.report.sells)
        sold, earned = kwh * sells, money * sells
        step.post(Flow.SALE, self._participants, sold, earned)
        step.post(Flow.PURCHASE, self._participants, bought := kwh - sold, earned - money)
        step.post(Flow.LINE_LOSS, self._exchanges, by_step(trading.lost_kwh))
        step.post(Flow.LINE_CHARGE, self._exchanges, None, by_step(trading.line_charges))
        kept = by_step(trading.auctioneer - trading.line_charges)
        step.post(Flow.AUCTIONEER, self._exchanges, None, kept * (abs(kept) > _ROUNDING))
        step.surplus_kwh = step.surplus_kwh + (bought - sold)[..., : step.surplus_kwh.shape[-1]]
        step.utility = by_step(step.truth.utilities(outcome))


class GridSettlement(BlockComponent):
    """Each home imports what it still lacks and exports what it has left, at its own tariffs."""

    def phases(self) -> Phases:
        return {Stage.GRID: self._settle}

    def _settle(self, step: Step) -> None:
        # A home that was served in full is left with rounding only, which is no entry.
        rest = step.surplus_kwh * (abs(step.surplus_kwh) > _ROUNDING)
        exported, homes = np.maximum(rest, 0.0), slice(rest.shape[-1])
        imported = exported - rest
        step.post(Flow.IMPORT, homes, imported, imported * step.retail_price)
        step.post(Flow.EXPORT, homes, exported, exported * step.feed_in_price)
