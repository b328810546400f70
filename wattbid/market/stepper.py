"""Running the components' phases in order."""

from collections.abc import Callable, Sequence

from wattbid.market.interrupts import call_each_whole
from wattbid.market.simulation import Simulation
from wattbid.market.step import Component, Stage, Step

# What a step has reached after one of these stages is kept, and the agents show it.
_CHECKPOINTS = Stage.OFFERS, Stage.REPORTS, Stage.CLEARING, Stage.LEARNING


class Stepper:
    """Within a stage, phases run in the order of their components.

    Phases work on a copy of the step. After an exception, it goes on from its last checkpoint.
    """

    def __init__(self, simulation: Simulation, components: Sequence[Component]) -> None:
        self._simulation, self.components = simulation, components
        declared = [component.phases() for component in components]
        self._up_to: dict[Stage, list[Callable[[Step], None]]] = {c: [] for c in _CHECKPOINTS}
        for stage in Stage:
            checkpoint = min(each for each in _CHECKPOINTS if each >= stage)
            self._up_to[checkpoint] += [own[stage] for own in declared if stage in own]
        self._may_open_early = [
            each for each in components if type(each).opens_early is not Component.opens_early
        ]

    @property
    def opens_early(self) -> bool:
        return any(component.opens_early() for component in self._may_open_early)

    def open(self) -> None:
        self._run(Stage.CLEARING)

    def finish(self) -> None:
        self._run(Stage.LEARNING)

    def follow_up(self) -> None:
        """Tell strategies and agents of the latest step, unless they have heard of it."""
        if calls := self._simulation.latest.follow_ups:
            call_each_whole(calls)

    def _run(self, last: Stage) -> None:
        simulation = self._simulation
        step = simulation.current if simulation.current.previous else simulation.latest.following()
        for checkpoint, phases in self._up_to.items():
            if step.reached < checkpoint <= last:
                step = step.copy()
                for phase in phases:
                    phase(step)
                step.reached = checkpoint
                if checkpoint is Stage.LEARNING:
                    step.previous = None
                simulation.current = step
