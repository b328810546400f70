"""Running the components' phases in order."""

from collections.abc import Sequence

from wattbid.market.interrupts import call_each_whole
from wattbid.market.simulation import Simulation
from wattbid.market.step import Component, Stage, phases_in

# What a step has reached after one of these stages is kept, and the agents show it.
_CHECKPOINTS = Stage.OFFERS, Stage.ORDERS, Stage.REPORTS, Stage.CLEARING, Stage.LEARNING


class Stepper:
    """Within a stage, phases run in the order of their components.

    Phases work on a copy of the step. After an exception, it goes on from its last checkpoint.
    """

    def __init__(self, simulation: Simulation, components: Sequence[Component]) -> None:
        self._simulation, self.components = simulation, components
        self._up_to = {
            last: phases_in([stage for stage in Stage if before < stage <= last], components)
            for before, last in zip([0, *_CHECKPOINTS], _CHECKPOINTS, strict=False)
        }
        self._may_open_early = [
            each for each in components if type(each).opens_early is not Component.opens_early
        ]

    @property
    def opens_early(self) -> bool:
        return any(component.opens_early() for component in self._may_open_early)

    def form_orders(self) -> None:
        self._run(Stage.ORDERS)

    def open(self) -> None:
        self._run(Stage.CLEARING)

    def finish(self, steps: int = 1) -> None:
        self._run(Stage.LEARNING, steps)

    @property
    def takes_blocks(self) -> bool:
        return all(component.takes_blocks() for component in self.components)

    def follow_up(self) -> None:
        """Tell strategies and agents of the latest step, unless they have heard of it."""
        if calls := self._simulation.latest.follow_ups:
            call_each_whole(calls)

    def _run(self, last: Stage, steps: int = 1) -> None:
        simulation = self._simulation
        step = (
            simulation.current
            if simulation.current.previous
            else simulation.latest.following(steps)
        )
        for checkpoint, phases in self._up_to.items():
            if step.reached < checkpoint <= last:
                step = step.copy()
                for phase in phases:
                    phase(step)
                step.reached = checkpoint
                if checkpoint is Stage.LEARNING:
                    step.previous = None
                simulation.current = step
