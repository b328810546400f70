"""One run of a sweep, and the numbers that it gives."""

from typing import TYPE_CHECKING, Any

import numpy as np

from wattbid._arrays import Bools, Floats
from wattbid.scenario.settings import Scenario

if TYPE_CHECKING:
    from wattbid.results.record import Record

_OF_THE_RUN = {
    "savings": "Savings (ct)",
    "buyer_savings": "Buyers' savings (ct)",
    "seller_savings": "Sellers' savings (ct)",
    "local_kwh": "Local trade (kWh)",
    "trades": "Trades",
    "local_price": "Buyers pay (ct/kWh)",
    "seller_price": "Sellers get (ct/kWh)",
    "auctioneer": "Kept by the exchanges (ct)",
    "line_charges": "Line charges (ct)",
    "self_sufficiency": "Self-sufficiency",
    "jain_index": "Jain's index",
    "dispatched_kwh": "From generators (kWh)",
    "grid_import_kwh": "From the grid (kWh)",
    "grid_export_kwh": "To the grid (kWh)",
    "losses_kwh": "Losses (kWh)",
    "overloads": "Overloads",
    "added_overloads": "Overloads made worse by trade",
    "peak_loading": "Peak line loading",
    "wait_seconds": "Mean wait (s)",
    "curtailed_kwh": "Curtailed (kWh)",
    "unserved_kwh": "Unserved (kWh)",
    "controllers_savings": "Controllers' savings (ct)",
    "deviation_charges": "Deviation charges (ct)",
    "export_revenue": "Revenue from export rights (ct)",
    "peak_to_average": "Peak-to-average ratio",
}
_OF_LYING = {
    "liar_utility": "A liar's utility (ct a day)",
    "honest_utility": "An honest agent's utility (ct a day)",
    "lie_gain": "A liar's gain over all being honest (ct a day)",
    "honest_loss": "An honest agent's loss to lying (ct a day)",
    "ask_ratio": "Liars' asks ÷ true costs",
    "bid_ratio": "Liars' bids ÷ true values",
    "kwh_ratio": "Liars' reported kWh ÷ true kWh",
}
MEASURES = _OF_THE_RUN | _OF_LYING
"""Each with its label."""

_TWINS_KEPT = 256
_honest_twins: dict[Any, Floats] = {}


def measure(scenario: Scenario, last_days: int | None) -> dict[str, float | None]:
    """Lying is measured over the last days, against the same town and seed with nobody lying."""
    from wattbid.results.summary import summarise

    record, utility, sums = _watch(scenario, last_days)
    summary, liars = summarise(record), record.may_lie
    measures = {key: summary.get(key) for key in _OF_THE_RUN} | dict.fromkeys(_OF_LYING)
    measures["honest_utility"] = _mean(utility, ~liars)
    if liars.any():
        honest = _utility_if_honest(scenario.model_copy(update={"strategy": ()}), last_days)
        measures["liar_utility"] = _mean(utility, liars)
        measures["lie_gain"] = _mean(utility - honest, liars)
        measures["honest_loss"] = _mean(honest - utility, ~liars)
        for key, (true, reported) in zip(("ask", "bid", "kwh"), sums.T.tolist(), strict=True):
            measures[f"{key}_ratio"] = reported / true if true else None
    return measures


def _watch(scenario: Scenario, last_days: int | None) -> tuple["Record", Floats, Floats]:
    """Each one's daily utility, and the liars' true and reported sums of asks, bids and kWh."""
    from wattbid.model import MarketModel, record_of, simulation_of

    model, days = (
        MarketModel(scenario, detail=False),
        min(last_days or scenario.days, scenario.days),
    )
    dates = model.times.normalize()
    warm_up = int(dates.searchsorted(dates.unique()[-days]))
    simulation = simulation_of(model)
    liars = simulation.strategies.may_lie()
    utility, sums = np.zeros(len(liars)), np.zeros((2, 3))
    while model.running:
        model.step()
        if model.steps_done > warm_up:
            step = simulation.latest
            utility += step.utility
            own, kwh = liars[step.truth.owner], step.truth.kwh
            asks, bids = kwh * (own & step.truth.is_sell), kwh * (own & ~step.truth.is_sell)
            sums += [
                [book.price @ asks, book.price @ bids, book.kwh @ own]
                for book in (step.truth, step.report)
            ]
    return record_of(model), utility / days, sums


def _utility_if_honest(scenario: Scenario, last_days: int | None) -> Floats:
    """Many cells share one honest twin, so a process keeps the latest."""
    key = type(scenario.mechanism), type(scenario), repr(scenario), last_days
    if key not in _honest_twins:
        if len(_honest_twins) >= _TWINS_KEPT:
            del _honest_twins[next(iter(_honest_twins))]
        _honest_twins[key] = _watch(scenario, last_days)[1]
    return _honest_twins[key]


def _mean(values: Floats, among: Bools) -> float | None:
    return float(values[among].mean()) if among.any() else None
