"""Making a series from others: moved to another date, or several added."""

from datetime import UTC, date, tzinfo

import numpy as np
import pandas as pd

from wattbid.errors import InputError
from wattbid.readers.meters.series import MeterSeries, span_of, with_values, zone_of_clock


def moved(series: MeterSeries, to: date, zone: tzinfo | None) -> tuple[MeterSeries, int]:
    """By whole days, so that 18:00 stays 18:00. Also how many intervals met another on the way.

    The clocks change on other dates in another year. An hour that has no place there joins its
    neighbour, so no energy is lost, and one that is left without a value is missing.
    """
    span, zone = span_of(series), zone or zone_of_clock(series) or UTC
    starts = span.first + span.step * np.arange(len(series.values))
    local = pd.to_datetime(starts, unit="s", utc=True).tz_convert(zone).tz_localize(None)
    local += pd.Timestamp(to) - local[0].normalize()
    again = local.duplicated()
    target = local.tz_localize(zone, ambiguous=~again, nonexistent=pd.Timedelta(hours=1))
    seconds = target.to_numpy("datetime64[s]").astype(np.int64)
    if 3600 % span.step:  # too long to follow the clock
        return with_values(series, series.values, int(seconds[0])), 0
    places, known = (seconds - seconds.min()) // span.step, ~np.isnan(series.values)
    size = int(places.max()) + 1
    sums, counts = (np.bincount(places[known], each, size) for each in (series.values[known], None))
    values = sums if series.unit == "kWh" else sums / np.maximum(counts, 1)
    met = int((counts > 1).sum())
    return with_values(series, np.where(counts > 0, values, np.nan), int(seconds.min())), met


def added(parts: list[MeterSeries]) -> MeterSeries:
    """Tariff columns take turns, so energy is missing only where all are. A price needs all."""
    spans, first = [span_of(part) for part in parts], parts[0]
    start, step = min(span.first for span in spans), spans[0].step
    for part, span in zip(parts, spans, strict=True):
        if span.step != step or (span.first - start) % step or part.unit != first.unit:
            raise InputError(
                f"{first.name!r} and {part.name!r} cannot be added, since their intervals or units "
                "differ. Set step or unit."
            )
    table = np.full((len(parts), (max(span.end for span in spans) - start) // step), np.nan)
    for row, part, span in zip(table, parts, spans, strict=True):
        row[(span.first - start) // step : (span.end - start) // step] = part.values
    missing = np.isnan(table).all(axis=0) if first.unit == "kWh" else np.isnan(table).any(axis=0)
    values = np.where(missing, np.nan, np.nansum(table, axis=0))
    return with_values(first, values, start, " + ".join(part.name for part in parts))
