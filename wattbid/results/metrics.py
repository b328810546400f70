"""Figures of merit."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from wattbid._arrays import Floats, per_kwh
from wattbid.results.accounts import Amounts, LedgerTotals
from wattbid.results.flows import Flow


def jain_index(amounts: ArrayLike) -> float | None:
    """From 1/n if one of n gets everything to 1 if all get the same; None if all get nothing."""
    values = np.asarray(amounts, dtype=float)
    squares = np.square(values).sum()
    return float(values.sum() ** 2 / (len(values) * squares)) if squares else None


def energy_columns(totals: Amounts) -> dict[str, Floats]:
    """The terms of the energy balance, for each step or participant of a ledger's totals."""
    kwh = totals.kwh
    return {
        "load_kwh": kwh[Flow.LOAD],
        "renewable_kwh": kwh[Flow.RENEWABLE],
        "dispatched_kwh": kwh[Flow.DISPATCH],
        "curtailed_kwh": kwh[Flow.CURTAILED],
        "unserved_kwh": kwh[Flow.UNSERVED],
        "grid_import_kwh": kwh[Flow.IMPORT],
        "grid_export_kwh": kwh[Flow.EXPORT],
        "losses_kwh": kwh[Flow.LINE_LOSS] + kwh[Flow.BATTERY_LOSS] + kwh[Flow.HEAT_LOSS],
        "stored_kwh": kwh[Flow.CHARGE] - kwh[Flow.DISCHARGE],
    }


def physical_draw(ledger: LedgerTotals) -> Floats:
    """For each step, what the town uses and stores less what it makes, whoever is billed for it."""
    draw: Floats = 0.0 - ledger.accounts.kinds.toward("real") @ ledger.by_step().kwh
    return draw


def baseline_draw(by_step: Mapping[str, Floats], case: str = "baseline_") -> Floats:
    """The same with no market. One home's export meets another's import on the way."""
    return by_step[f"{case}grid_import_kwh"] - by_step[f"{case}grid_export_kwh"]


def substation_draws(ledger: LedgerTotals, by_step: Mapping[str, Floats]) -> dict[str, Floats]:
    """By the cases' prefixes: with the market, without, and with no device planning either."""
    unplanned = "unplanned_" if "unplanned_grid_import_kwh" in by_step else "baseline_"
    return {
        "": physical_draw(ledger),
        "baseline_": baseline_draw(by_step),
        "unplanned_": baseline_draw(by_step, unplanned),
    }


def substation_columns(ledger: LedgerTotals, by_step: Mapping[str, Floats]) -> dict[str, Floats]:
    draw = physical_draw(ledger)
    return {
        "substation_import_kwh": np.maximum(draw, 0),
        "baseline_substation_import_kwh": np.maximum(baseline_draw(by_step), 0),
        # Without the generators, the town would have exported this much less.
        "fuel_export_kwh": np.clip(-draw, 0, ledger.by_step().kwh[Flow.DISPATCH]),
    }


def mean_price(totals: Amounts, flow: Flow) -> Floats:
    """Money per kWh of one flow, and NaN where nothing flowed."""
    return per_kwh(totals.money[flow], totals.kwh[flow])
