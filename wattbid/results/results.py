"""A run as tables."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from wattbid._arrays import Floats
from wattbid.errors import InputError
from wattbid.results.history import StepRecord
from wattbid.results.ledger import Flow
from wattbid.results.metrics import energy_columns, jain_index, mean_price

if TYPE_CHECKING:
    from wattbid.model import MarketModel


class Results:
    """What a model had done when it was asked. Stepping it further changes nothing here.

    `summary` is a dict. `steps`, `participants`, `trades`, `orders` and `ledger` are DataFrames;
    the last three need a run with `detail`.
    """

    def __init__(self, model: "MarketModel") -> None:
        self.scenario = model.settings
        self._times = model.times[: model.steps_done]
        self._ids = pd.Index(model._town.ids, name="id")
        self._ledger = model._ledger
        self._records = model._history.records
        self.steps = _steps(model, self._times)
        self.participants = _participants(model, self._ids)
        self.summary = summarise(model)

    def __repr__(self) -> str:
        return f"<Results of {len(self.steps)} steps of {self.scenario.name}>"

    @cached_property
    def trades(self) -> pd.DataFrame:
        """A row for each match. `price` is what the buyer paid per kWh in that step."""
        outcomes = [record.outcome for record in self._detail()]
        matches = [outcome.matches for outcome in outcomes]
        prices = [-o.money[o.matches.buyer] / o.kwh[o.matches.buyer] for o in outcomes]
        return pd.DataFrame(
            {
                "time": self._times.repeat([len(each) for each in matches]),
                "seller": self._ids[_joined(matches, "seller", int)],
                "buyer": self._ids[_joined(matches, "buyer", int)],
                "kwh": _joined(matches, "kwh"),
                "sent_kwh": _joined(matches, "sent_kwh"),
                "price": np.concatenate([[], *prices]),
            }
        )

    @cached_property
    def orders(self) -> pd.DataFrame:
        """A row for each order, as it truly was and as it was reported."""
        truths = [record.truth for record in self._detail()]
        reports = [record.report for record in self._detail()]
        return pd.DataFrame(
            {
                "time": self._times.repeat([len(truth.kwh) for truth in truths]),
                "id": self._ids[_joined(truths, "owner", int)],
                "side": np.where(_joined(truths, "is_sell", bool), "sell", "buy"),
                "true_kwh": _joined(truths, "kwh"),
                "true_price": _joined(truths, "price"),
                "reported_kwh": _joined(reports, "kwh"),
                "reported_price": _joined(reports, "price"),
            }
        )

    @cached_property
    def ledger(self) -> pd.DataFrame:
        """Every entry: `kwh` goes from `source` to `target`, and `money` the other way."""
        return self._ledger.entries(self._times[: len(self._detail())])

    def _detail(self) -> list[StepRecord]:
        if self._records is None:
            raise InputError("this run kept only totals. Run it with detail=True.")
        return self._records[: len(self._times)]


def _joined(items: list[Any], column: str, dtype: type = float) -> Any:
    return np.concatenate([np.zeros(0, dtype), *(getattr(item, column) for item in items)])


def _steps(model: "MarketModel", times: pd.DatetimeIndex) -> pd.DataFrame:
    totals = model._ledger.by_step()
    market = {
        "local_kwh": totals.kwh[Flow.PURCHASE],
        "trades": np.array(model._history.trades_by_step, dtype=int),
        "local_price": mean_price(totals, Flow.PURCHASE),
        "import_price": mean_price(totals, Flow.IMPORT),
        "export_price": mean_price(totals, Flow.EXPORT),
        "auctioneer": totals.money[Flow.AUCTIONEER],
    }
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
        "savings": _savings(model),
        "utility": model._history.utility,
    }
    return pd.DataFrame(columns, index=ids, copy=True)


def _savings(model: "MarketModel") -> Floats:
    population = model._population
    saved = population.baseline_bill - model._ledger.bills() + population.stored_gain()
    # The two bills are summed in different orders; without this, no market would save 1e-13.
    return saved.round(8) + 0.0


def summarise(model: "MarketModel") -> dict[str, Any]:
    """What `wattbid run --json` prints."""
    totals, history, settings = model._ledger.total(), model._history, model.settings
    energy = {name: float(column.sum()) for name, column in energy_columns(totals).items()}
    local_kwh, load_kwh = float(totals.kwh[Flow.PURCHASE].sum()), energy["load_kwh"]
    return {
        "scenario": settings.name,
        "mechanism": settings.mechanism.name,
        "seed": settings.seed,
        "start": settings.start.isoformat(),
        "days": settings.days,
        "agents": len(model.agents),
        "prosumers": len(model._town.prosumers.ids),
        "generators": len(model._town.generators.ids),
        "markets": len(model.exchanges),
        "steps": model.steps_done,
        **energy,
        # The grid takes and supplies any amount.
        "curtailed_kwh": 0.0,
        "unserved_kwh": 0.0,
        "local_kwh": local_kwh,
        "trades": sum(history.trades_by_step),
        "local_price": float(totals.money[Flow.PURCHASE].sum()) / local_kwh if local_kwh else None,
        "auctioneer": float(totals.money[Flow.AUCTIONEER].sum()),
        "baseline_bill": float(model._population.baseline_bill.sum()),
        "savings": float(_savings(model).sum()),
        "self_sufficiency": 1 - energy["grid_import_kwh"] / load_kwh if load_kwh else None,
        "jain_index": jain_index(history.times_sold[history.times_offered > 0]),
        "seconds": model._seconds,
    }
