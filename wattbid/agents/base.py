"""What all of a town's agents share."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar

import mesa

if TYPE_CHECKING:
    from wattbid.model import MarketModel


class TownAgent(mesa.Agent["MarketModel"]):
    """Its numbers live in the arrays of the model's simulation."""

    kind: ClassVar[str]
    name: str

    def __init__(self, model: "MarketModel") -> None:
        super().__init__(model)
        self._simulation = model._simulation

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name}>"


def is_removed(agent: mesa.Agent[Any]) -> bool:
    return agent not in agent.model.agents


class Figure[Agent]:
    """A property that a user's subclass may replace by assigning its own value."""

    def __init__(self, getter: Callable[[Agent], float]) -> None:
        self._getter, self.__doc__ = getter, getter.__doc__

    def __get__(self, agent: Agent | None, owner: type | None = None) -> Any:
        return self if agent is None else self._getter(agent)
