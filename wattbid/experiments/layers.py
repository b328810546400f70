"""What each layer of the hierarchy adds."""

from collections.abc import Callable, Mapping
from datetime import date, timedelta
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import pandas as pd

from wattbid._words import count
from wattbid.errors import InputError
from wattbid.experiments.choosing import choose_hierarchy, first_days
from wattbid.experiments.intervals import half_width
from wattbid.experiments.sweep.measures import measure
from wattbid.experiments.workers import in_parallel
from wattbid.results.statement import assumption
from wattbid.scenario.hierarchy import Hierarchy
from wattbid.scenario.loading import ScenarioSource, load_scenario
from wattbid.scenario.settings import Scenario, currency_of, town_of

# Each layer's setting, and the value that switches it off.
_OFF = {
    "mechanism": "grid-only",
    "requests": None,
    "commitment": None,
    "bundles": None,
    "export_auction": None,
    "controller": "idle",
    "flexible_share": 0,
    "flexible": (),
}
# Each can take over the other's trades, so that leaving out one of them shows little.
_PAIR = "mechanism", "requests"
# What is saved with every layer off, and the summary's key for each part.
_BEFORE_ANY_LAYER = {"tariff": "tariff_savings", "netting": "netting_savings"}
_MOST_SEEDS = 100

type _Changes = Mapping[str, Any]


class _Trial(NamedTuple):
    """`way` is alone or last."""

    layer: str
    season: str
    way: str
    seed: int
    with_it: Scenario
    without: Scenario


def compare_layers(
    scenario: ScenarioSource = "hierarchy",
    /,
    *,
    seeds: int = 3,
    progress: Callable[[int, int], object] | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """Find what each layer of the hierarchy adds to the savings that one meter brings anyway.

    Each seed runs `days` days in each season, from the 15th of January, April, July and October.
    Each further seed takes the days that follow, so that the weather varies with it.

    Args:
        scenario: "hierarchy", or a file or `Scenario` based on it.
        seeds: How many, counting up from the scenario's `seed`.
        progress: Called with the runs done and the runs in all.
        **settings: Changes to the scenario. A `start` takes the place of the four seasons.

    Returns:
        A DataFrame with a row for each `layer` and `season`, in hundredths a day. `alone` is what
        the layer adds to no layers, and `last` what it adds to all the others. Each `_error` is
        half a 95 % interval over the seeds. The rows "tariff" and "netting" are what is saved with
        every layer off. The spot market and the requests also have a row as a pair.
    """
    if type(seeds) is not int or not 1 <= seeds <= _MOST_SEEDS:
        raise InputError(f"must be from 1 to {_MOST_SEEDS}, not {seeds!r}.", "seeds")
    full = choose_hierarchy(scenario, settings)
    starts = first_days(full, "start" in settings, 15)
    _check_dates(full, max(starts.values()), seeds)
    trials = []
    for (layer, way), (on, off) in _contrasts(full).items():
        for (season, start), number in product(starts.items(), range(seeds)):
            when = {"start": start + timedelta(number * full.days), "seed": full.seed + number}
            towns = (load_scenario(full, **when, **changes) for changes in (on, off))
            trials.append(_Trial(layer, season, way, number, *towns))
    measures = _measured(
        [town for each in trials for town in (each.with_it, each.without)], progress
    )
    table = _means(pd.DataFrame(trials).assign(added=[_added(each, measures) for each in trials]))
    table.attrs["title"] = f"{count(seeds, 'seed')} of {count(full.days, 'day')} each"
    table.attrs["assumption"] = assumption(full.local_fee, currency_of(full))
    table.attrs["currency"] = full.currency
    return table


def _contrasts(full: Hierarchy) -> dict[tuple[str, str], tuple[_Changes, _Changes]]:
    """For each layer and way of adding it, the changes that give the town with it and without."""
    bare = load_scenario(full, **_OFF)
    layers = {
        key: ({key: own}, {key: off})
        for key, off in _OFF.items()
        if (own := getattr(full, key)) != getattr(bare, key)
    }
    if full.flexible:  # which takes its place
        layers.pop("flexible_share", None)
        layers["flexible"] = {"flexible": full.flexible}, {"flexible": (), "flexible_share": 0}
    if all(key in layers for key in _PAIR):
        layers[" + ".join(_PAIR)] = (
            {key: getattr(full, key) for key in _PAIR},
            {key: _OFF[key] for key in _PAIR},
        )
    layers["export_quota"] = {"export_quota": "chosen"}, {"export_quota": "cap"}
    contrasts: dict[tuple[str, str], tuple[_Changes, _Changes]] = {
        (part, "alone"): (_OFF, _OFF) for part in _BEFORE_ANY_LAYER
    }
    for layer, (on, off) in layers.items():
        contrasts[layer, "alone"] = _OFF | on, _OFF | off
        contrasts[layer, "last"] = on, off
    return contrasts | {("all layers", "alone"): ({}, _OFF)}


def _check_dates(full: Hierarchy, start: date, seeds: int) -> None:
    try:
        town_of(full).prosumers.profiles.steps_of(start, seeds * full.days)
    except InputError as error:
        raise InputError(f"the seeds' days follow each other, and {error.message}") from None


def _measured(
    towns: list[Scenario], progress: Callable[[int, int], object] | None
) -> dict[str, dict[str, Any]]:
    """Many contrasts share a run, and each is done once."""
    distinct = {repr(town): town for town in towns}
    jobs = [partial(measure, town, None) for town in distinct.values()]
    return dict(zip(distinct, in_parallel(jobs, progress), strict=True))


def _added(trial: _Trial, measures: dict[str, dict[str, Any]]) -> float:
    """A chosen quota lifts the baseline's cap too, so it is the two costs that are compared."""
    on, off = measures[repr(trial.with_it)], measures[repr(trial.without)]
    if trial.layer in _BEFORE_ANY_LAYER:
        return float(on[_BEFORE_ANY_LAYER[trial.layer]]) / trial.with_it.days
    less = on["savings"] - on["baseline_bill"] - off["savings"] + off["baseline_bill"]
    less += on["flexibility_savings"] - on["flexibility_cash_savings"]
    less -= off["flexibility_savings"] - off["flexibility_cash_savings"]
    return float(less) / trial.with_it.days


def _means(runs: pd.DataFrame) -> pd.DataFrame:
    if runs["season"].nunique() > 1:
        year = runs.groupby(["layer", "way", "seed"], sort=False)["added"].mean().reset_index()
        runs = pd.concat([runs, year.assign(season="mean")])
    table: dict[str, pd.Series[float]] = {}
    for way in "alone", "last":
        groups = runs[runs["way"] == way].groupby(["layer", "season"], sort=False)["added"]
        table |= {way: groups.mean(), f"{way}_error": half_width(groups.sem(), groups.count())}
    order = pd.MultiIndex.from_product([runs[key].unique() for key in ("layer", "season")])
    return pd.DataFrame(table).reindex(order).rename_axis(["layer", "season"])
