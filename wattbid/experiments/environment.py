"""A town as a PettingZoo environment. Only `market_env` imports this, as it needs the extra rl."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
from gymnasium.spaces import Box
from numpy.typing import NDArray
from pettingzoo import ParallelEnv
from pydantic import PrivateAttr

from wattbid._arrays import NEGLIGIBLE_KWH, Floats, Ints, sum_by
from wattbid.agents.strategies.base import Strategy
from wattbid.agents.strategies.shading import with_margin
from wattbid.errors import InputError, InputWarning, unknown_name
from wattbid.market.billing import charges_in
from wattbid.market.learning import market_prices
from wattbid.mechanisms.books.orders import OrderBook
from wattbid.model import MarketModel, coming_step, simulation_of
from wattbid.scenario.loading import load_scenario
from wattbid.scenario.settings import Scenario, branches_of, town_of
from wattbid.scenario.town import Town

type _Vector = NDArray[np.float32]
type _ByAgent[T] = dict[str, T]

_OF_THE_COMING_STEP = "hour", "side", "kwh", "price", "stored_kwh"
_OF_THE_LAST_STEP = "traded_kwh", "payment", "utility", "market_price"
_LEAST, _MOST = (-1.0, -1.0), (3.0, 3.0)
_OPTIONS = "start", "days"
_ROOM = 2  # another seed can draw larger homes


class _Driven(Strategy):
    """Reports what it is told from outside."""

    name: ClassVar[str] = "driven"

    _actions: Floats = PrivateAttr()

    def take(self, actions: Floats) -> None:
        """A margin and a change of quantity for each participant."""
        self._actions = actions

    def report(self, truth: OrderBook, rng: np.random.Generator) -> OrderBook:
        margin, more = self._actions[truth.owner].T
        return truth.replace(price=with_margin(truth, margin), kwh=truth.kwh * (1 + more))


class MarketEnv(ParallelEnv[str, _Vector, _Vector]):
    """An episode is a run of the scenario. `model` is the present one, for its results."""

    metadata: dict[str, Any] = {"name": "wattbid_v0", "render_modes": []}  # noqa: RUF012
    observation_names = *_OF_THE_COMING_STEP, *_OF_THE_LAST_STEP
    render_mode = None

    def __init__(self, scenario: Scenario, agents: Sequence[str] | None) -> None:
        town = town_of(scenario)
        able = town.prosumers.ids if branches_of(scenario) else town.ids
        names = list(dict.fromkeys(able if agents is None else agents))
        for name in names:
            if name not in town.ids:
                raise InputError(unknown_name("agent", str(name), able), "agents")
            if name not in able:
                raise InputError(f"in a hierarchy, {name} sells only a day ahead.", "agents")
        if not names:
            raise InputError("name at least one, or leave it out for all.", "agents")
        self._scenario, self._who = scenario, np.array([town.ids.index(name) for name in names])
        self.possible_agents, self.agents = names, []
        self._bounds, ends = _bounds(scenario, town), np.array([_LEAST, _MOST], np.float32)
        self.observation_spaces = {name: Box(*self._bounds) for name in names}
        self.action_spaces = {name: Box(ends[0], ends[1]) for name in names}
        self.state_space = Box(*np.tile(self._bounds, len(town.ids)))

    def observation_space(self, agent: str) -> Any:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Any:
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[_ByAgent[_Vector], _ByAgent[dict[str, Any]]]:
        """A seed stays for the later episodes. The options `start` and `days` are for this one."""
        for name in (options or {}).keys() - set(_OPTIONS):
            message = f"reset ignores an {unknown_name('option', str(name), _OPTIONS)}"
            warnings.warn(message, InputWarning, stacklevel=2)
        episode = {name: value for name, value in (options or {}).items() if name in _OPTIONS}
        scenario = self._scenario if seed is None else load_scenario(self._scenario, seed=int(seed))
        self.model = MarketModel(scenario, detail=False, **episode)
        self._scenario, self._driven = scenario, _Driven()
        simulation_of(self.model).strategies.assign(self._who, self._driven)
        self.agents = list(self.possible_agents)
        return self._observations(), self._infos()

    def step(self, actions: Mapping[str, Any]) -> tuple[Any, ...]:
        """Observations, rewards, terminations, truncations and infos, as PettingZoo has them."""
        if not self.agents:
            raise InputError("no episode is running. Call reset.")
        self._driven.take(self._checked(actions))
        self.model.step()
        count, over = len(self._who), not self.model.running
        rewards = simulation_of(self.model).latest.utility[self._who].tolist()
        self.agents = [] if over else self.agents
        ends = self._each([False] * count), self._each([over] * count)
        return self._observations(), self._each(rewards), *ends, self._infos()

    def state(self) -> _Vector:
        """The observations of all the town's participants, driven or not, one after the other."""
        if not hasattr(self, "model"):
            raise InputError("no episode has begun. Call reset.")
        return self._observed(np.arange(len(simulation_of(self.model).town.ids))).ravel()

    def _each(self, values: Any) -> _ByAgent[Any]:
        return dict(zip(self.possible_agents, values, strict=True))

    def _infos(self) -> _ByAgent[dict[str, Any]]:
        return {name: {} for name in self.possible_agents}

    def _checked(self, actions: Mapping[str, Any]) -> Floats:
        """An agent with no action tells the truth."""
        ids = simulation_of(self.model).town.ids
        table, position = np.zeros((len(ids), 2)), self._each(self._who)
        for name, action in actions.items():
            if name not in position:
                raise InputError(unknown_name("agent", str(name), position), "actions")
            try:
                numbers = np.asarray(action, dtype=float).reshape(2)
            except (TypeError, ValueError):
                numbers = np.full(2, np.nan)
            if not ((numbers >= _LEAST) & (numbers <= _MOST)).all():
                raise InputError(
                    f"{name} needs a margin and a change of quantity, each from {_LEAST[0]:g} to "
                    f"{_MOST[0]:g}, not {action!r:.60}.",
                    "actions",
                )
            table[position[name]] = numbers
        return table

    def _observations(self) -> _ByAgent[_Vector]:
        return self._each(self._observed(self._who))

    def _observed(self, who: Ints) -> _Vector:
        """A row for each. After the last step there are no orders to come."""
        simulation = simulation_of(self.model)
        last, coming = simulation.latest, np.zeros((len(_OF_THE_COMING_STEP), len(who)))
        if self.model.running:
            step = coming_step(self.model)
            seen, truth = simulation.observer.of(step, who), step.truth
            worth = sum_by(truth.owner, truth.kwh * truth.price, len(truth.ids))[who]
            kwh, side = truth.total_kwh[who], np.where(truth.sells[who], 1, -1)
            coming[0] = seen.time.hour + seen.time.minute / 60
            price = worth / np.maximum(kwh, NEGLIGIBLE_KWH)
            coming[1:] = side * (kwh > 0), kwh, price, seen.stored_kwh
        prices = np.nan_to_num(market_prices(last, simulation.markets))
        past = [each[who] for each in (last.outcome.kwh, last.outcome.money, last.utility, prices)]
        table = np.vstack([coming, past]).T.astype(np.float32, order="C")
        bounded: _Vector = table.clip(*self._bounds)
        for column in np.flatnonzero((abs(bounded - table) > 1e-6).any(axis=0)):
            message = f"{self.observation_names[column]} was beyond its bounds, and is cut to them."
            warnings.warn(message, InputWarning, stacklevel=4)
        return bounded


def _bounds(scenario: Scenario, town: Town) -> _Vector:
    """[low or high, name], the same for all agents and episodes."""
    homes, charges = town.prosumers, charges_in(scenario)
    metered = [abs(s.scales) @ abs(s.factors).max(axis=0) for s in (homes.load, homes.renewable)]
    kw = np.bincount(homes.devices.owner, homes.devices.kw, len(homes.ids)) + homes.battery_kw
    hours = homes.profiles.step_hours
    kwh = np.append(np.maximum(*metered) + kw * hours, town.generators.kw * hours).max()
    tariffs = [each for t in (town.retail, town.feed_in) for each in (t.fixed, t.moving)]
    listed = [*(each for each in tariffs if each is not None), town.generators.cost]
    listed.append(np.array([*scenario.retail_price, *scenario.feed_in_price]))
    price = np.nanmax(abs(np.concatenate(listed))) + charges.fee + abs(charges.premium)
    sizes = kwh, price * (1 + charges.vat), homes.battery_kwh.max(initial=0)
    kwh, price, stored = _ROOM * np.maximum(sizes, 1)
    most = 1 + _MOST[1]  # by which an action can multiply a quantity or a price
    money = most * kwh * most * price
    high = np.array([24, 1, kwh, price, stored, most * kwh, money, money, most * price])
    return np.array([high * [0, -1, 0, -1, 0, 0, -1, -1, -1], high], np.float32)
