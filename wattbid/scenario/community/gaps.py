"""Filling the gaps in a series, and saying what was made up."""

from collections.abc import Iterator
from datetime import date, timedelta
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pandas as pd

from wattbid._arrays import Floats
from wattbid._words import count, listed
from wattbid.errors import InputError
from wattbid.readers.meters.series import MeterSeries, edges_of, span_of, with_values
from wattbid.readers.meters.stamps import DAY, Seconds
from wattbid.scenario.community.resampling import resampled
from wattbid.scenario.community.settings import PRICES
from wattbid.scenario.community.sources import Source
from wattbid.scenario.town import midnight


class Gaps(NamedTuple):
    """When each filled interval of a series begins and ends, and what it was given."""

    file: str
    role: str
    fill: float | str | None
    starts: Seconds
    ends: Seconds
    values: Floats


class Filled(NamedTuple):
    """A series in some steps, as energy or as a mean price, and the energy that was made up."""

    values: Floats
    estimated_kwh: Floats | None
    gaps: Gaps


def filled(source: Source, steps: Seconds) -> Filled:
    """`steps` are edges. Where they reach beyond the series, that is a gap too."""
    series, fill = _reaching(source.series, steps), source.entry.fill
    values, missing, edges = series.values, np.isnan(series.values), edges_of(series)
    if missing.any():
        values = (
            np.where(missing, fill, values) if isinstance(fill, float) else _from_neighbours(series)
        )
    missing &= (edges[1:] > steps[0]) & (edges[:-1] < steps[-1])
    made = values[missing]
    gaps = Gaps(source.label, source.role, fill, edges[:-1][missing], edges[1:][missing], made)
    if source.role in PRICES:
        weights = np.diff(edges) / (steps[1] - steps[0])
        return Filled(resampled(edges, values * weights, steps), None, gaps)
    estimated = resampled(edges, abs(values) * missing, steps) if len(made) else None
    return Filled(resampled(edges, values, steps), estimated, gaps)


def _reaching(series: MeterSeries, steps: Seconds) -> MeterSeries:
    span, (begins, ends) = span_of(series), edges_of(series)[[0, -1]]
    before, after = (
        max(-(-lack // span.step), 0) for lack in (begins - steps[0], steps[-1] - ends)
    )
    if not before + after:
        return series
    values = np.pad(series.values, (before, after), constant_values=np.nan)
    return with_values(series, values, span.first - int(before) * span.step)


def told(gaps: list[Gaps], start: date, days: int, timezone: str) -> Iterator[str]:
    """A sentence for each file that has gaps within the run."""
    first, end = (midnight(start + timedelta(n), timezone).timestamp() for n in (0, days))
    for (file, is_price, fill), group in groupby(
        gaps, lambda g: (g.file, g.role in PRICES, g.fill)
    ):
        own = list(group)
        made = np.concatenate([g.values[(g.ends > first) & (g.starts < end)] for g in own])
        if not len(made):
            continue
        how = (
            f"with the fill of {fill:g}"
            if isinstance(fill, float)
            else "from the values nearby or the nearest day"
        )
        what = (
            "prices"
            if is_price
            else f"{abs(made).sum():,.3f} kWh" + " for each kW" * (own[0].role == "pv")
        )
        advice = ""
        if not is_price and fill is None:
            advice = (
                ' If a blank means 0, set blanks = "zero", and if an absent row does, fill = 0.'
            )
        intervals = count(len(made), "missing interval")
        yield f"{file}: for {intervals} of this run, {what} were made up {how}.{advice}"


def check_prices(gaps: Gaps, start: date, days: int, timezone: str) -> None:
    """A day's prices cannot be guessed from another's."""
    if gaps.fill is not None or (gaps.ends - gaps.starts).sum() < DAY - 3600:
        return
    dates = [start + timedelta(n) for n in range(days + 1)]
    edges = np.array([midnight(day, timezone).timestamp() for day in dates])
    so_far = np.append(0, (gaps.ends - gaps.starts).cumsum())
    moments = np.column_stack([gaps.starts, gaps.ends]).ravel()
    lacking = np.diff(np.interp(edges, moments, so_far.repeat(2)[1:-1]))
    if len(blank := np.flatnonzero(lacking >= np.diff(edges))):
        stretches = np.split(blank, np.flatnonzero(np.diff(blank) > 1) + 1)
        named = (str(dates[own[0]]) + f" to {dates[own[-1]]}" * (len(own) > 1) for own in stretches)
        raise InputError(
            f"{gaps.file} has no price at all on {listed(named, 5)}. Choose other days with start "
            f'and days, or say in [{gaps.role}] how to fill them: fill = "copy" takes the nearest '
            "day's prices, and a number is a price in the file's unit."
        )


def _from_neighbours(series: MeterSeries) -> Floats:
    """Gaps of up to an hour are bridged in a straight line.

    Longer ones take the same time of the latest day that has it, or else of the next.
    """
    values, missing = series.values, np.isnan(series.values)
    places = np.arange(len(values))
    bridged = np.interp(places, places[~missing], values[~missing])
    gap = np.cumsum(~missing)
    step = span_of(series).step
    long = missing & (np.bincount(gap[missing], minlength=gap[-1] + 1)[gap] * step > 3600)
    by_time = pd.Series(values).groupby(places % max(DAY // step, 1))
    like = by_time.ffill().fillna(by_time.bfill()).to_numpy()
    return np.where(long & ~np.isnan(like), like, bridged)
