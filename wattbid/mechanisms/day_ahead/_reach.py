"""How much each unit can ever be needed for. A solver does best with numbers of that size."""

import warnings
from itertools import pairwise

import numpy as np

from wattbid._arrays import Floats
from wattbid._words import listed
from wattbid.errors import InputWarning
from wattbid.mechanisms.books.commitment import CommitmentBook, can_start
from wattbid.mechanisms.books.units import LIMITS

_UNLIMITED = 1e3  # times what is needed


def useful_output(book: CommitmentBook) -> Floats:
    """By unit and slot. Some cheapest schedule stays below it.

    More than the demand is of use only on a ramp to or from a higher one, or if energy pays.
    """
    ramp, useful = book.ramp, np.tile(book.demand, (len(book.ids), 1))
    useful[:, 0] = np.maximum(useful[:, 0], book.initial_output - ramp)
    for slots in useful.T, useful.T[::-1]:
        for earlier, later in pairwise(slots):
            np.maximum(later, earlier - ramp, out=later)
    useful[(book.energy_cost < 0).any(axis=1)] = np.inf
    return useful.clip(book.p_min[:, None], book.p_max[:, None])


def without_huge_limits(book: CommitmentBook) -> CommitmentBook:
    """A limit such as 1e9, which stands for none, becomes the most that can be needed."""
    needed = np.maximum(useful_output(book).max(axis=1), book.initial_output)
    units = [
        unit._replace(**{name: most for name in LIMITS if getattr(unit, name) > _UNLIMITED * most})
        for unit, most in zip(book, needed.tolist(), strict=True)
    ]
    return CommitmentBook(book.demand, book.plant_price, units)


def warn_of_units_that_cannot_start(book: CommitmentBook) -> None:
    if names := [repr(book.ids[unit]) for unit in np.flatnonzero(~can_start(book))]:
        warnings.warn(
            f"{listed(names, 5)} can never start, since startup_ramp is below p_min. Raise it to "
            "p_min or more.",
            InputWarning,
            stacklevel=3,
        )
