"""Whether a series' size fits its unit. A size is a mean power in kW, or a price in cents."""

import numpy as np

from wattbid._arrays import Floats
from wattbid.readers.meters.units import Unit

_LARGE_KW = 100  # about 200 homes
_TINY_KW = 0.002
_ABSURD_IN_ITS_UNIT = 1e7
_USUAL_CENTS = 0.7, 1000


def is_large(kw: float, unit: Unit) -> bool:
    """Whoever measures in MW means it."""
    return unit.factor <= 1 and kw >= _LARGE_KW


def is_absurd(size: float, unit: Unit) -> bool:
    """Ten million kW are a country's load, and ten million MW more than the world's."""
    return unit.kind != "price" and size / max(unit.factor, 1) > _ABSURD_IN_ITS_UNIT


def doubt_of_size(size: float, unit: Unit) -> str | None:
    if not size:
        return None
    if unit.kind == "price":
        fits = _USUAL_CENTS[0] <= size <= _USUAL_CENTS[1]
        how = "low" if size < 1 else "high"
        return None if fits else f"Unusually {how} for a price in {unit.name}; check --unit"
    advice = f"if the unit is not {unit.name}, pass --unit"
    if is_large(size, unit):
        return f"Over {_LARGE_KW} kW on average, far more than a home; {advice}"
    if size < _TINY_KW and unit.factor < 1:
        return f"Under {1000 * _TINY_KW:g} W on average; {advice}"
    return None


def count_outliers(sizes: Floats, unit: Unit) -> int:
    if unit.kind == "price" or len(sizes) < 20 or not is_large(sizes.max(), unit):
        return 0
    return int(np.count_nonzero(sizes > max(_LARGE_KW, 20 * np.quantile(sizes, 0.95))))
