"""One visitor's run."""

from collections.abc import Callable
from typing import Any

import numpy as np

from wattbid.agents.strategies import STRATEGIES
from wattbid.agents.strategies.untrue_ratio import UntrueRatio
from wattbid.errors import InputError
from wattbid.model import MarketModel
from wattbid.scenario.settings import Scenario
from wattbid.viz.controls import Controls, Liars


class Session:
    """Holds a model, the controls that made it, and the agent that is selected.

    `selected` counts participants first and exchange centres after them.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.controls = Controls(scenario, Liars.of(scenario))
        self.refusal: dict[str, Any] | None = None
        self.fault: str | None = None
        self.revision = 0
        self.model = opening_model(scenario)
        self.selected = self._best_off()

    def step(self) -> None:
        try:
            self.model.step()
        except InputError as error:
            self.fault = str(error)

    def reset(self) -> None:
        """Back to the opening moment, with the settings kept."""
        self.model, self.fault = _model_at(self.controls.scenario, None), None

    def select(self, agent: int) -> None:
        if agent in range(len(self.model.agents)):
            self.selected = agent

    def change(self, key: str, value: Any) -> None:
        """Set one control, and show the same moment under the new settings."""
        self._try(key, value, lambda: self.controls.changed(key, value))

    def toggle_lying(self) -> None:
        """Make the selected participant the only liar, or, if it is a liar, make all honest."""
        name = self.model._town.ids[self.selected]
        agent = self.model.participant(name)
        side = next((order.side for order in agent.true_orders), "both")
        who = "nobody" if self.model._roster.may_lie()[self.selected] else "agents"
        how = self.controls.liars.strategy
        how = STRATEGIES.create(how, side=side) if isinstance(how, UntrueRatio) else how
        self._try("who", who, lambda: self.controls.with_liars(who=who, agents=name, strategy=how))

    def _try(self, key: str, value: Any, new_controls: Callable[[], Controls]) -> None:
        self.revision += 1
        before = self.model
        try:
            controls = new_controls()
            same_day = controls.scenario.start == before.settings.start
            model = _model_at(controls.scenario, before.steps_done if same_day else None)
        except InputError as error:
            own = (error.setting or key).rpartition(".")[2] == key.rpartition(".")[2]
            message = error.message if own else str(error)
            self.refusal = {"key": key, "value": value, "message": message[0].upper() + message[1:]}
            return
        self.controls, self.model, self.refusal, self.fault = controls, model, None, None
        if model._town.ids != before._town.ids or self.selected >= len(model.agents):
            self.selected = self._best_off()

    def _best_off(self) -> int:
        return int(self.model._latest.utility.argmax())


def opening_model(scenario: Scenario) -> MarketModel:
    return _model_at(scenario, None)


def _model_at(scenario: Scenario, steps: int | None) -> MarketModel:
    """A model that has run so many steps, or else through the sunniest of its first day."""
    model = MarketModel(scenario, detail=False)
    if steps is None:
        homes = model._town.prosumers
        first_day = homes.profiles.steps_of(scenario.start, 1)
        steps = 1 + int(np.argmax([homes.renewable.kwh(step).sum() for step in first_day]))
    model.run_for(min(steps, len(model.times)))
    return model
