"""One run of a sweep, and the numbers that it gives."""

from datetime import timedelta
from typing import TYPE_CHECKING, Any

import numpy as np

from wattbid._arrays import Bools, Floats
from wattbid.experiments.sweep.journal import describe_run, key_of
from wattbid.experiments.sweep.searches import SEARCHED, Searches
from wattbid.results.measures import OF_A_RUN, Caption
from wattbid.results.own_captions import own_captions
from wattbid.scenario.settings import Scenario, rules_of

if TYPE_CHECKING:
    from wattbid.results.record import Record

_OF_LYING = {
    "liar_utility": Caption("A liar's utility", "{cent} a day"),
    "honest_utility": Caption("An honest agent's utility", "{cent} a day"),
    "lie_gain": Caption("A liar's gain over all being honest", "{cent} a day"),
    "honest_loss": Caption("An honest agent's loss to lying", "{cent} a day"),
    "ask_ratio": Caption("Liars' asks ÷ true costs"),
    "bid_ratio": Caption("Liars' bids ÷ true values"),
    "kwh_ratio": Caption("Liars' reported kWh ÷ true kWh"),
}
CAPTIONS = OF_A_RUN | _OF_LYING | SEARCHED

_NO_SEARCHES = Searches()
_TWINS_KEPT = 256
_honest_twins: dict[Any, Floats | None] = {}


def measure(
    scenario: Scenario, last_days: int | None, searches: Searches = _NO_SEARCHES
) -> dict[str, float | None]:
    """All are of the last days. Lying is set against the same town and seed with nobody lying."""
    from wattbid.results.summary import measures_of

    record, sums = _watch(scenario, last_days)
    of_run, liars, days = measures_of(record), record.may_lie, _counted_days(scenario, last_days)
    keys = *OF_A_RUN, *own_captions(scenario)
    measures = {key: of_run.get(key) for key in keys} | dict.fromkeys(_OF_LYING)
    measures["days"], utility = days, record.utility / days
    measures["honest_utility"] = _mean(utility, ~liars)
    if liars.any():
        measures["liar_utility"] = _mean(utility, liars)
        honest = _utility_if_honest(scenario.model_copy(update={"strategy": ()}), last_days)
        if honest is not None:
            measures["lie_gain"] = _mean(utility - honest / days, liars)
            measures["honest_loss"] = _mean(honest / days - utility, ~liars)
        for key, (true, reported) in zip(("ask", "bid", "kwh"), sums.T.tolist(), strict=True):
            measures[f"{key}_ratio"] = reported / true if true else None
    return measures | searches.measure(scenario)


def _counted_days(scenario: Scenario, last_days: int | None) -> int:
    return min(last_days or scenario.days, scenario.days)


def _watch(scenario: Scenario, last_days: int | None) -> tuple["Record", Floats]:
    """Of the last days: the record, and the liars' true and reported sums of asks, bids and kWh."""
    from wattbid.model import model_for, record_of, simulation_of, step_once

    model = model_for(scenario)
    dates, simulation = model.times.date, simulation_of(model)
    first_day = scenario.start + timedelta(scenario.days - _counted_days(scenario, last_days))
    while dates[model.steps_done] < first_day:
        step_once(model)
    warmed_up = record_of(model) if model.steps_done else None
    liars, sums = simulation.strategies.may_lie(), np.zeros((2, 3))
    while model.running:
        step_once(model)
        step = simulation.latest
        own, kwh = liars[step.truth.owner], step.truth.kwh
        asks, bids = kwh * (own & step.truth.is_sell), kwh * (own & ~step.truth.is_sell)
        sums += [
            [book.price @ asks, book.price @ bids, book.kwh @ own]
            for book in (step.truth, step.report)
        ]
    return record_of(model).since(warmed_up) if warmed_up else record_of(model), sums


def _utility_if_honest(scenario: Scenario, last_days: int | None) -> Floats | None:
    """Many cells share one honest twin, so a process keeps the latest.

    There is none if the model's class assigns strategies itself.
    """
    classes = type(scenario), *map(type, rules_of(scenario))
    key = classes, key_of(describe_run(scenario, last_days, _NO_SEARCHES))
    if key not in _honest_twins:
        if len(_honest_twins) >= _TWINS_KEPT:
            del _honest_twins[next(iter(_honest_twins))]
        twin, _ = _watch(scenario, last_days)
        _honest_twins[key] = None if twin.may_lie.any() else twin.utility
    return _honest_twins[key]


def _mean(values: Floats, among: Bools) -> float | None:
    return float(values[among].mean()) if among.any() else None
