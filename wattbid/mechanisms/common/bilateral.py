"""Bilateral trades, collected one by one."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from wattbid._arrays import Floats, sum_by
from wattbid.mechanisms.books.outcome import Matches, Outcome, payments_of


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


class _TradeByTrade(Outcome):
    _trades: Floats
    _quotes: Floats | None


def outcome_of(
    ids: Sequence[str],
    trades: Sequence[Trade] | Floats,
    details: Mapping[str, Any] | None = None,
    quotes: Floats | None = None,
) -> Outcome:
    """Trades between the same two become one match.

    `quotes` has each trade's ask and bid, for a rule whose prices do not give them away.
    """
    rows = np.array(trades, dtype=float).reshape(-1, len(Trade._fields))
    sellers, buyers, kwh, sent, paid, charge, kept = by_pair(rows, len(ids))
    outcome = _TradeByTrade.settled(
        ids,
        Matches(sellers, buyers, kwh, sent),
        earned=paid - charge - kept,
        paid=paid,
        line_charges=charge.sum(),
        details=details,
    )
    outcome._trades, outcome._quotes = rows, quotes
    return outcome


def by_pair(rows: Floats, participants: int) -> list[Floats]:
    """The columns of `Trade`, summed for each seller and buyer."""
    seller, buyer, *amounts = rows.T
    pairs, pair = np.unique((seller * participants + buyer).astype(np.intp), return_inverse=True)
    sums = (sum_by(pair, column, len(pairs)) for column in amounts)
    return [*np.divmod(pairs, participants), *sums]


def trades_in(outcome: Outcome) -> Floats | None:
    """Rows of `Trade`, as finely as the mechanism told them. None if it gave only totals."""
    if isinstance(outcome, _TradeByTrade):
        return outcome._trades
    if not (payments := payments_of(outcome)):
        return None
    (earned, paid), pairs = payments, outcome.matches
    return trade_rows(pairs.seller, pairs.buyer, pairs.kwh, pairs.sent_kwh, paid, 0, paid - earned)


def quotes_in(outcome: Outcome) -> Floats | None:
    return outcome._quotes if isinstance(outcome, _TradeByTrade) else None
