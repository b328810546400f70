"""One town and one seed under several mechanisms."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import pandas as pd

from wattbid._progress import Listener, in_part, silent
from wattbid._settings import label_of
from wattbid.errors import located
from wattbid.experiments.best_possible import BestPossible
from wattbid.experiments.choosing import Choice, choose_mechanisms
from wattbid.experiments.incentives.equilibrium import USUAL_MARKET, Asked, in_model_market
from wattbid.experiments.incentives.regret import regrets_in
from wattbid.mechanisms import MECHANISMS
from wattbid.mechanisms.base import Mechanism
from wattbid.mechanisms.keys._shares import needs_keys
from wattbid.mechanisms.on_request.reward_game import RewardGame
from wattbid.model import MarketModel, model_for, record_of, scenario_for, simulation_of, step_once
from wattbid.results.own_captions import own_captions
from wattbid.results.statement import assumption
from wattbid.results.summary import measures_of
from wattbid.scenario.loading import ScenarioSource, load_scenario
from wattbid.scenario.settings import (
    Scenario,
    check_quotes,
    currency_of,
    title_of,
    town_of,
    why_one_quote,
)

_FIRST_COLUMNS = (
    *("local_kwh", "local_price", "seller_price", "gains", "efficiency", "buyer_savings"),
    *("seller_savings", "balance", "line_charges", "losses_kwh", "overloads", "added_overloads"),
    *("jain_index", "grid_share", "wait_seconds", "periodic_grid_share", "periodic_wait_seconds"),
)


def compare(
    scenario: ScenarioSource = "rural3",
    /,
    mechanisms: Sequence[Choice] | None = None,
    *,
    model: type[MarketModel] | None = None,
    regret: bool = False,
    equilibrium: bool = False,
    progress: Callable[[int, int], object] | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """Run one town with one seed under several mechanisms.

    Args:
        scenario: A built-in scenario's name, the path of a scenario file, or a `Scenario`.
        mechanisms: Names, instances, or dicts of `name` and settings. The default is all that can
            clear a town's markets.
        model: A subclass of `MarketModel` to run in its place. Settings may include its own
            arguments.
        regret: Whether to add how much lying pays in this town, as `wattbid.regret` finds it.
        equilibrium: Whether to add the efficiency once all bid strategically, in the default market
            of `wattbid.equilibrium`.
        progress: Called with the work done and the work in all.
        **settings: Changes to the scenario. One such as `mechanism.k` goes to every mechanism that
            has it.

    Returns:
        A DataFrame with a row for each mechanism. Its columns are the keys of that run's summary,
        and others such as `gains` and `efficiency`.
    """
    rules = choose_mechanisms(mechanisms, settings)
    chosen = scenario_for(model, scenario, settings)
    if chosen.quotes > 1 and not mechanisms:
        rules = [rule for rule in rules if not why_one_quote(rule)]
    for rule in rules:
        check_quotes(rule, chosen.quotes)
    if town_of(chosen).key_fault:  # each other run warns of that
        rules = [rule for rule in rules if not needs_keys(rule)] or rules
    runs, done = len(rules) + sum(map(_is_event_driven, rules)), itertools.count(1)
    yardstick, advance = BestPossible(), progress or silent
    parts = iter([in_part(advance, n, 1 + regret + equilibrium) for n in range(3)])
    of_the_runs = next(parts) if regret or equilibrium else advance

    def steps_of(model: MarketModel) -> Iterator[None]:
        while model.running:
            step_once(model)
            yield
            of_the_runs(next(done), runs * len(model.times))

    rows = {}
    for rule in rules:
        town = model_for(load_scenario(chosen, mechanism=rule))
        with located(rule.name):
            best = sum(yardstick.of_latest_step(simulation_of(town)) for _ in steps_of(town))
        row = _figures(town)
        row["efficiency"] = row["trade_gains"] / best if best else None
        if _is_event_driven(rule):
            periodic = MECHANISMS.create(rule, timing="periodic")
            twin = model_for(load_scenario(chosen, mechanism=periodic))
            for _ in steps_of(twin):
                pass
            of_twin = _figures(twin)
            row |= {f"periodic_{key}": of_twin[key] for key in ("grid_share", "wait_seconds")}
        rows[label_of(rule)] = row
    table = pd.DataFrame.from_dict(rows, orient="index").drop(columns="mechanism")
    table = table.reindex(columns=list(dict.fromkeys([*_FIRST_COLUMNS, *table.columns])))
    table = table.astype(dict.fromkeys(table.columns[table.isna().any()], float))
    if regret:
        table = _with_regret(table, chosen, rules, next(parts))
    if equilibrium:
        table = _with_equilibria(table, chosen.seed, rules, next(parts))
    table.attrs["captions"] = {key: tuple(each) for key, each in own_captions(chosen).items()}
    table.attrs["title"] = title_of(chosen)
    table.attrs["assumption"] = assumption(chosen.local_fee, currency_of(chosen))
    return table.rename_axis("mechanism")


def _is_event_driven(rule: Mechanism) -> bool:
    return isinstance(rule, RewardGame) and rule.timing == "event"


def _with_regret(
    table: pd.DataFrame, town: Scenario, rules: list[Mechanism], progress: Listener
) -> pd.DataFrame:
    found = [each.regret for each in regrets_in(town, rules, (), 1, progress)]
    names = {"mean": "regret", "low": "regret_low", "high": "regret_high"}
    return table.join(pd.DataFrame(found, table.index, dtype=float).rename(columns=names))


def _with_equilibria(
    table: pd.DataFrame, seed: int, rules: list[Mechanism], progress: Listener
) -> pd.DataFrame:
    """Efficiency is left empty where no equilibrium was found."""
    found = in_model_market(USUAL_MARKET, rules, Asked(seed=seed, effort=1, searches=1), progress)
    columns = {
        "equilibrium_efficiency": [each.efficiency if each.converged else None for each in found],
        "equilibrium_truthful_efficiency": [each.truthful_efficiency for each in found],
        "epsilon": [each.epsilon for each in found],
    }
    return table.join(pd.DataFrame(columns, table.index, dtype=float))


def _figures(model: MarketModel) -> dict[str, Any]:
    run = measures_of(record_of(model))
    grid_share = None if (unbilled := run["self_sufficiency"]) is None else 1 - unbilled
    return run | {"balance": run["exchanges_savings"], "grid_share": grid_share}
