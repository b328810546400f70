"""A run as tables."""

from collections.abc import Iterator
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from wattbid.results.flows import Flow
from wattbid.results.metrics import energy_columns, mean_price
from wattbid.results.summary import savings, summarise

if TYPE_CHECKING:
    from wattbid.model import MarketModel


class Results:
    """What a model had done when it was asked. Stepping it further changes nothing here.

    `summary` is a dict. `steps`, `participants`, `lines`, `days`, `microgrids`, `trades`,
    `orders`, `requests` and `ledger` are DataFrames; the last four need a run with `detail`.
    """

    def __init__(self, model: "MarketModel") -> None:
        self.scenario = model.settings
        self._times = model.times[: model.steps_done]
        self._ledger = model._ledger
        self._details = model._details
        self._timezone = model._town.prosumers.profiles.timezone
        self.steps = _steps(model, self._times)
        self.participants = _participants(model, pd.Index(model._town.ids, name="id"))
        self.lines = _lines(model)
        tree = model._tree
        self.days = pd.DataFrame(tree.days if tree else [])
        self.microgrids = pd.DataFrame(tree.log if tree else [])
        self.microgrids.insert(0, "time", self._times.repeat(len(tree.microgrids) if tree else 0))
        self.summary = summarise(model)

    def __repr__(self) -> str:
        return f"<Results of {len(self.steps)} steps of {self.scenario.name}>"

    def save(
        self, folder: str | PathLike[str], format: str = "parquet", *, overwrite: bool = False
    ) -> None:
        """Write the tables as parquet, csv or xlsx, with the scenario and a report, for `load`."""
        from wattbid.results.stored import save

        save(self, Path(folder), format, overwrite)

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
        """`trades`, `orders`, `requests` or `ledger` in parts, if it is too large for memory."""
        return self._details.read(table, self._times, self._ledger, whole=False)

    def _whole(self, table: str) -> pd.DataFrame:
        return next(self._details.read(table, self._times, self._ledger, whole=True))


def _steps(model: "MarketModel", times: pd.DatetimeIndex) -> pd.DataFrame:
    totals = model._ledger.by_step()
    market = {
        "local_kwh": totals.kwh[Flow.PURCHASE],
        "trades": np.array(model._history.trades_by_step, dtype=int),
        "local_price": mean_price(totals, Flow.PURCHASE),
        "import_price": mean_price(totals, Flow.IMPORT),
        "export_price": mean_price(totals, Flow.EXPORT),
        "auctioneer": totals.money[Flow.AUCTIONEER] + totals.money[Flow.LINE_CHARGE],
        "line_charges": totals.money[Flow.LINE_CHARGE],
    }
    overloads = np.zeros((len(times), 2), dtype=int)
    if counted := model._history.overloads_by_step:
        overloads[:] = counted
    market |= {"overloads": overloads[:, 0], "added_overloads": overloads[:, 1]}
    return pd.DataFrame(energy_columns(totals) | market, index=times)


def _participants(model: "MarketModel", ids: pd.Index) -> pd.DataFrame:
    totals, town = model._ledger.by_participant(), model._town
    columns = {
        "kind": np.where(town.is_generator, "generator", "prosumer"),
        "market": model.clustering.labels,
        "x": town.xy[:, 0],
        "y": town.xy[:, 1],
        "strategy": [model._roster.strategy_of(index).name for index in range(len(ids))],
        **energy_columns(totals),
        "sold_kwh": totals.kwh[Flow.SALE],
        "bought_kwh": totals.kwh[Flow.PURCHASE],
        "times_sold": model._history.times_sold,
        "bill": model._ledger.bills(),
        "baseline_bill": model._population.baseline_bill,
        "savings": savings(model),
        "utility": model._history.utility,
    }
    return pd.DataFrame(columns, index=ids, copy=True)


def _lines(model: "MarketModel") -> pd.DataFrame:
    history, wiring = model._history, model._town.wiring
    columns = "from_bus", "to_bus", "capacity_kwh", "peak_loading", "overloads", "added_overloads"
    if not wiring:
        return pd.DataFrame(columns=columns)
    lines = wiring.network
    values = lines.start, lines.end, lines.capacity_kwh, history.peak_loading, *history.overloads
    return pd.DataFrame(dict(zip(columns, values, strict=True)), copy=True).rename_axis("line")
