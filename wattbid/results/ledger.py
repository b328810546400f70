"""Every kWh and every cent, as an entry from someone to someone."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wattbid._arrays import Floats, Ints, sum_by
from wattbid.errors import BalanceError
from wattbid.results.flows import INWARD, Flow, Transfer
from wattbid.results.spool import Spool

_KWH, _MONEY = 0, 1
_TOLERANCE = 1e-9


class Amounts(NamedTuple):
    """Energy and money, in arrays of one shape."""

    kwh: Floats
    money: Floats


class Entries(NamedTuple):
    """One step's. `transfers` has rows for their kind, source, target, kWh and money."""

    cells: Ints  # flow × number of accounts + account
    amounts: Floats
    transfers: Floats


class Ledger:
    """Accounts are the participants, exchanges and controllers. None may gain or lose a kWh.

    Totals by account and by step are always kept; single entries only in `detail`.
    """

    def __init__(
        self,
        participants: Sequence[str],
        exchanges: Sequence[str],
        controllers: Sequence[str],
        market: Ints,
        detail: Spool[Entries] | None,
    ) -> None:
        self.names = (*participants, *exchanges, *controllers)
        self.exchanges = slice(len(participants), len(participants) + len(exchanges))
        others = np.arange(len(exchanges) + len(controllers))
        self.exchange_of = len(participants) + np.concatenate([market, others])
        self.detail = detail
        self._participants = slice(len(participants))
        # A flow gets a row when it is first used, since every row costs time in every step.
        self._row_of: dict[tuple[int, Flow], int] = {}
        self._open = np.zeros((2 * len(Flow), len(self.names)))
        self._by_account = np.zeros_like(self._open)
        self._by_step: list[Floats] = []
        self._inward = np.zeros((2, len(self._open)))
        self._open_transfers: list[Floats] = []
        self._posted_transfers: list[Floats] = []
        self._transferred = np.zeros((2, len(Transfer)))

    def post(
        self,
        flow: Flow,
        accounts: slice | Ints | int,
        kwh: Floats | float | None,
        money: Floats | float | None = None,
    ) -> None:
        """Enter a flow in the open step, for accounts that are all different."""
        if kwh is not None:
            self._row(_KWH, flow)[accounts] += kwh
        if money is not None:
            self._row(_MONEY, flow)[accounts] += money

    def transfer(
        self,
        kind: Transfer,
        source: Ints | int,
        target: Ints | int,
        kwh: Floats | float,
        money: Floats | float,
    ) -> None:
        """Enter energy from source to target, and money the other way. Negative kWh go back."""
        rows = np.empty((5, np.broadcast(source, target, kwh, money).size))
        rows[0], rows[1], rows[2], rows[3], rows[4] = kind, source, target, kwh, money
        self._open_transfers.append(rows)

    def injections(self) -> Floats:
        """What each participant has put on the lines in the open step."""
        self._post_transfers()
        kwh: Floats = self._by_flow(self._open[:, self._participants])[_KWH]
        sent: Floats = kwh[[Flow.SALE, Flow.EXPORT, Flow.DELIVERED]].sum(axis=0)
        taken: Floats = kwh[[Flow.PURCHASE, Flow.IMPORT, Flow.RECEIVED]].sum(axis=0)
        return sent - taken

    def close_step(self, step: int) -> None:
        """Check that the open step balances, and file it."""
        self._post_transfers()
        handed_in = [self._row(p, Flow.SALE) - self._row(p, Flow.PURCHASE) for p in (_KWH, _MONEY)]
        entries = self._open[: len(self._row_of)]
        try:
            self._check(entries, _KWH, handed_in[_KWH], slice(None), step)
            # Participants may end a step richer or poorer; an exchange only passes money on.
            self._check(entries, _MONEY, handed_in[_MONEY], self.exchanges, step)
            if self.detail:
                cells = self._by_flow(entries)[:, : Flow.RECEIVED].reshape(2, -1)
                used = np.flatnonzero(cells.any(axis=0))
                transfers = np.hstack([np.zeros((5, 0)), *self._posted_transfers])
                self.detail.append(Entries(used, cells[:, used], transfers))
            self._by_account[: len(entries)] += entries
            self._by_step.append(sums := np.zeros(len(self._open)))
            np.einsum("ij->i", entries, out=sums[: len(entries)])
        finally:
            entries.fill(0)
            self._posted_transfers.clear()

    def total(self) -> Amounts:
        """Totals with a row for each flow, in one column."""
        return Amounts(*self._by_flow(self._by_account.sum(axis=1, keepdims=True)))

    def by_participant(self) -> Amounts:
        """Totals with a row for each flow and a column for each participant."""
        return Amounts(*self._by_flow(self._by_account[:, self._participants]))

    def by_step(self, first: int = 0, last: int | None = None) -> Amounts:
        """Totals with a row for each flow and a column for each step from `first` on."""
        steps = np.reshape(self._by_step[first:last], (-1, len(self._open)))
        return Amounts(*self._by_flow(steps.T))

    def bills(self) -> Floats:
        """What each participant has paid, fuel included, less what it has received."""
        return INWARD @ self.by_participant().money

    def controllers_bill(self) -> float:
        money = self._by_flow(self._by_account[:, self.exchanges.stop :])[_MONEY]
        return float((INWARD @ money).sum())

    def transferred(self) -> Amounts:
        """Totals by kind of transfer, up to the microgrids' own with their feeders."""
        return Amounts(*self._transferred.copy())

    def _row(self, part: int, flow: Flow) -> Floats:
        if (row := self._row_of.get((part, flow))) is None:
            row = self._row_of[part, flow] = len(self._row_of)
            self._inward[part, row] = INWARD[flow]
        entries: Floats = self._open[row]
        return entries

    def _by_flow(self, rows: Floats) -> Floats:
        """[energy or money, flow, column]"""
        table = np.zeros((2, len(Flow), rows.shape[1]))
        for cell, row in self._row_of.items():
            table[cell] = rows[row]
        return table

    def _post_transfers(self) -> None:
        if not self._open_transfers:
            return
        rows, self._open_transfers = np.hstack(self._open_transfers), []
        rows = rows[:, rows[3:].any(axis=0)]
        back = rows[3] < 0
        rows[1:3, back], rows[3:, back] = rows[2:0:-1, back], -rows[3:, back]
        kind, source, target = rows[:3].astype(np.intp)
        # A feeder passes on what its microgrids settle, which must not count twice.
        counted = np.minimum(source, target) < 2 * self.exchanges.stop - self.exchanges.start
        for part, amounts in enumerate(rows[3:]):
            self._row(part, Flow.DELIVERED)[:] += sum_by(source, amounts, len(self.names))
            self._row(part, Flow.RECEIVED)[:] += sum_by(target, amounts, len(self.names))
            self._transferred[part] += sum_by(kind, amounts * counted, len(Transfer))
        self._posted_transfers.append(rows)

    def _check(
        self, entries: Floats, part: int, handed_in: Floats, accounts: slice, step: int
    ) -> None:
        inward = self._inward[part, : len(entries)]
        own = entries[:, accounts]
        # A large matrix product would wake BLAS's threads, which costs more than it saves.
        gap = inward.dot(own) if own.size < 5000 else np.einsum("i,ij->j", inward, own)
        gap += sum_by(self.exchange_of, handed_in, len(self.names))[accounts]
        worst = abs(gap).argmax()  # a NaN counts as the largest
        off = abs(gap[worst])
        if not (off <= _TOLERANCE or off <= _TOLERANCE * (1 + abs(entries[inward != 0]).max())):
            unit = "kWh" if part == _KWH else "in money"
            name = self.names[accounts][worst]
            raise BalanceError(f"{name} is off by {gap[worst]:g} {unit} in step {step}.")
