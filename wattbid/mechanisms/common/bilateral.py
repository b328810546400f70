"""Bilateral trades, collected one by one."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from wattbid._arrays import Floats, sum_by
from wattbid.mechanisms.books.outcome import Matches, Outcome


class Trade(NamedTuple):
    """The buyer pays `paid`. The line charge and `kept` come off it; the seller gets the rest."""

    seller: int
    buyer: int
    kwh: float
    sent_kwh: float
    paid: float
    line_charge: float = 0.0
    kept: float = 0.0


def trade_rows(*columns: ArrayLike) -> Floats:
    """Many trades at once, from columns in the order of `Trade`."""
    rows = np.zeros((np.size(columns[0]), len(Trade._fields)))
    for place, column in enumerate(columns):
        rows[:, place] = column
    return rows


def outcome_of(
    ids: Sequence[str], trades: Sequence[Trade] | Floats, details: Mapping[str, Any] | None = None
) -> Outcome:
    """Trades between the same two become one match."""
    seller, buyer, *amounts = np.array(trades, dtype=float).reshape(-1, len(Trade._fields)).T
    pairs, pair = np.unique((seller * len(ids) + buyer).astype(np.intp), return_inverse=True)
    kwh, sent, paid, charge, kept = (sum_by(pair, column, len(pairs)) for column in amounts)
    sellers, buyers = np.divmod(pairs, len(ids))
    return Outcome.settled(
        ids,
        Matches(sellers, buyers, kwh, sent),
        earned=paid - charge - kept,
        paid=paid,
        line_charges=charge.sum(),
        details=details,
    )
