"""What planning gains, against the most that it could gain, and whether any owner loses by it."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd

from wattbid._arrays import Floats, Ints
from wattbid._words import count, listed
from wattbid.errors import InputError, InputWarning
from wattbid.experiments.choosing import first_days, refuse_own_devices
from wattbid.experiments.flexibility.foresight import Levels, Pool, least_cost
from wattbid.experiments.flexibility.windows import owners_in, run_in, with_idle
from wattbid.experiments.workers import in_parallel
from wattbid.market.billing import charges_in
from wattbid.market.flexibility.stores import Stores
from wattbid.model import MarketModel, simulation_of
from wattbid.results.savings import NOTICEABLE
from wattbid.results.statement import assumption
from wattbid.scenario.devices import DEVICE_KINDS
from wattbid.scenario.loading import ScenarioSource, load_scenario
from wattbid.scenario.settings import (
    Scenario,
    branches_of,
    cautions_on,
    currency_of,
    town_of,
)

_ALONE, _POOL = "grid-only", "uniform"
_FIRST_OF_A_SEASON, _USUAL_DAYS = 8, 7
# What the linear programme does not know, with the value that switches it off.
_LEFT_OUT = {"strategy": (), "absences": (), "vat": 0, "export_credit_cap": None, "charges": ()}


def compare_plans(
    scenario: ScenarioSource = "rural3",
    /,
    *,
    owners: bool = False,
    progress: Callable[[int, int], object] | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """Set what the devices gain by planning against a linear programme with perfect foresight.

    A gain is the fall in all bills from the same town with idle batteries, and with cars and heat
    pumps unplanned. A built-in town runs from the 8th of January, April, July and October.

    Args:
        scenario: A built-in scenario's name, the path of a scenario file, or a `Scenario`. If its
            `flexible` is empty, all its devices plan.
        owners: Whether to find each owner's own gain too, which takes a run for each.
        progress: Called with the runs done and the runs in all.
        **settings: Changes to the scenario. A `start` takes the place of the four seasons, and
            `days` is 7 in a built-in town unless it is given.

    Returns:
        A DataFrame with a row for each `mechanism` and `season`, with money in hundredths. `gain`
        is that of the plans, and `simple_gain` that of batteries under the rule that needs no plan.
        Under `grid-only` and `uniform`, `best_gain` is the programme's, and `share` the part of it
        that the plans reach. `resale_gain` is the part of `gain` that comes from reselling: what
        `grid_charging` adds with that mechanism, beyond what it adds with no market.
        With `owners`, `losers` counts those who pay more than if only their
        own devices were idle, and `least_gain` is that of the `worst_off`.
    """
    chosen = _prepared(load_scenario(scenario, **settings), "days" in settings)
    refuse_own_devices(chosen)
    starts = first_days(chosen, "start" in settings, _FIRST_OF_A_SEASON)
    rules = {_ALONE: _ALONE, _POOL: _POOL, chosen.mechanism.name: chosen.mechanism}
    cases = {
        (name, season): load_scenario(chosen, mechanism=rule, start=start)
        for name, rule in rules.items()
        for season, start in starts.items()
    }
    turns = {case: list(_turns(town)) if owners else [] for case, town in cases.items()}
    jobs: list[Callable[[], Any]] = [partial(_gains, town) for town in cases.values()]
    jobs += [partial(_cost, with_idle(cases[case], turn)) for case in cases for turn in turns[case]]
    found = iter(in_parallel(jobs, progress))
    planned, rows = [next(found) for _ in cases], []
    ids = town_of(chosen).ids
    for case, (row, cost) in zip(cases, planned, strict=True):
        gains: dict[str, float] = {}
        for turn, idle in zip(turns[case], found, strict=False):
            gains |= {ids[home]: idle[home] - cost[home] for home in turn}
        rows.append(row | (_of_owners(gains) if owners else {}))
    table = pd.DataFrame(
        rows, pd.MultiIndex.from_tuples(list(cases), names=["mechanism", "season"])
    )
    alone = table["resale_gain"].loc[_ALONE].to_numpy()
    table["resale_gain"] -= np.tile(alone, len(rules))
    table.attrs["title"] = (
        f"{listed(chosen.flexible).replace('-', ' ')}, over {count(chosen.days, 'day')}"
    )
    table.attrs["assumption"] = assumption(chosen.local_fee, currency_of(chosen))
    table.attrs["currency"] = chosen.currency
    return table


def _prepared(given: Scenario, has_days: bool) -> Scenario:
    if branches_of(given):
        raise InputError("the linear programme knows no controllers. Choose rural3 for this town.")
    off = {key: value for key, value in _LEFT_OUT.items() if getattr(given, key, value) != value}
    cautions = [f"{key} is left out, since the linear programme does not know it." for key in off]
    for caution in *cautions_on(given), *cautions:
        warnings.warn(caution, InputWarning, stacklevel=3)
    one_day = given.days == 1 and not has_days and "days" not in given.always_stored
    changes = {
        "flexible": given.flexible or DEVICE_KINDS,
        "days": _USUAL_DAYS if one_day else given.days,
    }
    if not len(owners_in(chosen := load_scenario(given, **off, **changes))):
        raise InputError(f"this town has no {listed(chosen.flexible)} that could plan.")
    return chosen


def _gains(scenario: Scenario) -> tuple[dict[str, float], Floats]:
    """A row of the table, and each account's cost. What `flexible` leaves out runs as usual."""
    planned, simple = run_in(scenario), _cost(load_scenario(scenario, flexible=())).sum()
    plans_batteries = "batteries" in scenario.flexible
    idle = _cost(with_idle(scenario, owners_in(scenario))).sum()
    gain, best = idle - planned.cost.sum(), np.nan
    simulation = simulation_of(planned.model)
    town, rule = simulation.town, scenario.mechanism.name
    # Batteries that follow the simple rule have no place in the programme.
    if rule in (_ALONE, _POOL) and (plans_batteries or not town.prosumers.battery_kwh.any()):
        stores = Stores.of(town.prosumers, scenario.flexible, scenario.grid_charging)
        charges = charges_in(scenario)
        charge = charges.fee - charges.premium if rule == _POOL else None
        without, none = stores.among(slice(0)), Levels(np.zeros(0), np.zeros(0))
        best = planned.stored.sum()
        for members, hub in zip(simulation.markets.members, simulation.markets.hubs, strict=True):
            pool = Pool(members, hub.rate, hub.fee)
            best += least_cost(town, without, none, planned.steps, pool, charge)
            best -= least_cost(town, stores, planned.levels, planned.steps, pool, charge)
    share = gain / best if best >= NOTICEABLE else np.nan
    row = {"gain": gain, "simple_gain": idle - simple, "best_gain": best, "share": share}
    # So far it includes what the homes gain by storing the grid's energy for themselves.
    row["resale_gain"] = 0.0
    if plans_batteries and scenario.grid_charging:
        barred = _cost(load_scenario(scenario, grid_charging=False))
        row["resale_gain"] = barred.sum() - planned.cost.sum()
    return row, planned.cost


def _cost(scenario: Scenario) -> Floats:
    return run_in(scenario).cost


def _turns(scenario: Scenario) -> Iterator[Ints]:
    """Owners who do not affect each other can be idle in the same run."""
    homes, rule = owners_in(scenario), scenario.mechanism
    if rule.name == _ALONE:
        yield homes
        return
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        market = MarketModel(scenario, detail=False).clustering.labels[homes]
    market *= "line_limits" not in rule.honours
    for turn in zip_longest(*(homes[market == each] for each in np.unique(market))):
        yield np.array([home for home in turn if home is not None])


def _of_owners(gains: dict[str, float]) -> dict[str, Any]:
    worst = min(gains, key=gains.__getitem__)
    losers = sum(gain <= -NOTICEABLE for gain in gains.values())
    return {"owners": len(gains), "losers": losers, "worst_off": worst, "least_gain": gains[worst]}
