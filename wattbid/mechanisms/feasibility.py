"""What no outcome may do, whatever its mechanism."""

import numpy as np

from wattbid._arrays import NEGLIGIBLE_KWH
from wattbid.errors import InputError
from wattbid.mechanisms.orders import OrderBook
from wattbid.mechanisms.outcome import Outcome


def check_outcome(book: OrderBook, outcome: Outcome) -> None:
    """Refuse trades that the orders do not cover."""
    if not isinstance(outcome, Outcome) or outcome.ids != book.ids:
        raise InputError("clear() must return an Outcome with the ids of the book.")
    matches = outcome.matches
    if not book.sells[matches.seller].all() or book.sells[matches.buyer].any():
        raise InputError("a trade must go from a seller to a buyer.")
    if not (np.minimum(matches.kwh, matches.sent_kwh) >= 0).all():
        raise InputError("a trade must have 0 kWh or more.")
    if (too_much := outcome.kwh > book.total_kwh * (1 + 1e-9) + NEGLIGIBLE_KWH).any():
        who = too_much.argmax()
        raise InputError(
            f"{book.ids[who]} trades {outcome.kwh[who]:g} kWh, "
            f"but its orders are for {book.total_kwh[who]:g}."
        )
