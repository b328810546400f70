"""A step's entries as one array, so that checking and filing them takes only a few calls."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from wattbid._arrays import Floats, sum_by
from wattbid.market.step import Posting
from wattbid.results.accounts import Accounts
from wattbid.results.flows import Flow

KWH, MONEY = 0, 1
_WITH_THE_EXCHANGE = Flow.SALE, Flow.PURCHASE
_ON_THE_LINES = *_WITH_THE_EXCHANGE, Flow.EXPORT, Flow.IMPORT, Flow.DELIVERED, Flow.RECEIVED


class Layout:
    """Whose each amount is, and of which flow, when postings like these are laid end to end.

    Most steps post the same flows to the same accounts, and share one layout.
    """

    def __init__(
        self, accounts: Accounts, postings: Sequence[Posting], with_injections: bool
    ) -> None:
        self._count = count = len(accounts.names)
        self._kinds = kinds = len(accounts.kinds)
        runs = [
            (part * kinds + flow, np.arange(count)[who])
            for flow, who, *amounts in postings
            for part, each in enumerate(amounts)
            if each is not None
        ]
        rows = np.array([row for row, _ in runs], dtype=np.intp)
        sizes = np.array([len(who) for _, who in runs], dtype=np.intp)
        self._to_flows = np.eye(2 * kinds)[rows[sizes > 0]]
        self._starts = (sizes.cumsum() - sizes)[sizes > 0]
        account = np.concatenate([np.zeros(0, np.intp), *(who for _, who in runs)])
        self._cells = rows.repeat(sizes) * count + account

        part, flow = np.divmod(rows.repeat(sizes), kinds)
        inward, traded = accounts.kinds.sign[flow], np.isin(flow, _WITH_THE_EXCHANGE)
        kwh, money, exchange = part == KWH, part == MONEY, accounts.exchange_of[account]
        first, last = accounts.exchanges.start, accounts.exchanges.stop
        self._checked = count + last - first
        on_lines = kwh & np.isin(flow, _ON_THE_LINES) & (account < first) & with_injections
        # Which amounts count, toward which sum, and with which sign. Participants may end a step
        # richer or poorer, but an exchange only passes money on.
        terms = [
            (kwh, account, inward),
            (kwh & traded, exchange, -inward),
            (money & (first <= account) & (account < last), count + account - first, inward),
            (money & traded, count + exchange - first, -inward),
            (on_lines, self._checked + account, -inward),
        ]
        columns = [(sign[used], to[used], np.flatnonzero(used)) for used, to, sign in terms]
        signs, sums, places = map(np.concatenate, zip(*columns, strict=True))
        shape = self._checked + first * with_injections, len(account)
        self._balances = csr_array((signs, (sums.astype(np.int32), places.astype(np.int32))), shape)

    def balances(self, amounts: Floats) -> tuple[Floats, Floats]:
        """The gaps, which must be 0, and the participants' injections.

        The gaps are each account's in kWh, and then each exchange's in money.
        """
        sums = (self._balances @ amounts.T).T
        return sums[..., : self._checked], sums[..., self._checked :]

    def by_flow(self, amounts: Floats) -> Floats:
        """The kWh of each flow, and then its money."""
        sums: Floats = np.add.reduceat(amounts, self._starts, axis=-1).dot(self._to_flows)
        return sums

    def table(self, amounts: Floats) -> Floats:
        """[energy or money, flow, account]"""
        cells = sum_by(self._cells, amounts, 2 * self._kinds * self._count)
        return cells.reshape(2, self._kinds, -1)
