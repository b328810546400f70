"""Algorithm 2: Lagrangian relaxation of the demand constraint."""

from typing import Any, NamedTuple

import numpy as np

from wattbid._arrays import Bools, Floats
from wattbid.errors import InputError
from wattbid.mechanisms.books.commitment import CommitmentBook, plant_output, starts_of
from wattbid.mechanisms.books.outcome import Outcome
from wattbid.mechanisms.day_ahead._formulations import Costs, Formulation
from wattbid.mechanisms.day_ahead._reach import warn_of_units_that_cannot_start, without_huge_limits
from wattbid.mechanisms.day_ahead._single_units import SingleUnits


class Schedule(NamedTuple):
    """In the order of `Costs`. In a fractional one, `on` is a share."""

    on: Any
    output: Floats
    starts: Floats
    plant: Floats

    @classmethod
    def of(cls, book: CommitmentBook, on: Bools, output: Floats) -> "Schedule":
        """What the units leave open is bought from the plant."""
        return cls(on, output, charged_starts(book, on), plant_output(book, output))


def charged_starts(book: CommitmentBook, on: Bools | Floats) -> Floats:
    """Starts that cost nothing are no part of the paper's programme."""
    return starts_of(book, on) * (book.start_cost[:, None] > 0)


def approximate_commitment(
    book: CommitmentBook, iterations: int = 200, *, redispatch: bool = True
) -> Outcome:
    """Schedule units by the Lagrangian Algorithm 2 of Zhang et al. (2014).

    Args:
        book: The units and the demand.
        iterations: The most steps of the subgradient method.
        redispatch: Whether a linear programme chooses the outputs of the best commitments anew,
            which is our addition. Without it, the result is the method's cheapest step, with the
            plant supplying the rest.

    Returns:
        An `Outcome` with no payments. Its `details` have `lower_bound`, the best value of the
        Lagrangian dual.
    """
    if iterations < 1:
        raise InputError(f"must be 1 or more, not {iterations}.", "iterations")
    if not book.ids:
        return book.outcome([], [], lower_bound=float(book.plant_price @ book.demand))
    warn_of_units_that_cannot_start(book)
    method, costs = Subgradient(without_huge_limits(book)), Costs.of(book)
    steps, bound = method.steps(costs, iterations)
    best = method.redispatched(steps[:10], costs)[0] if redispatch else steps[0]
    return book.outcome(best.on, best.output, lower_bound=bound)


class Subgradient:
    """It can be asked again with other costs, as the decomposition does."""

    def __init__(self, book: CommitmentBook) -> None:
        self._book, self._units = book, SingleUnits(book)
        self._dispatcher = Formulation(book, tight=False)

    def steps(
        self, costs: Costs, iterations: int, ceiling: float = np.inf
    ) -> tuple[list[Schedule], float]:
        """A schedule for each commitment that it meets, the cheapest first, and a lower bound.

        The paper's steps 3/(2k + 1) are taken in units of the plant's price, or of `ceiling` if
        that is lower, and of the peak demand.
        """
        book, dearest = self._book, np.maximum(costs.plant, 0)
        prices, bound = np.minimum(dearest, ceiling), -np.inf
        step = prices.max() / max(book.demand.max(), book.p_max.max(), 1e-9)
        seen: dict[bytes, tuple[float, Schedule]] = {}
        for k in range(1, iterations + 1):
            on, output, cost = self._units.best(costs.running, costs.energy - prices, costs.start)
            bound = max(bound, cost + float((prices + np.minimum(costs.plant, 0)) @ book.demand))
            total = costs.total(schedule := Schedule.of(book, on, output))
            if total < seen.get(on.tobytes(), (np.inf,))[0]:
                seen[on.tobytes()] = total, schedule
            moved = (prices + 3 / (2 * k + 1) * step * (book.demand - output.sum(axis=0))).clip(
                0, dearest
            )
            if (moved == prices).all():
                break
            prices = moved
        return [each for _, each in sorted(seen.values(), key=lambda pair: pair[0])], bound

    def redispatched(self, schedules: list[Schedule], costs: Costs) -> list[Schedule]:
        """The cheapest first."""
        return sorted(self.dispatched([each.on for each in schedules], costs), key=costs.total)

    def dispatched(self, commitments: list[Bools], costs: Costs) -> list[Schedule]:
        """Each commitment with its cheapest outputs."""
        self._dispatcher.programme.set_costs(self._dispatcher.objective(costs))
        return [Schedule.of(self._book, on, self._dispatcher.dispatch(on)) for on in commitments]

    def nearest(self, shares: Floats, level: float) -> Bools:
        """A commitment that the units can keep, and that is on where the shares reach a level."""
        wish = np.where(shares >= level, -1.0, np.where(shares > 0, 0.1, 1e3))
        return self._units.best(wish, 0 * wish, 0 * wish)[0]
