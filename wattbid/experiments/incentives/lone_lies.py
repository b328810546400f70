"""What some participants of one auction would each gain alone, if no other changed its report."""

import numpy as np

from wattbid._arrays import Floats, Ints
from wattbid.experiments.incentives.auction import Auction
from wattbid.experiments.incentives.liars import Liars
from wattbid.experiments.incentives.lie_search import Care, LieSearch
from wattbid.mechanisms.base import Mechanism


def best_lies(
    rule: Mechanism,
    auction: Auction,
    places: Ints,
    care: Care,
    draws: int,
    rng: np.random.Generator,
) -> tuple[Floats, Floats]:
    """The gains as [liar, lie], judged on seeds that they were not chosen on, and the best lies."""
    report, seeds = auction.report, rng.integers(2**31, size=2 * draws).tolist()
    liars = Liars(auction.replays(rule), places, np.array(auction.stated(report.kwh, report.price)))
    lies = np.stack(LieSearch(liars, care, seeds[:draws]).run(), axis=1)
    # One whose strategy does better than anything that was found keeps to it.
    better = (liars.gains(lies, seeds[:draws]).mean(axis=2) > 0)[:, :, None, None]
    lies = np.where(better, lies, liars.standing)
    means = liars.gains(lies, seeds[draws:]).mean(axis=2)
    best = np.stack(auction.metered(lies[:, 0, 0], lies[:, 0, 1]), axis=1)
    return np.where(np.isfinite(means), means, 0), best
