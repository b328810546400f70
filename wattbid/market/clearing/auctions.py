"""Each exchange centre's auction of its market's reports."""

from collections.abc import Callable, Sequence

import numpy as np

from wattbid.agents.exchange import NO_TRADE, ExchangeCentre, mechanisms_of
from wattbid.market.clearing.markets import Markets
from wattbid.market.lines import LineFlows
from wattbid.market.step import Component, Phases, Stage, Step
from wattbid.mechanisms.base import Mechanism
from wattbid.mechanisms.books.orders import signed


class Auctions(Component):
    """All markets are one batch, unless their rules differ or they compete for the lines.

    `leaves_out` tells the mechanisms under which another component does the trading.
    """

    def __init__(
        self,
        markets: Markets,
        exchanges: Sequence[ExchangeCentre],
        lines: LineFlows | None,
        leaves_out: Callable[[Mechanism], bool] | None = None,
    ) -> None:
        self._markets, self._exchanges, self._lines = markets, exchanges, lines
        self._leaves_out = leaves_out

    def phases(self) -> Phases:
        return {Stage.CLEARING: self.hold}

    def takes_blocks(self) -> bool:
        first, *others = mechanisms_of(self._exchanges)
        return all(other is first for other in others) and not self._heeds_lines(first)

    def hold(self, step: Step) -> None:
        step.mechanisms = first, *others = mechanisms_of(self._exchanges)
        rule = self._auction_under(first)
        if all(other is first for other in others) and not self._heeds_lines(rule):
            step.trading = self._markets.clear_all(
                step.report, rule, step.index, step.count, step.quote
            )
        else:
            self._hold_in_turn(step)

    def _hold_in_turn(self, step: Step) -> None:
        """Each finds the flows that those before it left, so they take turns at being first."""
        markets, lines, books = self._markets, self._lines, self._markets.batch(step.report)
        flow_kwh = firm_kwh = np.zeros(0)
        if lines:
            sold_before = step.board.sold_kwh if step.board else 0.0
            flow_kwh, firm_kwh = lines.before_an_auction(step.untraded_kwh, sold_before)
        cleared, networks = {}, {}
        for turn in range(len(markets)):
            market = (step.index + turn) % len(markets)
            book, members = books[market], markets.members[market]
            rule = self._auction_under(step.mechanisms[market])
            found = lines and lines.state_for(members, flow_kwh, firm_kwh)
            if found and self._heeds_lines(rule):
                book, networks[market] = book.replace(network=found), found
            cleared[market] = markets.clear_one(
                book, market, rule, markets.stream(step.index, market, step.quote)
            )
            if lines and found:
                sold_kwh = signed(book, cleared[market].outcome.kwh)
                flow_kwh = lines.after_trades(members, found, sold_kwh)
        step.networks = networks
        step.trading = markets.together([cleared[market] for market in range(len(markets))])

    def _auction_under(self, mechanism: Mechanism) -> Mechanism:
        return NO_TRADE if self._leaves_out and self._leaves_out(mechanism) else mechanism

    def _heeds_lines(self, rule: Mechanism) -> bool:
        return (
            bool(self._lines) and "line_limits" in rule.honours and type(rule) is not type(NO_TRADE)
        )
