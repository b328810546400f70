"""A sweep from start to end."""

import warnings
from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
from loky import cpu_count

from wattbid._words import count
from wattbid._writing import csv_bytes, write_all
from wattbid.errors import InputError, InputWarning, located
from wattbid.experiments import workers as pools
from wattbid.experiments.incentives.learned.findings import TOLERANCE
from wattbid.experiments.sweep.cluster import run_on_cluster
from wattbid.experiments.sweep.earlier_runs import usable
from wattbid.experiments.sweep.journal import Journal, describe_run, key_of
from wattbid.experiments.sweep.means import means
from wattbid.experiments.sweep.measures import CAPTIONS, measure
from wattbid.experiments.sweep.plan import Plan, make_plan
from wattbid.experiments.sweep.searches import SEARCHED
from wattbid.experiments.workers import Record
from wattbid.readers.files import check_format_version
from wattbid.results.measures import Caption
from wattbid.results.statement import assumption
from wattbid.scenario.loading import read_toml
from wattbid.scenario.settings import cautions_on, currency_of

if TYPE_CHECKING:
    from wattbid.model import MarketModel

_MOST_WORKERS = 1024
_USUAL_MEASURES = "cash_savings", "savings", "local_kwh", "jain_index"
_USUAL_WITH_LIARS = "lie_gain", "honest_loss", "savings", "jain_index"


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class SweepResults:
    """What `sweep` returns.

    Args:
        runs: A row for each run, with its `error` if it failed.
        table: A row for each cell of the grid and each measure: the `mean` over `n` seeds, and its
            95 % interval from `low` to `high`. With `against`, also the paired `difference`, from
            `difference_low` to `difference_high`.
        grid: The settings that were varied.
        measures: Those to show first.
        reused: The number of runs that were read from `folder` instead of being done.
        folder: Where the runs are saved, if anywhere.
        currency: Money is in hundredths of it.
        assumption: A sentence on the local fee.
        against: The grid's values that differences are taken against, if any.
        captions: The label and the unit of each measure that a plug-in adds.
    """

    runs: pd.DataFrame
    table: pd.DataFrame
    grid: tuple[str, ...]
    measures: tuple[str, ...]
    reused: int
    folder: Path | None
    currency: str = "€"
    assumption: str = ""
    against: Mapping[str, Any] = field(default_factory=dict)
    captions: Mapping[str, tuple[str, str]] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"<SweepResults of {len(self.runs)} runs>"


def captions_of(results: SweepResults) -> dict[str, Caption]:
    return CAPTIONS | {key: Caption(*each) for key, each in results.captions.items()}


def sweep(
    source: str | PathLike[str] | Mapping[str, Any],
    /,
    out: str | PathLike[str] | None = None,
    *,
    model: "type[MarketModel] | None" = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], object] | None = None,
    **settings: Any,
) -> SweepResults:
    """Run a grid of settings over several seeds.

    Args:
        source: The path of a sweep file, or a dict of the same form.
        out: A folder to save each run in. Runs that it has already are not done again.
        model: A subclass of `MarketModel` to run in its place. The settings and the grid may
            include its own arguments.
        workers: The number of processes. The default is one for each core.
        scheduler: The address of a Dask scheduler to use instead.
        progress: Called with the runs done and the runs in all.
        **settings: Changes to the scenario of every run, or to the file's `seed`, `seeds`,
            `last_days`, `effort` or `against`. The last is a dict of values from the grid.

    Returns:
        `SweepResults`, with each run's measures and their means.
    """
    if workers is not None and scheduler:
        raise InputError("give either workers or a scheduler, not both.")
    if workers is not None and not (isinstance(workers, int) and 1 <= workers <= _MOST_WORKERS):
        raise InputError(f"must be from 1 to {_MOST_WORKERS}, not {workers!r}.", "workers")
    plan, folder = _read_plan(source, settings, model), None if out is None else Path(out)
    journal = Journal(folder) if folder else None
    towns = [cell.scenario for cell in plan.cells if cell.scenario]
    for caution in dict.fromkeys(caution for town in towns for caution in cautions_on(town)):
        warnings.warn(caution, InputWarning, stacklevel=2)
    rows, scenarios = [], {}
    describe = partial(describe_run, last_days=plan.last_days, searches=plan.searches)
    job = partial(measure, last_days=plan.last_days, searches=plan.searches)
    for cell in plan.cells:
        for seed in plan.seeds:
            key = None
            if cell.scenario:
                scenario = cell.scenario.model_copy(update={"seed": seed})
                scenarios[key := key_of(describe(scenario))] = scenario
            rows.append((cell, seed, key))
    records = {key: saved for key in scenarios if journal and (saved := journal.read(key))}
    records = usable(records, scenarios, plan)
    reused = sum(key in records for *_, key in rows)
    open_ = [key for key in scenarios if key not in records]

    def task(key: str) -> bytes:
        return pools.pack(partial(job, scenarios[key]))

    if scheduler and open_:
        finishing = run_on_cluster(open_, scenarios, job, scheduler)
    else:
        finishing = pools.run_locally(open_, task, workers or cpu_count())
    with closing(finishing):
        for key, record in finishing:
            if journal:
                journal.write(key, describe(scenarios[key]) | record)
            records[key] = record
            if progress:
                progress(len(records), len(scenarios))
    runs = _runs(
        [
            (cell.labels | {"seed": seed}, records[key] if key else {"error": cell.error})
            for cell, seed, key in rows
        ],
        plan,
    )
    if not plan.searches.wanted:
        runs = runs.drop(columns=list(SEARCHED))
    elif unsettled := int((runs["regret_left"] > TOLERANCE).sum()):
        warnings.warn(
            f"{count(unsettled, 'run')} did not converge to an equilibrium: regret_left is above "
            f"{TOLERANCE:g}. The means include those.",
            InputWarning,
            stacklevel=2,
        )
    table = means(runs, plan)
    if folder:
        write_all(folder, {"runs.csv": csv_bytes(runs), "table.csv": csv_bytes(table)})
    usual = _USUAL_WITH_LIARS if runs["lie_gain"].notna().any() else _USUAL_MEASURES
    own = [key for key in plan.own if not key.startswith("baseline_")]
    measures = plan.measures or tuple(name for name in (*usual, *own) if runs[name].notna().any())
    one_fee = len({town.local_fee for town in towns}) == 1
    return SweepResults(
        runs=runs,
        table=table,
        grid=plan.grid,
        measures=measures,
        reused=reused,
        folder=folder,
        currency=towns[0].currency,
        assumption=assumption(towns[0].local_fee, currency_of(towns[0])) * one_fee,
        against=plan.against,
        captions=plan.own,
    )


def _read_plan(
    source: str | PathLike[str] | Mapping[str, Any],
    changes: dict[str, Any],
    model: "type[MarketModel] | None",
) -> Plan:
    if isinstance(source, Mapping):
        stored = dict(source)
        check_format_version(stored.pop("format_version", 1))
        return make_plan(stored, Path(), changes, model)
    with located(source):
        stored = read_toml(Path(source), example="a [grid], such as markets = [2, 3]")
        return make_plan(stored, Path(source).parent, changes, model)


def _runs(rows: list[tuple[dict[str, Any], Record]], plan: Plan) -> pd.DataFrame:
    measured = [record.get("measures", {}) for _, record in rows]
    errors = pd.Series([record.get("error") for _, record in rows], name="error", dtype="string")
    labels = pd.DataFrame([labels for labels, _ in rows])
    # A setting in the grid, such as markets, has its column already.
    names = [name for name in CAPTIONS | plan.own if name not in labels]
    numbers = pd.DataFrame(measured, index=errors.index).reindex(columns=names).astype(float)
    return pd.concat([labels, numbers, errors], axis=1)
