"""Readings of a counter: telling them from amounts, and what was used between them."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from wattbid._arrays import Bools, Floats
from wattbid.readers.meters.stamps import DAY, Seconds
from wattbid.readers.meters.units import Unit

_FEWEST_RISING = 20
_LONGEST_FAULT = 3000  # readings
_LEAP_KWH = 100


def evidence(times: Seconds, values: Floats) -> Literal["counter", "unclear", "constant", "none"]:
    """Amounts fall about as often as they rise. A counter hardly ever does."""
    times, values = times[known := ~np.isnan(values)], values[known]
    changes = np.diff(values)
    rises, falls = int((changes > 0).sum()), int((changes < 0).sum())
    if not rises + falls:
        return "constant" if len(values) > 1 and values[0] > 0 else "none"
    if not falls and rises >= 3 and len(changes) >= _FEWEST_RISING:
        return "counter"
    later = max(len(values) // 10, 2)
    climbs = len(values) > _FEWEST_RISING and (values[later:] > values[:-later]).mean() >= 0.95
    if climbs and towers(values, 300):  # however much it jitters
        return "counter"
    # A logger that cannot reach its meter writes 0.
    moves = np.diff(values[values != 0])
    if not (moves > 0).any() or (moves > 0).sum() < 3 * (moves < 0).sum():
        return "none"
    stray = strays(values)
    changes = np.diff(values[~stray])
    rises, resets = int((changes > 0).sum()), int((changes < 0).sum())
    mostly_sound = np.count_nonzero(stray & (values != 0)) <= max(len(values) // 8, 1)
    if (
        mostly_sound
        and rises
        and rises >= 8 * resets
        and towers(values[~stray], 50 if rises > 4 else 500)
    ):
        return "counter"
    if mostly_sound and not resets and rises >= _FEWEST_RISING - 3:
        return "counter"
    at = times[~stray][1:][changes < 0]
    resets_daily = (
        resets
        and rises >= 6 * resets
        and (abs((at - at[0] + DAY // 2) % DAY - DAY // 2) <= 3600).all()
        and (resets > 1 or rises > 9)
    )
    rising = rises >= _FEWEST_RISING and rises >= 9 * falls
    return (
        "unclear"
        if mostly_sound and (rising or (resets_daily and len(values) > _FEWEST_RISING))
        else "none"
    )


def leads_up_to(amounts: Floats, counter: Floats) -> bool:
    """Whether each amount is what the counter rose by up to its row, and not from there on."""
    if len(counter) < 8 or np.isnan(counter).any():
        return False
    if counter[0] > counter[-1]:  # the newest row comes first
        amounts, counter = amounts[::-1], counter[::-1]
    rises = np.diff(counter)
    if rises.min() < 0 or not rises.any():
        return False

    def misfit(own: Floats) -> float:
        """Of their shapes, since the units may differ."""
        own = np.nan_to_num(own)
        return float(abs(own / own.sum() - rises / rises.sum()).sum()) if own.sum() > 0 else 2

    before, after = misfit(amounts[1:]), misfit(amounts[:-1])
    begins_blank = np.isnan(amounts[0]) and not np.isnan(amounts[1:]).any()
    return before < 0.2 and (after > 2 * before + 0.05 or bool(begins_blank and after > before))


def towers(values: Floats, factor: float) -> bool:
    """Whether the values stand far above what they change by."""
    changes = np.diff(values)
    return bool(
        (changes > 0).any() and np.median(values) > factor * np.median(changes[changes > 0])
    )


def strays(values: Floats) -> Bools:
    """Readings that leave the counter's course and come back to it."""
    changes, stray = np.diff(values), np.zeros(len(values), dtype=bool)
    usual = 3 * np.median(changes[changes > 0]) if (changes > 0).any() else 0
    for low in (np.flatnonzero(changes < 0) + 1).tolist():
        if stray[low] or stray[low - 1]:
            continue
        high, fall = low - 1, -changes[low - 1]
        after, before = (
            values[low : low + _LONGEST_FAULT],
            values[max(high - _LONGEST_FAULT, 0) : low][::-1],
        )
        dip, spike = int((after >= values[high]).argmax()), int((before <= values[low]).argmax())
        # After a reset the counter climbs back by ordinary steps, and not in one leap.
        is_dip = dip and (fall <= usual or changes[low + dip - 1] >= fall / 2)
        is_spike = spike and changes[high - spike] >= fall / 2
        if is_dip and (not is_spike or dip <= spike):
            stray[low : low + dip] = True
        elif is_spike:
            stray[low - spike : low] = True
    return stray


def used(
    times: Seconds, values: Floats, unit: Unit, say: Callable[..., None]
) -> tuple[Seconds, Floats]:
    """The times of the sound readings, and what was used up to each."""
    if (stray := strays(values)).any():
        say("Stray readings of the counter, left out", int(stray.sum()))
        times, values = times[~stray], values[~stray]
    changes = np.diff(values)
    rates = changes / np.diff(times)
    usual = np.median(rates[rates > 0]) if (rates > 0).any() else 0
    leaps = (
        (rates > 1000 * usual) & (changes > values[1:] / 2) & (changes * unit.factor > _LEAP_KWH)
    )
    if leaps.any():
        say("Leaps of the counter, taken as a new meter with no use", int(leaps.sum()))
        changes[leaps] = 0
    if (falls := changes < 0).any():
        say("Times that the counter falls, taken as resets", int(falls.sum()))
        # If it begins anew at 0, what it shows was used since. A new meter may begin anywhere.
        anew = (values[1:] <= 3 * changes.max()) & (values[1:] >= 0)
        changes = np.where(falls, values[1:] * anew, changes)
    return times, np.append(0, changes.cumsum())
