"""What was bid and won in each step: the part of a run that the ledger does not hold."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from wattbid._arrays import Bools, Floats
from wattbid.mechanisms.books.orders import OrderBook
from wattbid.mechanisms.books.outcome import Outcome


class Request(NamedTuple):
    """A market that a buyer opened, `opened` seconds into the step.

    `fate` is served, refused (too few providers, or too dear), or expired (still in the queue).
    """

    opened: float
    buyer: str
    kwh: float
    wait_seconds: float
    fate: str


@dataclass(frozen=True, eq=False)
class StepRecord:
    """All markets of one step, with participants numbered as in the town."""

    truth: OrderBook
    report: OrderBook
    outcome: Outcome
    requests: list[Request]

    @classmethod
    def empty(cls, ids: tuple[str, ...]) -> Self:
        book = OrderBook.from_orders([]).replace(ids=ids)
        return cls(book, book, Outcome.no_trade(ids), [])

    @cached_property
    def utility(self) -> Floats:
        return self.truth.utilities(self.outcome)


class History:
    """Running totals by participant and by line."""

    def __init__(self, participants: int, lines: int) -> None:
        self.utility = np.zeros(participants)
        self.seller_utility = 0.0
        self.times_offered = np.zeros(participants, dtype=int)
        self.times_sold = np.zeros(participants, dtype=int)
        self.trades_by_step: list[int] = []
        self.overloads_by_step: list[tuple[int, int]] = []
        self.peak_loading = np.zeros(lines)
        self.overloads = np.zeros((2, lines), dtype=int)
        self.requests = self.unrefused_requests = 0
        self.wait_seconds = 0.0

    def add(self, record: StepRecord) -> None:
        sells = record.truth.sells
        self.utility += record.utility
        self.seller_utility += float(record.utility.dot(sells))
        self.times_offered += sells.astype(int)
        self.times_sold += (sells & (record.outcome.kwh > 0.0)).astype(int)
        self.trades_by_step.append(len(record.outcome.matches))
        waits = [request.wait_seconds for request in record.requests if request.fate != "refused"]
        self.requests += len(record.requests)
        self.unrefused_requests += len(waits)
        self.wait_seconds += sum(waits)

    def add_lines(self, loading: Floats, overloaded: Bools, made_worse: Bools) -> None:
        np.maximum(self.peak_loading, loading, out=self.peak_loading)
        self.overloads += overloaded, made_worse
        self.overloads_by_step.append(
            (int(np.count_nonzero(overloaded)), int(np.count_nonzero(made_worse)))
        )
