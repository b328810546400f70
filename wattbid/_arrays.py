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

_FEWEST_TO_PACK, _FEWEST_TO_ADD_AT = 300, 4000
_PART_OF_A_SUM, _FEW_GROUPS = 2048, 32


def frozen(values: ArrayLike, dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """A read-only copy, so that neither side can change what the other holds."""
    array = np.array(values, dtype=dtype)
    array.setflags(write=False)
    return array


def sum_by(groups: Ints, values: Floats, count: int) -> Floats:
    """The sum of the values in each of `count` groups, or with 0 in as many as there are."""
    if count and len(groups) > _FEWEST_TO_ADD_AT:
        # The same sums, but `bincount` would first copy read-only arrays and scan the groups.
        np.add.at(sums := np.zeros(count), groups, values)
        return sums
    return np.bincount(groups, values, count).astype(np.float64, copy=False)


def precise_sum_by(groups: Ints, values: Floats, count: int) -> Floats:
    """Like `sum_by`, but a few large groups are summed in parts, which rounds off less."""
    if count == 1:
        total: Floats = np.add.reduce(values, keepdims=True)
        return total
    if len(values) <= _PART_OF_A_SUM or count > _FEW_GROUPS:
        return sum_by(groups, values, count)
    parts = (slice(at, at + _PART_OF_A_SUM) for at in range(0, len(values), _PART_OF_A_SUM))
    sums: Floats = np.sum([sum_by(groups[part], values[part], count) for part in parts], axis=0)
    return sums


def per_kwh(money: Floats, kwh: Floats) -> Floats:
    """NaN where nothing flowed."""
    return money / np.where(kwh >= NEGLIGIBLE_KWH, kwh, np.nan)


def spread(by_group: NDArray[Any], groups: Ints) -> NDArray[Any]:
    """Each member's group's value. The value of a single group is left to broadcast."""
    return by_group if len(by_group) == 1 else by_group[groups]


def changes(values: NDArray[Any]) -> Bools:
    """For each value, whether it is the first or differs from the one before."""
    differs = np.empty(len(values), dtype=bool)
    differs[:1] = True
    np.not_equal(values[1:], values[:-1], out=differs[1:])
    return differs


def sum_before_in_group[T: np.inexact](groups: Ints, values: NDArray[T]) -> NDArray[T]:
    """For each value, the sum of the earlier ones in its group. Each group must be in one piece."""
    if not len(values) or groups[0] == groups[-1]:
        before = np.zeros(len(values), values.dtype)
        np.add.accumulate(values[:-1], out=before[1:])
        return before
    starts = changes(groups).nonzero()[0]
    heads = starts + np.arange(len(starts))
    # An entry ahead of each group takes the last one's total off again. Without it, a large group
    # would leave no digits for the small ones that follow.
    laid = np.zeros(len(values) + len(starts), values.dtype)
    is_value = np.ones(len(laid), dtype=bool)
    is_value[heads] = False
    laid[is_value] = values
    laid[heads[1:]] = -np.add.reduceat(values, starts)[:-1]
    running = np.add.accumulate(laid)
    sizes = np.concatenate([starts[1:], [len(values)]]) - starts
    within: NDArray[T] = running[:-1][is_value[1:]] - running[heads].repeat(sizes)
    return within


def paired(first: Ints | Floats, second: Floats) -> NDArray[np.complex128]:
    """Two numbers as one, which NumPy sorts and searches by `first`, and then by `second`."""
    keys = np.empty(len(first), dtype=np.complex128)
    keys.real, keys.imag = first, second
    return keys


def grouped_order(groups: Ints, count: int, values: Floats) -> Ints:
    """A stable sort by group and then by value, many times faster than `lexsort`."""
    if (
        len(values) >= _FEWEST_TO_PACK
        and 1e-200 < (span := values.max() - (low := values.min())) < np.inf
    ):
        # Group, rounded value and position go into one integer.
        place_bits = len(values).bit_length()
        value_bits = 62 - place_bits - count.bit_length()
        keys = ((values - low) * (2.0 ** (value_bits - 1) / span)).astype(np.int64)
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
        if (groups[order[falls]] == groups[order[falls + 1]]).any():
            return order[paired(groups[order], ranked).argsort(kind="stable")]
        return order
    return values.argsort(kind="stable") if count == 1 else np.lexsort((values, groups))


def random_stream(seed: int, purpose: str, *numbers: int) -> np.random.Generator:
    """A generator of its own for each purpose, so that one's draws never shift another's."""
    words = [seed, crc32(purpose.encode()), *numbers]
    # The same stream either way, but NumPy reads an array faster.
    entropy = np.array(words, np.uint32) if seed < 2**32 else words
    return np.random.Generator(np.random.PCG64(entropy))
