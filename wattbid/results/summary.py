"""A run in a few numbers."""

from typing import TYPE_CHECKING, Any

import numpy as np

from wattbid._arrays import Floats
from wattbid.agents.control.shifting import peak_to_average
from wattbid.results.flows import Flow, Transfer
from wattbid.results.metrics import energy_columns, jain_index

if TYPE_CHECKING:
    from wattbid.model import MarketModel


def savings(model: "MarketModel") -> Floats:
    population = model._population
    saved = population.baseline_bill - model._ledger.bills() + population.stored_gain()
    if model._tree:
        # Going without is no saving.
        homes = slice(len(model._town.retail_price))
        saved[homes] -= (
            model._ledger.by_participant().kwh[Flow.UNSERVED, homes] * model._town.retail_price
        )
    # The two bills are summed in different orders; without this, no market would save 1e-13.
    return saved.round(8) + 0.0


def summarise(model: "MarketModel") -> dict[str, Any]:
    """What `wattbid run --json` prints."""
    totals, history, settings = model._ledger.total(), model._history, model.settings
    energy = {name: float(column.sum()) for name, column in energy_columns(totals).items()}
    local_kwh, load_kwh = float(totals.kwh[Flow.PURCHASE].sum()), energy["load_kwh"]
    unmet_kwh, layers = energy["grid_import_kwh"] + energy["unserved_kwh"], _layers(model)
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
        "local_kwh": local_kwh,
        "trades": sum(history.trades_by_step),
        "local_price": _ratio(totals.money[Flow.PURCHASE].sum(), local_kwh),
        "seller_price": _ratio(totals.money[Flow.SALE].sum(), totals.kwh[Flow.SALE].sum()),
        "auctioneer": float(totals.money[[Flow.AUCTIONEER, Flow.LINE_CHARGE]].sum()),
        "line_charges": float(totals.money[Flow.LINE_CHARGE].sum()),
        "baseline_bill": float(model._population.baseline_bill.sum()),
        "savings": float(savings(model).sum()) + layers.get("controllers_savings", 0.0),
        "seller_savings": history.seller_utility,
        "buyer_savings": float(history.utility.sum()) - history.seller_utility,
        "self_sufficiency": 1 - unmet_kwh / load_kwh if load_kwh else None,
        "jain_index": jain_index(history.times_sold[history.times_offered > 0]),
        "overloads": int(history.overloads[0].sum()),
        "added_overloads": int(history.overloads[1].sum()),
        "peak_loading": float(history.peak_loading.max()) if model._lines else None,
        "requests": history.requests,
        "wait_seconds": _ratio(history.wait_seconds, history.unrefused_requests),
        **layers,
        "seconds": model._seconds,
    }


def _layers(model: "MarketModel") -> dict[str, Any]:
    if not (tree := model._tree):
        return {}
    kwh, money = (amounts.tolist() for amounts in model._ledger.transferred())
    per_hour = round(1 / model._town.prosumers.profiles.step_hours)
    hourly = np.reshape(
        tree.demand[: len(tree.demand) // per_hour * per_hour], (-1, per_hour, 2)
    ).sum(axis=1)
    return {
        "controllers_savings": tree.stored_value() - model._ledger.controllers_bill(),
        "day_ahead_kwh": kwh[Transfer.BUNDLE],
        "sibling_kwh": kwh[Transfer.SIBLING] / 2,
        "deviation_charges": money[Transfer.DEVIATION],
        "export_revenue": money[Transfer.EXPORT_RIGHT],
        "peak_to_average": peak_to_average(hourly[:, 1]),
        "peak_to_average_unshifted": peak_to_average(hourly[:, 0]),
    }


def _ratio(amount: float, count: float) -> float | None:
    return float(amount / count) if count else None
