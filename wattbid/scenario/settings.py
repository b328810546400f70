"""Everything that decides a run."""

from abc import abstractmethod
from collections.abc import Mapping
from datetime import date
from typing import Annotated, Any, Self

import numpy as np
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    SerializeAsAny,
    field_validator,
    model_validator,
)

from wattbid._arrays import Floats, Ints, random_stream
from wattbid._settings import Named, Settings, check_keys
from wattbid.agents.strategies import STRATEGIES
from wattbid.agents.strategies.base import Strategy
from wattbid.errors import InputError
from wattbid.grid.clustering import ClusterSettings
from wattbid.mechanisms import MECHANISMS
from wattbid.mechanisms.base import Mechanism
from wattbid.mechanisms.reward_game import RewardGame
from wattbid.scenario.town import Connections, Generators, Town, Wiring


def as_list(value: Any) -> Any:
    """Let `a,b` stand for a list, as people type it after --set or into a field."""
    if isinstance(value, str):
        return [part.strip() for part in value.split(",") if part.strip()]
    return [value] if isinstance(value, int | float) else value


def _as_range(values: tuple[float, ...]) -> tuple[float, ...]:
    if len(values) not in (1, 2) or values[0] > values[-1]:
        raise InputError("must be one price, or the lowest and the highest, such as 26,38.")
    return values[0], values[-1]


_Price = Annotated[float, Field(ge=-1e9, le=1e9)]
_PriceRange = Annotated[tuple[_Price, ...], BeforeValidator(as_list), AfterValidator(_as_range)]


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


class Scenario(Named, ClusterSettings):
    """A town, a stretch of time, and the rules of trade. Prices are in cents per kWh."""

    seed: int = Field(default=0, ge=0, description="Decides tariffs, sites, liars and ties")
    start: date = Field(default=date(2016, 6, 15), description="First day, in local time")
    days: int = Field(default=1, ge=1, description="Number of days")
    mechanism: SerializeAsAny[Mechanism] = Field(
        default_factory=MECHANISMS["vcg"], description="How each exchange centre clears"
    )
    strategy: tuple[StrategyUse, ...] = Field(default=(), description="Who bids how")
    retail_price: _PriceRange = Field(default=(26, 38), description="Range of retail contracts")
    feed_in_price: _PriceRange = Field(default=(6, 12), description="Range of feed-in tariffs")
    generators: int = Field(default=6, ge=0, le=5000, description="Number of generators")
    generator_kw: float = Field(default=10, ge=0, le=1e9, description="Power of each generator")
    generator_cost: _PriceRange = Field(default=(14, 24), description="Range of generating costs")
    loss_per_km: float | None = Field(
        default=None,
        ge=0,
        le=0.5,
        description="Share lost in each km of air line, in place of the lines' losses",
    )
    battery_start: float = Field(default=0, ge=0, le=1, description="First charge, as a share")
    absences: Spells = Field(default=(), description="Agents that leave the community for a time")

    @field_validator("mechanism", mode="before")
    @classmethod
    def _create_mechanism(cls, choice: Any) -> Mechanism:
        if not (mechanism := MECHANISMS.create(choice))._clears_towns():
            raise InputError(
                f"{mechanism.name} cannot clear a market of many sellers and buyers. Use it on a "
                "book, or as one of the auctions of the scenario hierarchy."
            )
        return mechanism

    @field_validator("strategy", mode="before")
    @classmethod
    def _create_strategies(cls, choice: Any) -> list[StrategyUse]:
        choices = choice if isinstance(choice, list | tuple) else [choice]
        uses = [StrategyUse.parse(each) for each in choices if each is not None]
        if (total := sum(use.share or 0 for use in uses)) > 1 + 1e-9:
            raise InputError(f"the shares add up to {total:g}; keep them to 1 or less.")
        return uses

    @field_validator("start", mode="before")
    @classmethod
    def _read_date(cls, value: Any) -> Any:
        try:
            # Left to pydantic, a number would count as seconds since 1970.
            return value if isinstance(value, date) else date.fromisoformat(str(value).strip())
        except ValueError:
            raise InputError(f"{value!r} is not a date. Write it like 2016-06-15.") from None

    @abstractmethod
    def _connections(self, rng: np.random.Generator) -> Connections:
        """The prosumers."""

    @abstractmethod
    def _generator_sites(self, rng: np.random.Generator) -> tuple[Floats, Ints]:
        """A place and a bus for each generator."""

    def _requests(self) -> RewardGame | None:
        """The game in which buyers ask for what each step's auction has left, if there is one."""
        return None

    def _rules(self) -> list[Named]:
        """All its mechanisms and strategies."""
        own = [value for _, value in self if isinstance(value, Named)]
        return own + [use.strategy for use in self.strategy]

    def _wiring(self) -> Wiring | None:
        return None


def build_town(scenario: Scenario) -> Town:
    """Draw the town. It depends on the seed, but not on mechanism, strategies or markets."""
    prosumer_rng, tariff_rng, generator_rng = random_stream(scenario.seed, "town").spawn(3)
    prosumers = scenario._connections(prosumer_rng)
    count, (xy, bus) = scenario.generators, scenario._generator_sites(generator_rng)

    def draw(prices: tuple[float, ...]) -> Floats:
        return tariff_rng.uniform(prices[0], prices[1], len(prosumers.ids))

    generators = Generators(
        ids=tuple(f"G{number + 1}" for number in range(count)),
        xy=xy,
        bus=bus,
        kw=np.full(count, scenario.generator_kw),
        cost=np.linspace(scenario.generator_cost[0], scenario.generator_cost[1], count),
    )
    tariffs = draw(scenario.retail_price), draw(scenario.feed_in_price)
    return Town(prosumers, *tariffs, generators, scenario._wiring())
