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

_FEWEST_TO_PACK = 300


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


def grouped_order(groups: Ints, count: int, values: Floats) -> Ints:
    """A stable sort by group and then by value, many times faster than `lexsort`."""
    if len(values) >= _FEWEST_TO_PACK and 1e-200 < (span := values.max() - values.min()) < np.inf:
        # Group, rounded value and position go into one integer.
        place_bits = len(values).bit_length()
        value_bits = 62 - place_bits - count.bit_length()
        keys = ((values - values.min()) * (2.0 ** (value_bits - 1) / span)).astype(np.int64)
        keys |= groups << value_bits
        keys <<= place_bits
        keys |= np.arange(len(values))
        # A radix sort of the top bits leaves little for a merge sort. NumPy's default sort is
        # five times slower than the two on some processors with AVX-512.
        keys = keys[(keys >> 46).astype(np.uint16).argsort(kind="stable")]
        keys.sort(kind="stable")
        order: Ints = keys & ((1 << place_bits) - 1)
        ranked = values[order]
        # Unless rounding has merged two values, they fall only where a group ends.
        falls = (ranked[1:] < ranked[:-1]).nonzero()[0]
        if (groups[order[falls]] != groups[order[falls + 1]]).all():
            return order
    return np.lexsort((values, groups))


def random_stream(seed: int, purpose: str, *numbers: int) -> np.random.Generator:
    """A generator of its own for each purpose, so that one's draws never shift another's."""
    words = [seed, crc32(purpose.encode()), *numbers]
    # The same stream either way, but NumPy reads an array faster.
    entropy = np.array(words, np.uint32) if seed < 2**32 else words
    return np.random.Generator(np.random.PCG64(entropy))
