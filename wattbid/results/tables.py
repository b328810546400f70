"""A run as tables."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pandas as pd

from wattbid.results.flows import Flow
from wattbid.results.invoices.table import invoices_of
from wattbid.results.metrics import energy_columns, mean_price, substation_columns
from wattbid.results.record import Record
from wattbid.results.savings import Savings
from wattbid.results.summary import summarise

_ON_A_BILL = (
    *("load_kwh", "renewable_kwh", "bought_kwh", "sold_kwh", "grid_import_kwh", "grid_export_kwh"),
    *(*Savings._fields, "local_fees"),
)
_OF_THE_AC_FLOW = "ac_losses_kwh", "min_voltage", "max_voltage"


class RunTables:
    """A record's summary and tables. `Results` describes them."""

    def __init__(self, record: Record) -> None:
        self._record = record
        self.scenario = record.settings
        self.steps = _steps(record)
        self.participants = _participants(record)
        self.lines, self.buses = _lines(record), _buses(record)
        self.days = pd.DataFrame(record.tables.get("days", []))
        self.microgrids = _with_times(record, "microgrids")
        self.summary = summarise(record)

    @property
    def bills(self) -> pd.DataFrame:
        """Each account's energy, and its bill without and with the market. They sum to `summary`.

        After the participants come any exchange that kept or lost money, and the controllers.
        """
        table = _by_member(_accounts(self._record), self._record)
        idle = (table["kind"] == "exchange") & (table["savings"].abs() < 1e-6)
        return table.loc[
            ~idle, ["kind", *_ON_A_BILL, *self._record.ledger.accounts.kinds.of_charges]
        ]

    @cached_property
    def invoices(self) -> pd.DataFrame:
        """A row for each member and month, with its energy, and its money in whole hundredths."""
        return invoices_of(self._record).table

    @cached_property
    def trades(self) -> pd.DataFrame:
        """A row for each match. `price` is what the buyer paid per kWh in that step."""
        return self._whole("trades")

    @cached_property
    def orders(self) -> pd.DataFrame:
        """A row for each order, as it truly was and as it was reported."""
        return self._whole("orders")

    @cached_property
    def requests(self) -> pd.DataFrame:
        """A row for each market that a buyer opened under the reward game, at its own moment."""
        return self._whole("requests")

    @cached_property
    def ledger(self) -> pd.DataFrame:
        """Every entry: `kwh` goes from `source` to `target`, and `money` the other way."""
        return self._whole("ledger")

    def parts(self, table: str) -> Iterator[pd.DataFrame]:
        """Read a table that is too large for memory piece by piece.

        Args:
            table: "trades", "orders", "requests" or "ledger".

        Returns:
            An iterator over DataFrames, each with the rows of some whole steps.
        """
        return self._record.details.read(table, self._record.times, whole=False)

    def _whole(self, table: str) -> pd.DataFrame:
        return next(self._record.details.read(table, self._record.times, whole=True))


def record_behind(results: RunTables) -> Record:
    return results._record


def _with_times(record: Record, name: str) -> pd.DataFrame:
    table = pd.DataFrame(record.tables.get(name, []))
    table.insert(0, "time", record.times[table.pop("step").to_numpy() if len(table) else []])
    return table


def _steps(record: Record) -> pd.DataFrame:
    totals, times = record.ledger.by_step(), record.times
    market = {
        "local_kwh": totals.kwh[Flow.PURCHASE],
        "trades": record.by_step["trades"].astype(int),
        "local_price": mean_price(totals, Flow.PURCHASE),
        "import_price": mean_price(totals, Flow.IMPORT),
        "export_price": mean_price(totals, Flow.EXPORT),
        "auctioneer": totals.money[Flow.AUCTIONEER] + totals.money[Flow.LINE_CHARGE],
        "line_charges": totals.money[Flow.LINE_CHARGE],
    }
    for name in "overloads", "added_overloads":
        market[name] = record.by_step.get(name, np.zeros(len(times))).astype(int)
    market |= {"local_fees": totals.money[Flow.LOCAL_FEE]}
    grid = substation_columns(record.ledger, record.by_step)
    grid |= {name: kept for name, kept in record.by_step.items() if name.endswith(_OF_THE_AC_FLOW)}
    if (moved := record.by_step.get("moved_kwh")) is not None:
        grid |= {"planned_load_kwh": totals.kwh[Flow.LOAD] + moved}
        grid |= {name: record.by_step[name] for name in ("shifted_kwh", "missed_kwh")}
    return pd.DataFrame(energy_columns(totals) | market | grid, index=times, copy=True)


def _accounts(record: Record) -> pd.DataFrame:
    accounts, totals = record.ledger.accounts, record.ledger.by_account(slice(None))
    kind = np.full(len(accounts.names), "controller")
    kind[accounts.participants] = np.where(record.town.is_generator, "generator", "prosumer")
    kind[accounts.exchanges] = "exchange"
    columns = {
        "kind": kind,
        **energy_columns(totals),
        "sold_kwh": totals.kwh[Flow.SALE],
        "bought_kwh": totals.kwh[Flow.PURCHASE],
        **Savings.of(record)._asdict(),
        "local_fees": totals.money[Flow.LOCAL_FEE],
        **{name: totals.money[kind] for name, kind in accounts.kinds.of_charges.items()},
    }
    return pd.DataFrame(columns, index=pd.Index(accounts.names, name="id"), copy=True)


def _participants(record: Record) -> pd.DataFrame:
    town, table = record.town, _accounts(record).iloc[record.ledger.accounts.participants]
    xy = town.xy if town.has_places else np.full_like(town.xy, np.nan)
    about = {"market": record.clustering.labels, "x": xy[:, 0], "y": xy[:, 1]}
    about |= {"strategy": record.strategy.tolist()}
    charges = "local_fees", *record.ledger.accounts.kinds.of_charges
    energy = [name for name in table if str(name).endswith("_kwh") and name not in charges]
    table = table.assign(**about, times_sold=record.times_sold, utility=record.utility)
    money = "bill", "baseline_bill", "savings", "utility", "cash_savings", "stored_value"
    table = table[["kind", *about, *energy, "times_sold", *money, *charges]]
    return _by_member(table, record).copy()


def _by_member(table: pd.DataFrame, record: Record) -> pd.DataFrame:
    """A member whose export is kept apart has one row all the same."""
    if not (exports := record.town.exports):
        return table
    how = {n: "first" if n in ("kind", "market", "x", "y", "strategy") else "sum" for n in table}
    return table.rename(index=dict(exports)).groupby(level=0, sort=False).agg(how)


def _lines(record: Record) -> pd.DataFrame:
    if not (wiring := record.town.wiring):
        names = "from_bus", "to_bus", "capacity_kwh", "peak_loading", "overloads", "added_overloads"
        return pd.DataFrame(columns=names)
    lines, bus = wiring.network, wiring.bus_names.to_numpy()
    ends = {"from_bus": bus[lines.start], "to_bus": bus[lines.end]}
    columns = ends | {"capacity_kwh": lines.capacity_kwh} | record.by_line
    return pd.DataFrame(columns, copy=True).rename_axis("line")


def _buses(record: Record) -> pd.DataFrame:
    wiring = record.town.wiring
    index = wiring.bus_names if wiring and record.by_bus else None
    return pd.DataFrame(record.by_bus, index=index, copy=True).rename_axis("bus")
