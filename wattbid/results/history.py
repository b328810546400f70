"""What was bid and won in each step: the part of a run that the ledger does not hold."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from wattbid._arrays import Floats
from wattbid.mechanisms.orders import OrderBook
from wattbid.mechanisms.outcome import Outcome


@dataclass(frozen=True, eq=False)
class StepRecord:
    """All markets of one step, with participants numbered as in the town."""

    truth: OrderBook
    report: OrderBook
    outcome: Outcome

    @classmethod
    def empty(cls, ids: tuple[str, ...]) -> Self:
        book = OrderBook.from_orders([]).replace(ids=ids)
        return cls(book, book, Outcome.no_trade(ids))

    @cached_property
    def utility(self) -> Floats:
        return self.truth.utilities(self.outcome)


class History:
    """Running totals by participant, and with `detail` every step's record."""

    def __init__(self, participants: int, detail: bool) -> None:
        self.utility = np.zeros(participants)
        self.times_offered = np.zeros(participants, dtype=int)
        self.times_sold = np.zeros(participants, dtype=int)
        self.trades_by_step: list[int] = []
        self.records: list[StepRecord] | None = [] if detail else None

    def add(self, record: StepRecord) -> None:
        self.utility += record.utility
        self.times_offered += record.truth.sells
        self.times_sold += record.truth.sells & (record.outcome.kwh > 0)
        self.trades_by_step.append(len(record.outcome.matches))
        if self.records is not None:
            self.records.append(record)
