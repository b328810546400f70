"""Algorithm 2: Lagrangian relaxation of the demand constraint."""

from typing import NamedTuple

import numpy as np

from wattbid._arrays import Bools, Floats
from wattbid.errors import InputError
from wattbid.mechanisms.books.commitment import CommitmentBook, plant_output
from wattbid.mechanisms.books.outcome import Outcome
from wattbid.mechanisms.day_ahead._formulations import Costs, Formulation
from wattbid.mechanisms.day_ahead._single_units import SingleUnits


class Schedule(NamedTuple):
    on: Bools
    output: Floats
    plant: Floats


def approximate_commitment(book: CommitmentBook, iterations: int = 200) -> Outcome:
    """Schedule units by the Lagrangian Algorithm 2 of Zhang et al. (2014).

    Args:
        book: The units and the demand.
        iterations: The most steps of the subgradient method.

    Returns:
        An `Outcome` with no payments. Its `details` have `lower_bound`, the best value of the
        Lagrangian dual.
    """
    if iterations < 1:
        raise InputError(f"must be 1 or more, not {iterations}.", "iterations")
    if not book.ids:
        return book.outcome([], [], lower_bound=float(book.plant_price @ book.demand))
    [best, *_], bound = Subgradient(book).schedules(Costs.of(book), iterations, kept=10)
    return book.outcome(best.on, best.output, lower_bound=bound)


class Subgradient:
    """It can be asked again with other costs, as the decomposition does."""

    def __init__(self, book: CommitmentBook) -> None:
        self._book, self._units = book, SingleUnits(book)
        self._dispatcher = Formulation(book, tight=False)

    def schedules(
        self, costs: Costs, iterations: int, kept: int, ceiling: float = np.inf
    ) -> tuple[list[Schedule], float]:
        """The best few schedules, the cheapest first, and a lower bound.

        The paper's steps 3/(2k + 1) are taken in units of the plant's price, or of `ceiling` if
        that is lower, and of the peak demand.
        """
        book, dearest = self._book, np.maximum(costs.plant, 0)
        prices, bound = np.minimum(dearest, ceiling), -np.inf
        step = prices.max() / max(book.demand.max(), book.p_max.max(), 1e-9)
        seen: dict[bytes, tuple[float, Bools]] = {}
        for k in range(1, iterations + 1):
            on, output, cost = self._units.best(costs.running, costs.energy - prices)
            bound = max(bound, cost + float((prices + np.minimum(costs.plant, 0)) @ book.demand))
            # What the units leave open is bought from the plant.
            total = costs.total(on, output, plant_output(book, output))
            if total < seen.get(on.tobytes(), (np.inf,))[0]:
                seen[on.tobytes()] = total, on
            moved = (prices + 3 / (2 * k + 1) * step * (book.demand - output.sum(axis=0))).clip(
                0, dearest
            )
            if (moved == prices).all():
                break
            prices = moved
        ranked = sorted(seen.values(), key=lambda pair: pair[0])
        found = self.dispatched([on for _, on in ranked[:kept]], costs)
        return sorted(found, key=lambda schedule: costs.total(*schedule)), bound

    def dispatched(self, commitments: list[Bools], costs: Costs) -> list[Schedule]:
        """Each commitment with its cheapest outputs."""
        self._dispatcher.programme.set_costs(self._dispatcher.objective(costs))
        outputs = map(self._dispatcher.dispatch, commitments)
        pairs = zip(commitments, outputs, strict=True)
        return [Schedule(on, output, plant_output(self._book, output)) for on, output in pairs]

    def nearest(self, shares: Floats, level: float) -> Bools:
        """A commitment that the units can keep, and that is on where the shares reach a level."""
        wish = np.where(shares >= level, -1.0, np.where(shares > 0, 0.1, 1e3))
        return self._units.best(wish, np.zeros_like(wish))[0]
