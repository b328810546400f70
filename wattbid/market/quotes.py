"""Several auctions in one step: what has not traded is quoted again."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from wattbid._arrays import NEGLIGIBLE_KWH, Floats, Ints
from wattbid.market.clearing.auctions import Auctions
from wattbid.market.clearing.board import Board
from wattbid.market.clearing.markets import in_a_row
from wattbid.market.flexibility.local_prices import Charges
from wattbid.market.interrupts import call_each_whole
from wattbid.market.learning import Learning
from wattbid.market.overruns import overrun_worth
from wattbid.market.reports import Reports
from wattbid.market.step import Component, Phases, Stage, Step
from wattbid.mechanisms.books.orders import OrderBook, left_after, overruns
from wattbid.results.record import Record
from wattbid.scenario.settings import check_quotes


@dataclass(frozen=True, eq=False)
class _Auction:
    """A copy of the step with only this auction's books and trades.

    `rows` are those of the step's true book that its own begins with. `lessons` are the calls
    by which strategies have yet to hear of it.
    """

    step: Step
    rows: Ints
    lessons: deque[Callable[[], object]] = field(default_factory=deque)


class RepeatedQuotes(Component):
    """Asks for reports, holds an auction and lets the strategies learn, `quotes` times over.

    What a strategy has learned cannot be taken back. So a step that was interrupted goes on after
    the last auction that it held.
    """

    def __init__(
        self,
        quotes: int,
        market_of: Ints,
        reports: Reports,
        auctions: Auctions,
        learning: Learning,
        charges: Charges,
    ) -> None:
        self._quotes, self._market_of, self._charges = quotes, market_of, charges
        self._reports, self._auctions, self._learning = reports, auctions, learning
        self._so_far: tuple[OrderBook | None, list[_Auction]] = None, []

    def phases(self) -> Phases:
        return {Stage.REPORTS: self._begin, Stage.CLEARING: self._trade}

    def contribute(self, record: Record) -> None:
        self._reports.contribute(record)

    def _begin(self, step: Step) -> None:
        step.report = step.truth  # until the last quotes are known

    def _trade(self, step: Step) -> None:
        if self._so_far[0] is not step.truth:
            self._so_far = step.truth, []
        held = self._so_far[1]
        while True:
            if held:
                call_each_whole(held[-1].lessons)
            if len(held) == self._quotes or not (auction := self._next(step, held)):
                break
            held.append(auction)
        step.mechanisms, step.networks = held[0].step.mechanisms, held[0].step.networks
        step.trading = in_a_row([each.step.trading for each in held])
        step.truth, step.report = _last_quotes(step.truth, held)

    def _next(self, whole: Step, held: Sequence[_Auction]) -> _Auction | None:
        """None once every order is filled."""
        step, rows = whole.copy(), np.arange(len(whole.truth.kwh))
        step.board = Board(self._quotes)
        if held:
            last = held[-1].step
            assert last.board
            step.board = last.board.after(last.report, last.outcome, self._market_of)
            left = left_after(whole.truth, np.abs(np.asarray(step.board.sold_kwh)))
            rows = np.flatnonzero(left.kwh >= NEGLIGIBLE_KWH)
            if not len(rows):
                return None
            step.truth = left.select(rows)
        self._reports.ask(step)
        self._auctions.hold(step)
        for rule in step.mechanisms:  # an exchange may have one of its own
            check_quotes(rule, self._quotes)
        lessons = deque(self._learning.lessons_from(step))
        if lessons:
            self._add_utility(step)
        return _Auction(step, rows, lessons)

    def _add_utility(self, step: Step) -> None:
        traded, true = step.outcome.kwh, step.truth.total_kwh
        step.overrun_worth = overrun_worth(step, self._charges)
        overrun = (traded - true) * overruns(traded, true) * step.overrun_worth
        step.utility = step.truth.utilities(step.outcome) + overrun


def _last_quotes(truth: OrderBook, held: Sequence[_Auction]) -> tuple[OrderBook, OrderBook]:
    """The step's two books, with the same rows.

    An order is reported at the last price at which it was quoted, and with what it traded before
    added to its last quantity. Of the further orders that a strategy split off, what traded or was
    left open at the end gets a row, which has 0 kWh in the true book.
    """
    if all(each.step.report is each.step.truth for each in held):
        return truth, truth
    kwh, price, traded = np.zeros(len(truth.kwh)), truth.price.copy(), np.zeros(len(truth.kwh))
    row_of = np.zeros(len(truth.ids), np.intp)
    row_of[truth.owner] = np.arange(len(truth.kwh))
    all_rows, all_kwh, all_prices = [np.arange(len(truth.kwh))], [kwh], [price]
    for auction in held:
        report, rows, own = auction.step.report, auction.rows, len(auction.rows)
        filled: Floats = report.kwh - left_after(report, auction.step.outcome.kwh).kwh
        np.copyto(kwh, traded, where=np.isin(truth.owner, report.owner))
        kwh[rows] += report.kwh[:own]
        price[rows] = report.price[:own]
        traded[rows] += filled[:own]
        split_off = report.kwh if auction is held[-1] else filled
        kept = own + np.flatnonzero(split_off[own:] >= NEGLIGIBLE_KWH)
        all_rows.append(row_of[report.owner[kept]])
        all_kwh.append(split_off[kept])
        all_prices.append(report.price[kept])
    # Adding up an order's parts must not make a true quantity look like a lie.
    all_kwh[0] = np.where(np.isclose(kwh, truth.kwh, 1e-12, NEGLIGIBLE_KWH), truth.kwh, kwh)
    rows = np.concatenate(all_rows)
    padded = truth.select(rows, kwh=np.append(truth.kwh, np.zeros(len(rows) - len(truth.kwh))))
    return padded, padded.replace(kwh=np.concatenate(all_kwh), price=np.concatenate(all_prices))
