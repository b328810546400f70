"""Where the searches for an equilibrium start, and the range of where they end."""

from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np

from wattbid._arrays import Bools, Floats

type Start = Literal["truth", "low", "high"]

STARTS: tuple[Start, ...] = "truth", "low", "high"


def first_prices(
    start: Start, true: Floats, sells: Bools | bool, limits: tuple[float, float]
) -> Floats:
    """The truth, or one low or high price that all hold out for, though never at a loss."""
    if start == "truth":
        return true
    price = np.interp(0.25 if start == "low" else 0.75, (0, 1), limits)
    return np.where(sells, np.maximum(true, price), np.minimum(true, price))


def ranges_of(figures: Sequence[Mapping[str, float | None]]) -> dict[str, list[float] | None]:
    ranges: dict[str, list[float] | None] = {}
    for name in figures[0]:
        values = [value for each in figures if (value := each[name]) is not None]
        ranges[name] = [min(values), max(values)] if values else None
    return ranges
