"""Array types and the few helpers that every layer needs."""

from typing import Any
from zlib import crc32

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

type Floats = NDArray[np.float64]
type Ints = NDArray[np.intp]
type Bools = NDArray[np.bool_]

NEGLIGIBLE_KWH = 1e-9
"""Less than this is rounding residue: it neither trades nor sets a price."""

LARGEST_NUMBER = 1e15
"""Products of numbers up to this size stay far from overflow."""


def frozen(values: ArrayLike, dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """A read-only copy, so that neither side can change what the other holds."""
    array = np.array(values, dtype=dtype)
    array.setflags(write=False)
    return array


def sum_by(groups: Ints, values: Floats, count: int) -> Floats:
    """The sum of the values in each of `count` groups."""
    return np.bincount(groups, values, count).astype(np.float64, copy=False)


def sum_before_in_group(groups: Ints, values: Floats) -> Floats:
    """For each value, the sum of the earlier ones in its group. Each group must be in one piece."""
    before = np.cumsum(values) - values
    opens = np.diff(groups, prepend=-1) != 0
    within: Floats = before - before[opens][np.cumsum(opens) - 1]
    return within


def grouped_order(groups: Ints, count: int, values: Floats, stable: bool = False) -> Ints:
    """Sorts by group and then by value, several times faster than `lexsort`."""
    order = values.argsort()
    if stable and np.count_nonzero((ranked := values[order])[1:] == ranked[:-1]):
        order = values.argsort(kind="stable")
    if count == 1:
        return order
    # NumPy sorts short integers by radix.
    return order[groups[order].astype(np.min_scalar_type(count)).argsort(kind="stable")]


def random_stream(seed: int, purpose: str, *numbers: int) -> np.random.Generator:
    """A generator of its own for each purpose, so that one's draws never shift another's."""
    return np.random.default_rng([seed, crc32(purpose.encode()), *numbers])
