"""The tables with many rows for each step: how a step is kept, and how it is read back."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse import csr_array

from wattbid._arrays import Floats, Ints
from wattbid.errors import InputError, unknown_name
from wattbid.mechanisms.books.orders import OrderBook
from wattbid.mechanisms.books.outcome import Outcome
from wattbid.mechanisms.books.partition import split_by
from wattbid.results.accounts import Accounts
from wattbid.results.flows import Transfer
from wattbid.results.spool import Spool

type Detail = bool | Literal["trades"]
type _Columns = tuple[NDArray[Any], ...]

_BOTH_SIDES = ["received", "delivered"]
_TABLES = "trades", "orders", "requests", "ledger"


class Request(NamedTuple):
    """A market that a buyer opened, `opened` seconds into the step.

    `fate` is served, refused (too few providers, or too dear), or expired (still in the queue).
    """

    opened: float
    buyer: str
    kwh: float
    wait_seconds: float
    fate: str


class Entries(NamedTuple):
    """One step's. `transfers` has rows for their kind, source, target, kWh and money."""

    cells: Ints  # flow × number of accounts + account
    amounts: Floats
    transfers: Floats


class Details:
    """Keeps all four tables, only the trades, or none."""

    def __init__(
        self, accounts: Accounts, members: Sequence[str], detail: Detail, scratch: Path | None
    ) -> None:
        """`members` has the name that each participant is shown under."""
        if detail not in (True, False, "trades"):
            raise InputError(f'must be True, False or "trades", not {detail!r}.', "detail")
        kept = ["trades"] if detail == "trades" else _TABLES * detail
        self.spools: dict[str, Spool[Any]] = {table: Spool(scratch) for table in kept}
        self._accounts = accounts
        self._ids = pd.Index(members, name="id")
        self._position = np.min_scalar_type(len(self._ids))

    def put(
        self,
        step: int,
        truth: OrderBook,
        report: OrderBook,
        outcome: Outcome,
        requests: Sequence[Request],
    ) -> None:
        """The books may be those of several steps from `step` on, each after the last."""
        steps = len(truth.ids) // len(self._ids)
        if trades := self.spools.get("trades"):
            matches = outcome.matches
            price = -outcome.money[matches.buyer] / np.maximum(outcome.kwh[matches.buyer], 1e-300)
            ends, amounts = (matches.seller, matches.buyer), (matches.kwh, matches.sent_kwh, price)
            for number, columns in enumerate(self._by_step(ends, amounts, steps), step):
                trades.put(number, columns)
        if orders := self.spools.get("orders"):
            reports = truth.is_sell, truth.kwh, truth.price, report.kwh, report.price
            for number, columns in enumerate(self._by_step([truth.owner], reports, steps), step):
                orders.put(number, columns)
                self.spools["requests"].put(number, requests)

    def _by_step(self, who: Sequence[Ints], others: _Columns, steps: int) -> Iterator[_Columns]:
        if steps == 1:
            return iter([(*(each.astype(self._position) for each in who), *others)])
        people = len(self._ids)
        columns = *((each % people).astype(self._position) for each in who), *others
        own_rows = split_by(who[0] // people, steps)
        return (tuple([column[rows] for column in columns]) for rows in own_rows)

    def read(self, table: str, times: pd.DatetimeIndex, whole: bool) -> Iterator[pd.DataFrame]:
        """A table over the run's first steps, `whole` or in parts of whole steps."""
        if table not in _TABLES:
            raise InputError(unknown_name("table", table, _TABLES))
        if not (spool := self.spools.get(table)):
            or_trades = 'detail="trades" or ' * (table == "trades")
            raise InputError(f"this run kept only totals. Run it with {or_trades}detail=True.")
        readers = self._trades, self._orders, _requests, partial(_entries, self._accounts)
        reader = readers[_TABLES.index(table)]
        parts = [range(len(times))] if whole else spool.parts(len(times))
        return (reader(spool.read(part), times[part.start : part.stop]) for part in parts)

    def largest_pairs(self, steps: int, most: int) -> pd.DataFrame:
        """The sellers and buyers with the most kWh between them, if trades are kept."""
        shape, trades = (len(self._ids), len(self._ids)), self.spools.get("trades") or Spool()
        total = csr_array(shape)
        for part in trades.parts(steps if self.spools else 0):
            seller, buyer, kwh = _stacked([step[:3] for step in trades.read(part)], int, int, float)
            total = total + csr_array((kwh, (seller, buyer)), shape)
        pairs = total.tocoo()
        top = np.argsort(-pairs.data, kind="stable")[:most]
        ends = {"seller": self._ids[pairs.row[top]], "buyer": self._ids[pairs.col[top]]}
        return pd.DataFrame(ends | {"kwh": pairs.data[top]})

    def _trades(self, steps: list[_Columns], times: pd.DatetimeIndex) -> pd.DataFrame:
        time = times.repeat([len(step[0]) for step in steps])
        seller, buyer, *amounts = _stacked(steps, int, int, float, float, float)
        ends = {"seller": self._ids[seller], "buyer": self._ids[buyer]}
        names = "kwh", "sent_kwh", "price"
        return pd.DataFrame({"time": time, **ends, **dict(zip(names, amounts, strict=True))})

    def _orders(self, steps: list[_Columns], times: pd.DatetimeIndex) -> pd.DataFrame:
        time = times.repeat([len(step[0]) for step in steps])
        owner, is_sell, *amounts = _stacked(steps, int, bool, *[float] * 4)
        who = {"id": self._ids[owner], "side": np.where(is_sell, "sell", "buy")}
        names = "true_kwh", "true_price", "reported_kwh", "reported_price"
        return pd.DataFrame({"time": time, **who, **dict(zip(names, amounts, strict=True))})


def _stacked(steps: list[_Columns], *types: type) -> list[NDArray[Any]]:
    empty: _Columns = tuple(np.zeros(0, dtype) for dtype in types)
    return [np.concatenate(column) for column in zip(empty, *steps, strict=True)]


def _requests(steps: list[list[Request]], times: pd.DatetimeIndex) -> pd.DataFrame:
    table = pd.DataFrame([each for step in steps for each in step], columns=Request._fields)
    into_step = pd.to_timedelta(table.pop("opened").to_numpy(float), unit="s")
    table.insert(0, "time", times.repeat([len(step) for step in steps]) + into_step)
    return table.sort_values("time", kind="stable", ignore_index=True)


def _entries(accounts: Accounts, steps: list[Entries], times: pd.DatetimeIndex) -> pd.DataFrame:
    kinds, parties = accounts.kinds, [kind.other for kind in accounts.kinds.all]
    names = pd.Index(list(dict.fromkeys([*accounts.names, *filter(None, parties)])))
    outside = names.get_indexer(pd.Index(parties))
    by_step = [np.zeros((5, 0))]
    for cells, amounts, transfers in steps:
        flow, account = np.divmod(cells, len(accounts.names))
        other = np.where(outside[flow] < 0, accounts.exchange_of[account], outside[flow])
        ends = np.where(kinds.sign[flow] > 0, [other, account], [account, other])
        transfers[0] += len(kinds)
        by_step.append(np.hstack([[flow, *ends, *amounts], transfers]))
    rows = np.hstack(by_step)
    flow, source, target = rows[:3].astype(np.intp)
    flows = pd.Index([*kinds.names, *(kind.name.lower() for kind in Transfer)])
    return pd.DataFrame(
        {
            "time": times.repeat([step.shape[1] for step in by_step[1:]]),
            "flow": pd.Categorical.from_codes(flow, flows).remove_categories(_BOTH_SIDES),
            "source": pd.Categorical.from_codes(source, names),
            "target": pd.Categorical.from_codes(target, names),
            "kwh": rows[3],
            "money": rows[4],
        }
    )
