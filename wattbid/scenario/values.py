"""The kinds of value that settings take, such as lists, ranges of prices and spells."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    SerializeAsAny,
    model_validator,
)

from wattbid._settings import Settings, check_keys
from wattbid.agents.strategies import STRATEGIES
from wattbid.agents.strategies.base import Strategy
from wattbid.errors import InputError


def as_list(value: Any) -> Any:
    """Let `a,b` stand for a list, as people type it after --set or into a field."""
    if isinstance(value, str):
        return [part.strip() for part in value.split(",") if part.strip()]
    return [value] if isinstance(value, int | float) else value


def _as_range(values: tuple[float, ...]) -> tuple[float, ...]:
    if len(values) not in (1, 2) or values[0] > values[-1]:
        raise InputError("must be one price, or the lowest and the highest, such as 26,38.")
    return values[0], values[-1]


Price = Annotated[float, Field(ge=-1e9, le=1e9)]
PriceRange = Annotated[tuple[Price, ...], BeforeValidator(as_list), AfterValidator(_as_range)]


class Spell(Settings):
    """From `at` hours into the run, for so many `hours` or else to its end."""

    name: str
    at: float = Field(default=0, ge=0, le=1e6)
    hours: float | None = Field(default=None, gt=0, le=1e6)


def _as_spells(value: Any) -> Any:
    """A bare name is a spell as long as the run."""
    listed = [value] if isinstance(value, Mapping) else as_list(value or [])
    return (
        [{"name": x} if isinstance(x, str) else x for x in listed]
        if isinstance(listed, list | tuple)
        else listed
    )


Spells = Annotated[tuple[Spell, ...], BeforeValidator(_as_spells)]


class StrategyUse(Settings):
    """A strategy and who follows it: named agents, a share of all, or else everyone left."""

    strategy: SerializeAsAny[Strategy]
    agents: Annotated[tuple[str, ...], BeforeValidator(as_list)] | None = None
    share: float | None = Field(default=None, ge=0, le=1)

    @model_validator(mode="after")
    def _check_one_way(self) -> Self:
        if self.agents is not None and self.share is not None:
            raise InputError("give either agents or share, not both.")
        return self

    @classmethod
    def parse(cls, choice: Any) -> "StrategyUse":
        """From a name, a strategy, or a table of `name`, settings, and `agents` or `share`."""
        if isinstance(choice, StrategyUse):
            return choice
        if not isinstance(choice, Mapping):
            return cls(strategy=STRATEGIES.create(choice))
        table = dict(choice)
        if known := STRATEGIES.get(str(table.get("name"))):
            check_keys(table, ["name", "agents", "share", *known.model_fields])
        who = {key: table.pop(key) for key in ("agents", "share") if key in table}
        return cls(strategy=STRATEGIES.create(table), **who)
