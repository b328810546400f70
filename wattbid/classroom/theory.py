"""The equilibrium of a round's game, to lay over the class's bids."""

from functools import lru_cache
from typing import Any

from wattbid.classroom.rounds import Round
from wattbid.errors import InputError
from wattbid.experiments.incentives.model_market import curves_to_show, find_equilibrium
from wattbid.mechanisms import MECHANISMS


def equilibrium_of(round_: Round) -> dict[str, Any]:
    if (terms := round_.terms).game != "auction":
        raise InputError("Equilibria are known only for the sealed game in which each has 1 kWh.")
    sellers = sum(place.side == "sell" for place in round_.places)
    return _curves(
        round_.mechanism, len(round_.places) - sellers, sellers, terms.values, terms.costs
    )


@lru_cache(maxsize=64)
def _curves(
    mechanism: str, buyers: int, sellers: int, values: tuple[int, int], costs: tuple[int, int]
) -> dict[str, Any]:
    market = {"buyers": buyers, "sellers": sellers, "values": values, "costs": costs}
    found = find_equilibrium(MECHANISMS.create(mechanism), market)
    if not found.converged:
        note = (
            f"No equilibrium was found: against the best curves, a trader still gains "
            f"{found.epsilon:.2g} ct."
        )
        return {"bids": [], "asks": [], "note": note}
    bids, asks = (curve.tolist() for curve in curves_to_show(found))
    note = "Lines: the equilibrium, if all seats were strategic."
    if found.efficiency is not None:
        note += f" Its efficiency is {100 * found.efficiency:.0f} %."
    return {"bids": bids, "asks": asks, "note": note}
