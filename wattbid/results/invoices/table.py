"""The ledger by member and month, in whole hundredths."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from wattbid._arrays import Floats, Ints
from wattbid.results.accounts import Amounts
from wattbid.results.flows import Flow
from wattbid.results.record import MonthEnd, Record
from wattbid.scenario.town import Town


class Line(NamedTuple):
    """`sign` is -1 for what a member is paid. In a hierarchy, a controller is the grid."""

    label: str
    money: str
    kwh: str | None
    sign: int
    flows: tuple[Flow, ...]


LINES = (
    Line("From the grid", "grid_import_cost", "grid_import_kwh", 1, (Flow.IMPORT, Flow.RECEIVED)),
    Line("From neighbours", "bought_cost", "bought_kwh", 1, (Flow.PURCHASE,)),
    Line("To neighbours", "sold_credit", "sold_kwh", -1, (Flow.SALE,)),
    Line("To the grid", "grid_export_credit", "grid_export_kwh", -1, (Flow.EXPORT, Flow.DELIVERED)),
    Line("Fees on neighbours' energy", "local_fees", None, 1, (Flow.LOCAL_FEE,)),
    Line("Standing charge", "standing_charge", None, 1, (Flow.STANDING_CHARGE,)),
    Line("VAT", "vat", None, 1, (Flow.VAT,)),
    Line("Premium on shared energy", "premium", None, -1, (Flow.PREMIUM,)),
)
SUMS = {"total": "Total", "baseline_total": "With no community", "savings": "Saved"}
_AMONG_MEMBERS = np.array([line.flows[0] in (Flow.PURCHASE, Flow.SALE) for line in LINES])


def invoices_of(record: Record) -> pd.DataFrame:
    nothing = MonthEnd(0, record.ledger.since(record.ledger), 0 * record.baseline_bill)
    last = MonthEnd(record.steps_done, record.ledger, record.baseline_bill)
    months = [_month(record, *pair) for pair in pairwise([nothing, *record.month_ends, last])]
    # Member by member, in the order of the participants.
    table = pd.concat(months).sort_index(kind="stable")
    if record.town.membership and record.steps_done:
        table = table[table.select_dtypes("number").any(axis=1)]
    return table.reset_index(drop=True)


def _month(record: Record, before: MonthEnd, after: MonthEnd) -> pd.DataFrame:
    town, people = record.town, record.ledger.accounts.participants
    totals = zip(after.ledger.by_participant(), before.ledger.by_participant(), strict=True)
    amounts = Amounts(*(town.by_member(now - then) for now, then in totals))
    owed = np.column_stack([line.sign * amounts.money[list(line.flows)].sum(0) for line in LINES])
    baseline = town.by_member((after.baseline_bill - before.baseline_bill)[people])
    rounded, times = in_whole_cents(owed), record.times[before.steps_done : after.steps_done]
    table = pd.DataFrame({"id": [name for name in town.ids if name not in town.exports]})
    table["month"] = f"{times[0]:%Y-%m}" if len(times) else ""
    steps = _rows_of(times, town)
    table["days"] = _days_as_a_member(town, steps, times)
    for line, money in zip(LINES, rounded.T, strict=True):
        if line.kwh:
            table[line.kwh] = amounts.kwh[list(line.flows)].sum(axis=0)
        table[line.money] = line.sign * money.astype(np.int64)
    total, saved = rounded.sum(axis=1), (baseline - owed.sum(axis=1)).round()
    sums = zip(SUMS, (total, total + saved, saved), strict=True)
    table = table.assign(**{name: each.astype(np.int64) for name, each in sums})
    return table.assign(estimated_kwh=table["id"].map(_estimated_kwh(town, steps)))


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


def in_whole_cents(owed: Floats) -> Floats:
    """[member, line], each rounded up or down so that the sums still hold.

    What members pay each other cancels out, and the grand total is the nearest cent. Trades among
    members are rounded first, by largest remainder. Other cents go to the totals that lack most.
    """
    whole = np.floor(owed := owed.round(7))
    rest = owed - whole
    local = np.where(_AMONG_MEMBERS, rest, 0)
    ups = _largest(np.where(local > 0, local, -np.inf), local.sum())
    others = rest - local
    turn = np.argsort(np.argsort(-others, axis=1, kind="stable"), axis=1)
    lacking = (rest - ups).sum(axis=1, keepdims=True)
    return whole + ups + _largest(np.where(others > 0, lacking - turn, -np.inf), lacking.sum())


def _largest(claims: Floats, cents: float) -> Floats:
    """1 for so many of the largest claims."""
    ups = np.zeros(claims.size)
    ups[np.argsort(-claims.ravel(), kind="stable")[: max(round(cents), 0)]] = 1
    return ups.reshape(claims.shape) * np.isfinite(claims)
