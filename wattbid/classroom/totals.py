"""A round in a few numbers."""

from typing import Any

import numpy as np

from wattbid._arrays import Floats
from wattbid.classroom.rounds import Round


def totals_of(round_: Round, kwh: Floats, money: Floats) -> dict[str, Any]:
    """If its seats traded so much. `price` is what buyers paid, and `exchange` what that kept."""
    sells = np.array([place.side == "sell" for place in round_.places])
    values = np.array([place.value for place in round_.places])
    volume, gains = float(kwh[~sells].sum()), float(kwh @ np.where(sells, -values, values))
    paid, got = -float(money[~sells].sum()), float(money[sells].sum())
    return {
        "kwh": volume,
        "price": paid / volume if volume else None,
        "seller_price": got / volume if volume else None,
        "exchange": paid - got,
        "efficiency": gains / round_.best_gains if round_.best_gains else None,
    }
