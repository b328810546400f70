"""Telling a real gain from luck and rounding."""

from collections.abc import Sequence
from math import log
from typing import NamedTuple

import numpy as np

from wattbid._arrays import Floats
from wattbid.experiments.audit.cases import Case, Reading
from wattbid.experiments.audit.kind import BROKEN_PROMISE
from wattbid.experiments.audit.referee import Referee

_RISK = 1e-4
_LOTTERY_DRAWS = 4
_SCREENING = (3, 0.0), (12, 1.0), (40, 2.5)  # draws, and the standard errors to clear by then


class Evidence(NamedTuple):
    """`seed` replays the case with the result `drawn`. With `draws` 0, `mean` is exact.

    `varies` tells whether the result depends on the seed, and `noisy` whether the mean does.
    """

    stands: bool
    mean: float
    lower_bound: float
    draws: int
    seed: int
    drawn: float
    varies: bool
    noisy: bool


def looks_real(case: Case, referee: Referee, first_seed: int) -> bool:
    """A quick test that gives up early. Only `estimate`, on fresh seeds, keeps luck out."""
    readings = [case.read(referee, first_seed)]
    tolerance = referee.tolerance(case.truth, first_seed)
    if not readings[0].by_chance or readings[0].by_lottery:
        return min(readings[0].amounts) > tolerance
    for draws, errors in _SCREENING:
        readings += [case.read(referee, first_seed + n) for n in range(len(readings), draws)]
        amounts = _amounts(readings)
        mean, error = amounts.mean(axis=0), amounts.std(axis=0, ddof=1) / draws**0.5
        if not (mean - errors * error > tolerance).all():
            return False
        if (draws > _SCREENING[0][0] or case.kind.draws_share < 1) and (mean > 4 * error).all():
            break
    return True


def estimate(case: Case, referee: Referee, first_seed: int, draws: int) -> Evidence:
    """Truth and lie share each seed. Where all chance lies in a lottery, a few seeds are enough."""
    tolerance = referee.tolerance(case.truth, first_seed)
    readings = [case.read(referee, first_seed + n) for n in range(_LOTTERY_DRAWS)]
    known = all(reading.by_lottery or not reading.by_chance for reading in readings)
    exact = known and np.ptp(_amounts(readings), axis=0).max() <= tolerance
    stands = _amounts(readings).min() > tolerance
    # Even then, the seed to report must be one whose own draw shows the gain.
    while len(readings) < draws and not (exact and (readings[-1].drawn > tolerance or not stands)):
        readings.append(case.read(referee, first_seed + len(readings)))
    amounts, drawn = _amounts(readings), np.array([reading.drawn for reading in readings])
    lower = amounts.min(axis=0) if exact else _lower_bounds(amounts)
    mean = float(amounts[:, 0].mean())
    distance = np.where(drawn > tolerance, abs(drawn - mean), np.inf)
    typical = int((distance <= distance.min() + tolerance).argmax())
    return Evidence(
        stands=bool(lower.min() > tolerance),
        mean=mean,
        lower_bound=float(lower[0]),
        draws=0 if exact else draws,
        seed=first_seed + typical,
        drawn=float(drawn[typical]),
        varies=bool(abs(drawn - mean).max() > tolerance),
        noisy=bool(np.ptp(amounts[:, 0]) > tolerance),
    )


def _amounts(readings: Sequence[Reading]) -> Floats:
    """A promise that cannot be kept counts as a loss beyond any gain, but a finite one."""
    return np.maximum([reading.amounts for reading in readings], BROKEN_PROMISE)


def _lower_bounds(amounts: Floats) -> Floats:
    """The empirical Bernstein bound, with the range that was seen. It allows for skewed draws."""
    draws, odds = len(amounts), log(2 / _RISK)
    spread = np.sqrt(2 * amounts.var(axis=0, ddof=1) * odds / draws)
    tail = 7 * np.ptp(amounts, axis=0) * odds / (3 * (draws - 1))
    lower: Floats = amounts.mean(axis=0) - spread - tail
    return lower
