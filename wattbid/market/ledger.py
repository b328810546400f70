"""Every kWh and every cent, as an entry from someone to someone."""

from collections.abc import Container, Hashable, Sequence
from typing import NamedTuple

import numpy as np

from wattbid._arrays import Floats, sum_by
from wattbid.errors import BalanceError
from wattbid.market.carried import Carried
from wattbid.market.ledger_layout import Layout
from wattbid.market.step import BlockComponent, Phases, Posting, Stage, Step
from wattbid.results.accounts import Accounts, LedgerTotals
from wattbid.results.detail import Details, Entries
from wattbid.results.flows import Flow

_TOLERANCE = 1e-9
_MOST_LAYOUTS = 16


class _Sums(NamedTuple):
    """By account. `recent` is in the latest step's layout, and `earlier` a whole table."""

    earlier: Floats
    layout: Layout
    recent: Floats

    def table(self) -> Floats:
        return self.earlier + self.layout.table(self.recent)


class Ledger(BlockComponent):
    """Checks a step's entries, and files them. No account may gain or lose a kWh.

    Totals by account and by step are always kept; single entries only if `details` wants them.
    `with_injections` has it also find what each participant puts on the lines.
    """

    def __init__(
        self, accounts: Accounts, steps: int, details: Details, with_injections: bool
    ) -> None:
        self._accounts, self._entries = accounts, details.spools.get("ledger")
        self._layouts: dict[Hashable, Layout] = {}
        empty, nothing = Layout(accounts, [], with_injections=False), np.zeros(0)
        self._sums = Carried(_Sums(empty.table(nothing), empty, nothing))
        self._by_step = np.zeros((steps, 2 * len(accounts.kinds)))
        self._with_injections = with_injections

    def phases(self) -> Phases:
        return {Stage.LEDGER: self._file}

    def totals(self, steps_done: int) -> LedgerTotals:
        by_account = self._sums[steps_done].table()
        return LedgerTotals(self._accounts, by_account, self._by_step[:steps_done])

    def _file(self, step: Step) -> None:
        transfers = transfer_rows(step.transfers)
        layout, amounts = self._laid_out((*step.postings, *self._as_postings(transfers)))
        gaps, step.injection_kwh = layout.balances(amounts)
        self._by_step[step.rows] = layout.by_flow(amounts)
        if self._entries or not abs(gaps).max() <= _TOLERANCE:
            each = zip(np.atleast_2d(gaps), np.atleast_2d(amounts), strict=True)
            for number, (own_gaps, own) in enumerate(each, step.number):
                table = layout.table(own)
                if not abs(own_gaps).max() <= _TOLERANCE:
                    self._check(own_gaps, table, number)
                if self._entries:
                    table[:, [Flow.RECEIVED, Flow.DELIVERED]] = 0  # transfers are kept whole
                    cells = table.reshape(2, -1)
                    used = np.flatnonzero(cells.any(axis=0))
                    self._entries.put(number, Entries(used, cells[:, used], transfers))
        amounts = step.in_all(amounts)
        before = self._sums[step.number]
        if layout is before.layout:
            earlier = before.earlier
            amounts += before.recent
        else:
            earlier = before.table()
        self._sums[step.end] = _Sums(earlier, layout, amounts)

    def _as_postings(self, transfers: Floats) -> list[Posting]:
        if not transfers.size:
            return []
        count, (_, source, target, kwh, money) = len(self._accounts.names), transfers
        ends = {Flow.DELIVERED: source.astype(np.intp), Flow.RECEIVED: target.astype(np.intp)}
        return [
            (flow, slice(count), sum_by(end, kwh, count), sum_by(end, money, count))
            for flow, end in ends.items()
        ]

    def _laid_out(self, postings: Sequence[Posting]) -> tuple[Layout, Floats]:
        key = tuple(
            [
                (flow, who if isinstance(who, slice) else who.tobytes(), kwh is None, money is None)
                for flow, who, kwh, money in postings
            ]
        )
        if not (layout := self._layouts.get(key)):
            if len(self._layouts) >= _MOST_LAYOUTS:
                self._layouts.clear()
            layout = self._layouts[key] = Layout(self._accounts, postings, self._with_injections)
        amounts = [each for posting in postings for each in posting[2:] if each is not None]
        return layout, np.concatenate(amounts, axis=-1)

    def _check(self, gaps: Floats, table: Floats, number: int) -> None:
        """Large entries may leave larger gaps."""
        names, (kwh, money) = self._accounts.names, np.split(gaps, [len(self._accounts.names)])
        parts = (names, kwh, "kWh"), (names[self._accounts.exchanges], money, "in money")
        for (checked, gap, unit), entries in zip(parts, table, strict=True):
            worst = abs(gap).argmax()  # a NaN counts as the largest
            if not abs(gap[worst]) <= _TOLERANCE * (1 + abs(entries).max()):
                raise BalanceError(
                    f"{checked[worst]} is off by {gap[worst]:g} {unit} in step {number}."
                )


def transfer_rows(transfers: Sequence[Floats]) -> Floats:
    """Rows for the kind, source, target, kWh and money of all that are not 0, with kWh ≥ 0."""
    if not transfers:
        return np.zeros((5, 0))
    rows = np.hstack(transfers)
    rows = rows[:, rows[3:].any(axis=0)]
    back = rows[3] < 0
    rows[1:3, back], rows[3:, back] = rows[2:0:-1, back], -rows[3:, back]
    return rows


def add_payments(bills: Floats, step: Step, sign: Floats) -> Floats:
    """Add to each account's bill what it pays in a step, less what it receives."""
    for flow, accounts, _, money in step.postings:
        if money is not None:
            bills[accounts] += step.in_all(money if sign[flow] > 0 else -money)
    for _, source, target, _, money in step.transfers:
        np.add.at(bills, target.astype(np.intp), money)
        np.subtract.at(bills, source.astype(np.intp), money)
    return bills


def posted(step: Step, part: int, flows: Container[int], accounts: Accounts) -> Floats:
    """For each account, the `KWH` or the `MONEY` that the step has so far entered under these."""
    total: Floats = step.by_step(np.zeros(step.count * len(accounts.names)))
    for flow, who, *amounts in step.postings:
        amount = amounts[part]
        if flow in flows and amount is not None:
            total[..., who] += amount
    if step.transfers:
        _, source, target, *moved = transfer_rows(step.transfers)
        for flow, end in (Flow.DELIVERED, source), (Flow.RECEIVED, target):
            if flow in flows:
                total += sum_by(end.astype(np.intp), moved[part], len(total))
    return total
