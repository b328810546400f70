"""Moving flexible load toward a flat draw."""

from typing import NamedTuple

import numpy as np

from wattbid._arrays import Floats


class Shift(NamedTuple):
    """`taken` is the share of each slot's load that moves, and `given` where it all goes."""

    taken: Floats
    given: Floats

    def apply(self, load_kwh: Floats) -> Floats:
        """For loads with a last axis of slots. Each day's total stays as it is."""
        moved = load_kwh * self.taken
        shifted: Floats = load_kwh - moved + moved.sum(axis=-1, keepdims=True) * self.given
        return shifted


def flatten(load_kwh: Floats, renewable_kwh: Floats, flexible_share: float) -> Shift:
    """Take all flexible load out of a forecast, and pour it into the valleys of what is left."""
    draw, flexible = load_kwh - renewable_kwh, flexible_share * load_kwh
    ground = np.sort(draw - flexible)
    level = ((ground.cumsum() + flexible.sum()) / np.arange(1, len(ground) + 1)).min()
    change = np.maximum(draw - flexible, level) - draw
    if (added := change.clip(min=0)).sum() < 1e-9:
        return Shift(np.zeros(len(draw)), np.full(len(draw), 1 / len(draw)))
    return Shift((-change).clip(min=0) / np.where(load_kwh > 0, load_kwh, 1), added / added.sum())


def peak_to_average(draw_kwh: Floats) -> float | None:
    """Exports count as negative, so shifting keeps the average. None unless that is positive."""
    return float(draw_kwh.max() / draw_kwh.mean()) if draw_kwh.sum() > 0 else None
