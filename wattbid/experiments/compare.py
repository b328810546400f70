"""One town and one seed under several mechanisms."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from hashlib import sha256
from typing import Any

import pandas as pd

from wattbid._settings import label_of
from wattbid._words import count
from wattbid.errors import located
from wattbid.experiments.choosing import Choice, choose_mechanisms
from wattbid.mechanisms import MECHANISMS
from wattbid.mechanisms.base import Mechanism
from wattbid.mechanisms.common.optimum import best_gains
from wattbid.mechanisms.on_request.reward_game import RewardGame
from wattbid.model import MarketModel, record_of, simulation_of
from wattbid.results.statement import assumption
from wattbid.results.summary import measures_of
from wattbid.scenario.loading import ScenarioSource, load_scenario
from wattbid.scenario.settings import currency_of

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
    progress: Callable[[int, int], object] | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """Run one town with one seed under several mechanisms.

    Args:
        scenario: A built-in scenario's name, the path of a scenario file, or a `Scenario`.
        mechanisms: Names, instances, or dicts of `name` and settings. The default is all that can
            clear a town's markets.
        progress: Called with the steps done and the steps in all.
        **settings: Changes to the scenario. One such as `mechanism.k` goes to every mechanism that
            has it.

    Returns:
        A DataFrame with a row for each mechanism. Its columns are the keys of that run's summary,
        and others such as `gains` and `efficiency`.
    """
    rules = choose_mechanisms(mechanisms, settings)
    chosen = load_scenario(scenario, **settings)
    runs, done = len(rules) + sum(map(_is_event_driven, rules)), itertools.count(1)
    known_optima: dict[bytes, float] = {}

    def steps_of(model: MarketModel) -> Iterator[None]:
        while model.running:
            model.step()
            yield
            if progress:
                progress(next(done), runs * len(model.times))

    rows = {}
    for rule in rules:
        model = MarketModel(chosen, detail=False, mechanism=rule)
        with located(rule.name):
            best = sum(_best_gains_of_step(model, known_optima) for _ in steps_of(model))
        row = _figures(model)
        row["efficiency"] = row["trade_gains"] / best if best else None
        if _is_event_driven(rule):
            periodic = MECHANISMS.create(rule, timing="periodic")
            twin = MarketModel(chosen, detail=False, mechanism=periodic)
            for _ in steps_of(twin):
                pass
            of_twin = _figures(twin)
            row |= {f"periodic_{key}": of_twin[key] for key in ("grid_share", "wait_seconds")}
        rows[label_of(rule)] = row
    table = pd.DataFrame.from_dict(rows, orient="index").drop(columns="mechanism")
    table = table.reindex(columns=list(dict.fromkeys([*_FIRST_COLUMNS, *table.columns])))
    table = table.astype(dict.fromkeys(table.columns[table.isna().any()], float))
    table.attrs["title"] = (
        f"{chosen.name}, {count(chosen.days, 'day')} from {chosen.start}, seed {chosen.seed}"
    )
    table.attrs["assumption"] = assumption(chosen.local_fee, currency_of(chosen))
    return table.rename_axis("mechanism")


def _is_event_driven(rule: Mechanism) -> bool:
    return isinstance(rule, RewardGame) and rule.timing == "event"


def _best_gains_of_step(model: MarketModel, known: dict[bytes, float]) -> float:
    """From the true books of this very run, since each mechanism leaves other charge behind."""
    simulation = simulation_of(model)
    truth, markets = simulation.latest.truth, simulation.markets
    key = sha256(truth.owner.tobytes() + truth.kwh.tobytes() + truth.price.tobytes()).digest()
    if key not in known:
        books = (markets.on_cheapest_paths(book, n) for n, book in enumerate(markets.batch(truth)))
        known[key] = sum(map(best_gains, books))
    return known[key]


def _figures(model: MarketModel) -> dict[str, Any]:
    run = measures_of(record_of(model))
    grid_share = None if (unbilled := run["self_sufficiency"]) is None else 1 - unbilled
    return run | {"balance": run["exchanges_savings"], "grid_share": grid_share}
