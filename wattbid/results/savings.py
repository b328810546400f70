"""What each account saves against the same town with no market."""

from typing import NamedTuple, Self

import numpy as np

from wattbid._arrays import Floats
from wattbid.results.record import Record

NOTICEABLE = 0.5
"""In hundredths. A smaller rise would not show on a bill."""


class Savings(NamedTuple):
    """For each account of the ledger. `savings` also takes off the worth of unserved load."""

    baseline_bill: Floats
    bill: Floats
    savings: Floats
    cash_savings: Floats
    stored_value: Floats

    @classmethod
    def of(cls, record: Record) -> Self:
        bill = record.ledger.bills()
        cash, stored = record.baseline_bill - bill, record.stored_value
        stored = stored - record.baseline_stored_value
        in_all = cash + stored - record.unserved_value
        return cls(record.baseline_bill, bill + 0.0, *map(tidied, (in_all, cash, stored)))


def tidied[T: (float, Floats)](money: T) -> T:
    """Two bills are summed in different orders. Without this, no market would save 1e-13."""
    return np.round(money, 8) + 0.0 if isinstance(money, np.ndarray) else round(money, 8) + 0.0
