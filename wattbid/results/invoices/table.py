"""The ledger by member and month, in whole hundredths."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from wattbid._arrays import Floats, Ints, per_kwh
from wattbid.errors import BalanceError
from wattbid.results.accounts import Amounts
from wattbid.results.flows import Flow, Line, line_of
from wattbid.results.invoices.rounding import in_whole_cents, nearest
from wattbid.results.record import MonthEnd, Record
from wattbid.scenario.town import Town

_TOLERANCE = 1e-9
_BOUGHT, _SOLD = line_of(Flow.PURCHASE), line_of(Flow.SALE)
# Only documents show these columns.
TAXED, _UNIT_PRICE = "shown:taxed", "shown:price of "


class Invoices(NamedTuple):
    """`rows` are by member and month. `signs` has each line, and -1 if it is paid to a member.

    Besides the columns of `table`, a row has the amount that is `TAXED`, and its unit prices.
    """

    rows: pd.DataFrame
    signs: dict[Line, int]
    vat: float

    @property
    def table(self) -> pd.DataFrame:
        return self.rows.loc[:, ~self.rows.columns.str.startswith((TAXED, _UNIT_PRICE))]


def price_column(line: Line) -> str:
    return _UNIT_PRICE + line.money


def invoices_of(record: Record) -> Invoices:
    nothing = MonthEnd(0, record.ledger.since(record.ledger), 0 * record.baseline_bill)
    last = MonthEnd(record.steps_done, record.ledger, record.baseline_bill)
    months = [_month(record, *pair) for pair in pairwise([nothing, *record.month_ends, last])]
    # Member by member, in the order of the participants.
    rows = pd.concat(months).sort_index(kind="stable")
    if record.town.membership and record.steps_done:
        rows = rows[rows.select_dtypes("number").any(axis=1)]
    kinds = record.ledger.accounts.kinds
    signs = {line: int(kinds.sign[own[0]]) for line, own in kinds.lines().items()}
    return Invoices(rows.reset_index(drop=True), signs, record.settings.vat)


def _month(record: Record, before: MonthEnd, after: MonthEnd) -> pd.DataFrame:
    town, accounts = record.town, record.ledger.accounts
    kinds, ledger = accounts.kinds, after.ledger.since(before.ledger)
    amounts, lines = Amounts(*map(town.by_member, ledger.by_participant())), kinds.lines()
    times = record.times[before.steps_done : after.steps_done]
    steps = _rows_of(times, town)
    table = pd.DataFrame({"id": [name for name in town.ids if name not in town.exports]})
    table["month"] = f"{times[0]:%Y-%m}" if len(times) else ""
    table["days"] = _days_as_a_member(town, steps, times)

    owed = np.column_stack([kinds.sign[own] @ amounts.money[own] for own in lines.values()])
    bills = town.by_member(ledger.bills(accounts.participants))
    own_costs = kinds.toward("real") @ amounts.money
    _reconcile(table, np.column_stack([owed, own_costs]), bills)
    rounded = in_whole_cents(owed, np.array([line in (_BOUGHT, _SOLD) for line in lines]))
    for (line, own), money in zip(lines.items(), rounded.T, strict=True):
        if line.kwh and line.kwh not in table:
            table[line.kwh] = amounts.kwh[own].sum(axis=0)
        table[line.money] = (kinds.sign[own[0]] * money).astype(np.int64)
        if line.kwh:
            exact = amounts.money[own].sum(axis=0)
            table[price_column(line)] = per_kwh(exact, table[line.kwh].to_numpy())

    baseline = town.by_member((after.baseline_bill - before.baseline_bill)[accounts.participants])
    # A generator's invoice leaves out its fuel, and with no community it would have none.
    is_generator = np.arange(len(table)) >= len(town.member_homes)
    total, saved = rounded.sum(axis=1), nearest(baseline - bills + own_costs * is_generator)
    sums = {"total": total, "baseline_total": total + saved, "savings": saved}
    table = table.assign(**{name: np.asarray(each, np.int64) for name, each in sums.items()})
    table["estimated_kwh"] = table["id"].map(_estimated_kwh(town, steps))
    table["due_to_community"] = table[_BOUGHT.money] - table[_SOLD.money]
    table[TAXED] = rounded @ kinds.bears_vat[[own[0] for own in lines.values()]]
    return table


def _reconcile(table: pd.DataFrame, parts: Floats, bills: Floats) -> None:
    """A member's lines, and any costs of its own such as fuel, must make up its bill."""
    gap = parts.sum(axis=1) - bills
    worst = abs(gap).argmax()  # a NaN counts as the largest
    if not abs(gap[worst]) <= _TOLERANCE * (1e3 + abs(parts).max()):
        raise BalanceError(
            f"{table['id'][worst]}'s invoice for {table['month'][worst]} is off its bill by "
            f"{gap[worst]:g}. An entry in the ledger has money, but no line on an invoice."
        )


def _rows_of(times: pd.DatetimeIndex, town: Town) -> range:
    first = int(town.prosumers.profiles.times.searchsorted(times[0])) if len(times) else 0
    return range(first, first + len(times))


def _days_as_a_member(town: Town, steps: range, times: pd.DatetimeIndex) -> Ints:
    """For each who has an invoice. A membership begins and ends with a day."""
    days_begin = steps.start + np.unique(times.day, return_index=True)[1]
    first, end = days_begin.searchsorted(town.member_steps)
    days: Ints = (end - first)[[name not in town.exports for name in town.ids]]
    return days


def _estimated_kwh(town: Town, steps: range) -> dict[str, float]:
    total = dict.fromkeys(town.ids, 0.0)
    for estimate in town.estimates:
        kwh = estimate.kwh[slice(*estimate.steps.searchsorted([steps.start, steps.stop]))].sum()
        for name, size in estimate.sizes.items():
            total[name] += kwh * size
    return total
