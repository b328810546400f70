"""From a sweep's runs to means and paired differences, with their intervals."""

import numpy as np
import pandas as pd

from wattbid.experiments.intervals import half_width
from wattbid.experiments.sweep.measures import CAPTIONS
from wattbid.experiments.sweep.plan import Plan

DIFFERENCES = {"difference": "mean", "difference_low": "low", "difference_high": "high"}


def means(runs: pd.DataFrame, plan: Plan) -> pd.DataFrame:
    """A row for each cell and measure. A measure that no seed has is left out."""
    seeds, numbers = (
        len(plan.seeds),
        runs[[name for name in CAPTIONS | plan.own if name in runs and name not in plan.grid]],
    )
    table = _intervals(numbers, seeds)
    if plan.references:
        # Two cells share their seeds, so most of the noise drops out of the difference.
        rows = np.add.outer(np.array(plan.references) * seeds, np.arange(seeds)).ravel()
        paired = _intervals(numbers - numbers.iloc[rows].to_numpy(), seeds)
        table = table.assign(**{name: paired[source] for name, source in DIFFERENCES.items()})
    table = table[table["n"] > 0].rename_axis(["cell", "measure"]).reset_index()
    cells = runs.iloc[table.pop("cell") * seeds][list(plan.grid)].reset_index(drop=True)
    return pd.concat([cells, table], axis=1)


def _intervals(numbers: pd.DataFrame, seeds: int) -> pd.DataFrame:
    """Student's t interval, which needs two seeds."""
    by_cell = numbers.groupby(np.arange(len(numbers)) // seeds)
    parts = {"n": by_cell.count(), "mean": by_cell.mean(), "error": by_cell.sem()}
    table = pd.DataFrame({name: part.stack() for name, part in parts.items()})
    half = half_width(table.pop("error"), table["n"])
    return table.assign(low=table["mean"] - half, high=table["mean"] + half)
