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
_STAKES = 0.95 / 2.0 ** np.arange(9)
_ERRORS_NEEDED = 4.8  # about what that risk comes to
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


def estimate(
    case: Case, referee: Referee, first_seed: int, draws: int, most_draws: int = 0
) -> Evidence:
    """Truth and lie share each seed. Where all chance lies in a lottery, a few seeds are enough.

    With `most_draws`, the gain is known to depend on the seed, and draws go on while in doubt.
    """
    tolerance = referee.tolerance(case.truth, first_seed)
    readings = [case.read(referee, first_seed + n) for n in range(_LOTTERY_DRAWS)]
    known = all(reading.by_lottery or not reading.by_chance for reading in readings)
    exact = known and not most_draws and np.ptp(_amounts(readings), axis=0).max() <= tolerance
    stands = _amounts(readings).min() > tolerance
    # Even then, the seed to report must be one whose own draw shows the gain.
    while len(readings) < draws and not (exact and (readings[-1].drawn > tolerance or not stands)):
        readings.append(case.read(referee, first_seed + len(readings)))
    while len(readings) < most_draws and _in_doubt(_amounts(readings), tolerance, most_draws):
        seeds = range(len(readings), min(len(readings) * 3 // 2, most_draws))
        readings += [case.read(referee, first_seed + n) for n in seeds]
    amounts, drawn = _amounts(readings), np.array([reading.drawn for reading in readings])
    lower = amounts.min(axis=0) if exact else _lower_bounds(amounts)
    mean = float(amounts[:, 0].mean())
    distance = np.where(drawn > tolerance, abs(drawn - mean), np.inf)
    typical = int((distance <= distance.min() + tolerance).argmax())
    return Evidence(
        stands=bool(lower.min() > tolerance),
        mean=mean,
        lower_bound=float(lower[0]),
        draws=0 if exact else len(readings),
        seed=first_seed + typical,
        drawn=float(drawn[typical]),
        varies=bool(abs(drawn - mean).max() > tolerance),
        noisy=bool(np.ptp(amounts[:, 0]) > tolerance),
    )


def _amounts(readings: Sequence[Reading]) -> Floats:
    """A promise that cannot be kept counts as a loss beyond any gain, but a finite one."""
    return np.maximum([reading.amounts for reading in readings], BROKEN_PROMISE)


def _in_doubt(amounts: Floats, tolerance: float, most_draws: int) -> bool:
    """Whether the gain is not yet sure, but on its way to be by the last draw."""
    if _lower_bounds(amounts).min() > tolerance:
        return False
    errors = _ERRORS_NEEDED * (len(amounts) / most_draws) ** 0.5 - 1
    error = amounts.std(axis=0, ddof=1) / len(amounts) ** 0.5
    return bool((amounts.mean(axis=0) - max(errors, 0) * error > tolerance).all())


def _lower_bounds(amounts: Floats) -> Floats:
    return np.array([_lower_bound(column) for column in amounts.T])


def _lower_bound(gains: Floats) -> float:
    """The highest mean that a bet on the draws refutes, at the odds of `_RISK`.

    If the mean were no more than m, staking a fixed share of one's wealth on each draw being above
    m would be a fair game at best. By Ville's inequality, wealth then ever grows by 1/risk with no
    more than that risk, so one may stop at will. Unlike a normal interval, this allows for rare
    gains and skewed draws. It takes no loss to lie further below those seen than they are apart.
    """
    values, counts = np.unique(gains, return_counts=True)
    floor = values[0] - np.ptp(values)
    low, high = floor, float(gains.mean())
    for _ in range(40):
        mean = (low + high) / 2
        if mean <= floor:
            break
        growth = np.log1p(np.outer(_STAKES, (values - mean) / (mean - floor))) @ counts
        refuted = np.logaddexp.reduce(growth) - log(len(_STAKES)) >= -log(_RISK)
        low, high = (mean, high) if refuted else (low, mean)
    return float(low)
