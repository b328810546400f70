"""How a part of the hierarchy that is cut off balances itself."""

from typing import NamedTuple

import numpy as np

from wattbid._arrays import NEGLIGIBLE_KWH, Floats


class Position(NamedTuple):
    """For each microgrid: what its homes lack, what they must be rid of, and all they could spare.

    `scheduled` is its generators' output, and its battery can take from `low` to `high`.
    """

    short: Floats
    firm: Floats
    spare: Floats
    scheduled: Floats
    low: Floats
    high: Floats

    def among(self, microgrids: list[int]) -> "Position":
        return Position(*(column[microgrids] for column in self))


class IslandBalance(NamedTuple):
    """`running` and `served` are the shares of the generators' schedule and the homes' need."""

    flow: Floats
    running: float
    served: float


def island_quotas(position: Position) -> Floats:
    """An island takes what it can use or store, first from homes that cannot store it."""
    room, storable = position.short.sum() + position.high.sum(), position.spare - position.firm
    first = position.firm * _share(room, position.firm.sum())
    return first + storable * _share(room - first.sum(), storable.sum())


def balance_island(position: Position, taken: Floats) -> IslandBalance:
    """Generators give way to the sun. Batteries come before anyone goes without."""
    need = position.short.sum() - taken.sum()
    running = _share(need + position.high.sum(), position.scheduled.sum())
    over = running * position.scheduled.sum() - need
    reach = position.high if over > 0 else position.low
    flow = reach * _share(abs(over), abs(reach.sum()))
    lacking = flow.sum() - over
    return IslandBalance(
        flow, running, 1 - _share(lacking * (lacking > NEGLIGIBLE_KWH), position.short.sum())
    )


def _share(part: float, whole: float) -> float:
    return float(np.clip(part, 0, whole) / whole) if whole > 0 else 0.0
