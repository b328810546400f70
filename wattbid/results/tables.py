"""A run as tables."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pandas as pd

from wattbid.results.flows import Flow
from wattbid.results.metrics import energy_columns, mean_price
from wattbid.results.record import Record
from wattbid.results.summary import savings, summarise


class RunTables:
    """A record's summary and tables. `Results` describes them."""

    def __init__(self, record: Record) -> None:
        self._record = record
        self.scenario = record.settings
        self.steps = _steps(record)
        self.participants = _participants(record)
        self.lines = _lines(record)
        self.days = pd.DataFrame(record.tables.get("days", []))
        self.microgrids = _with_times(record, "microgrids")
        self.summary = summarise(record)

    @property
    def bills(self) -> pd.DataFrame:
        """Each participant's energy, and its bill without and with the market."""
        energy = (
            "load_kwh",
            "renewable_kwh",
            "bought_kwh",
            "sold_kwh",
            "grid_import_kwh",
            "grid_export_kwh",
        )
        return self.participants[["kind", *energy, "baseline_bill", "bill", "savings"]]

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
        "trades": np.array(record.trades_by_step, dtype=int),
        "local_price": mean_price(totals, Flow.PURCHASE),
        "import_price": mean_price(totals, Flow.IMPORT),
        "export_price": mean_price(totals, Flow.EXPORT),
        "auctioneer": totals.money[Flow.AUCTIONEER] + totals.money[Flow.LINE_CHARGE],
        "line_charges": totals.money[Flow.LINE_CHARGE],
    }
    overloads = np.zeros((len(times), 2), dtype=int)
    if record.lines and record.lines.by_step:
        overloads[:] = record.lines.by_step
    market |= {"overloads": overloads[:, 0], "added_overloads": overloads[:, 1]}
    return pd.DataFrame(energy_columns(totals) | market, index=times)


def _participants(record: Record) -> pd.DataFrame:
    totals, town = record.ledger.by_participant(), record.town
    columns = {
        "kind": np.where(town.is_generator, "generator", "prosumer"),
        "market": record.clustering.labels,
        "x": town.xy[:, 0],
        "y": town.xy[:, 1],
        "strategy": record.strategy.tolist(),
        **energy_columns(totals),
        "sold_kwh": totals.kwh[Flow.SALE],
        "bought_kwh": totals.kwh[Flow.PURCHASE],
        "times_sold": record.times_sold,
        "bill": record.ledger.bills(record.ledger.accounts.participants),
        "baseline_bill": record.baseline_bill,
        "savings": savings(record),
        "utility": record.utility,
    }
    return pd.DataFrame(columns, index=pd.Index(town.ids, name="id"), copy=True)


def _lines(record: Record) -> pd.DataFrame:
    use, wiring = record.lines, record.town.wiring
    columns = "from_bus", "to_bus", "capacity_kwh", "peak_loading", "overloads", "added_overloads"
    if not (wiring and use):
        return pd.DataFrame(columns=columns)
    lines = wiring.network
    values = (
        lines.start,
        lines.end,
        lines.capacity_kwh,
        use.peak_loading,
        use.overloads,
        use.added_overloads,
    )
    return pd.DataFrame(dict(zip(columns, values, strict=True)), copy=True).rename_axis("line")
