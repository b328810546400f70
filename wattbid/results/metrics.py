"""Figures of merit."""

import numpy as np
from numpy.typing import ArrayLike

from wattbid._arrays import NEGLIGIBLE_KWH, Floats
from wattbid.results.accounts import Amounts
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
        "losses_kwh": kwh[Flow.LINE_LOSS] + kwh[Flow.BATTERY_LOSS],
        "stored_kwh": kwh[Flow.CHARGE] - kwh[Flow.DISCHARGE],
    }


def mean_price(totals: Amounts, flow: Flow) -> Floats:
    """Money per kWh of one flow, and NaN where nothing flowed."""
    kwh = totals.kwh[flow]
    price: Floats = totals.money[flow] / np.where(kwh >= NEGLIGIBLE_KWH, kwh, np.nan)
    return price
