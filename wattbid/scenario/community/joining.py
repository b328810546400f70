"""One meter's files, such as its months, as one series."""

import numpy as np

from wattbid._arrays import Floats
from wattbid._words import count
from wattbid.errors import InputError
from wattbid.readers.meters.options import MOST_VALUES
from wattbid.readers.meters.series import MeterSeries, edges_of, span_of, with_values
from wattbid.readers.meters.stamps import Seconds
from wattbid.readers.meters.units import unit_named


def joined(parts: list[tuple[str, MeterSeries]], are_meters: bool, notes: list[str]) -> MeterSeries:
    """From files' names and series. Where they overlap, the one that begins later counts."""
    parts = sorted(parts, key=lambda part: span_of(part[1]).first)
    edges, finest = [edges_of(series) for _, series in parts], _finest(parts)
    first, last = int(edges[0][0]), max(int(own[-1]) for own in edges)
    step = int(np.gcd.reduce([np.gcd.reduce(own - first) for own in edges]))
    if (size := (last - first) // step) > min(MOST_VALUES, 1000 * sum(map(len, edges))):
        raise InputError(
            f"{parts[0][0]} and {parts[-1][0]} cannot be joined, since they lie far apart or their "
            "intervals do not fit together. Check their dates, or set step."
        )
    values, owner = np.full(size, np.nan), np.zeros(size, dtype=np.intp)
    for number, ((name, series), own) in enumerate(zip(parts, edges, strict=True)):
        places = slice((own[0] - first) // step, (own[-1] - first) // step)
        later = _split(series, own, step) * _in_unit_of(series, finest)
        if (both := ~np.isnan(later) & ~np.isnan(values[places])).any():
            other = int(owner[places][both][0])
            differing = int(np.count_nonzero(~np.isclose(later[both], values[places][both])))
            if are_meters and 4 * differing > both.sum():
                _check_one_meter(parts[other], parts[number], int(both.sum()) * step)
            notes.append(
                f"{parts[other][0]} and {name} overlap in {count(int(both.sum()), 'interval')} of "
                f"{series.name!r}, and differ in {differing:,}. Each counts once, and is taken "
                f"from {name}, since the later file counts."
            )
        values[places] = np.where(np.isnan(later), values[places], later)
        owner[places][~np.isnan(later)] = number
    return with_values(finest, values, first, step=step)


def _finest(parts: list[tuple[str, MeterSeries]]) -> MeterSeries:
    return min((series for _, series in parts), key=lambda series: span_of(series).step)


def _split(series: MeterSeries, edges: Seconds, step: int) -> Floats:
    """Energy is spread evenly, and a price holds throughout its interval."""
    pieces = np.diff(edges) // step
    return np.repeat(series.values / pieces if series.unit == "kWh" else series.values, pieces)


def _in_unit_of(series: MeterSeries, other: MeterSeries) -> float:
    own, wanted = unit_named(series.unit), unit_named(other.unit)
    return own.factor / wanted.factor if own and wanted else 1


def _check_one_meter(
    earlier: tuple[str, MeterSeries], later: tuple[str, MeterSeries], overlap: int
) -> None:
    """For series that differ in their `overlap`, in seconds. A correction covers only a part."""
    shorter, longer = sorted(
        np.count_nonzero(~np.isnan(series.values)) * span_of(series).step
        for _, series in (earlier, later)
    )
    named_alike = earlier[1].name == later[1].name
    if overlap >= 0.9 * longer or (not named_alike and 2 * overlap > shorter):
        both = " and ".join(f"{series.name!r} in {name}" for name, series in (earlier, later))
        raise InputError(
            f"{both} have different values for the same time, so they are not joined as one "
            "meter's files. If one replaces the other, leave that out. If they are two meters, "
            "give each a participant of its own."
        )
