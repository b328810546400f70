"""The prices and limits that a microgrid's controller faces."""

import numpy as np
import pandas as pd

from wattbid._arrays import Floats
from wattbid.agents.control.terms import Terms
from wattbid.scenario.hierarchy import Hierarchy
from wattbid.scenario.town import BATTERY_EFFICIENCY

# How the utility's prices move through the day: hour, and share of the swing.
_PRICE_SHAPE = [0, 4, 8, 13, 19, 24], [-0.4, -0.8, 0.5, -0.7, 1.0, -0.4]


def hours_of(times: pd.DatetimeIndex) -> Floats:
    return np.asarray(times.hour + times.minute / 60)


def terms_at(settings: Hierarchy, hours: Floats, step_hours: float) -> Terms:
    """For steps at these local hours, before anything is committed."""
    swing = 1 + settings.price_swing * np.interp(hours, *_PRICE_SHAPE)
    return Terms(
        buy_price=np.mean(settings.retail_price) * swing,
        sell_price=np.mean(settings.feed_in_price) * swing,
        committed_kwh=np.zeros(len(hours)),
        penalty=settings.deviation_penalty if settings.bundles else 0.0,
        export_kwh=settings.export_kw * step_hours if settings.export_quota == "cap" else np.inf,
        capacity_kwh=settings.storage_kwh,
        step_kwh=settings.storage_kw * step_hours,
        efficiency=BATTERY_EFFICIENCY,
        wear=settings.wear,
    )
