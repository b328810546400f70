"""After a step: strategies hear of their results, and agents with a `step` of their own take it."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

import mesa
import numpy as np

from wattbid._arrays import Floats, Ints
from wattbid.agents.base import is_removed
from wattbid.agents.strategies.base import Feedback, Strategy
from wattbid.errors import InputError, blamed
from wattbid.market.clearing.board import mean_prices
from wattbid.market.clearing.markets import Markets
from wattbid.market.reports import Asked, StrategyGroups
from wattbid.market.step import BlockComponent, Component, Phases, Stage, Step

type AgentsByType = Mapping[type[Any], Iterable[mesa.Agent[Any]]]


class Learning(BlockComponent):
    """Tells each learner its own agents' results and their markets' prices, and no more."""

    def __init__(self, strategies: StrategyGroups, markets: Markets) -> None:
        self._groups, self._markets = strategies.groups, markets

    def phases(self) -> Phases:
        return {Stage.LEARNING: self._line_up}

    def lessons_from(self, step: Step) -> list[Callable[[], object]]:
        """A call for each strategy that took part and learns."""
        return [
            partial(self._teach, step, asked)
            for asked in step.asked
            if type(self._groups[asked[0]][0]).learn is not Strategy.learn
        ]

    def _line_up(self, step: Step) -> None:
        if lessons := self.lessons_from(step):
            step.follow_up(*lessons)

    def _teach(self, step: Step, asked: Asked) -> None:
        group, truth, report = asked
        (strategy, rng), who = self._groups[group], np.unique(truth.owner)
        outcome = step.outcome
        feedback = Feedback(
            truth=truth,
            report=report,
            owner=who,
            kwh=outcome.kwh[who],
            money=outcome.money[who],
            utility=step.utility[who],
            market_price=market_prices(step, self._markets)[who],
            replay=partial(self._utility_at, step, who) if strategy.replays else None,
        )
        with blamed("strategy", strategy.name):
            strategy.learn(feedback, rng)

    def _utility_at(self, step: Step, who: Ints, entry: int, prices: Floats) -> float:
        """Clear the step again, with other prices for one participant's orders."""
        markets = self._markets
        market, place = markets.locate(int(who[entry]))
        if market in step.on_request:
            raise InputError("requests under reward-game cannot be replayed.")
        book = step.report_to(markets, market)
        price = book.price.copy()
        price[book.owner == place] = prices
        rule, rng = step.mechanisms[market], markets.stream(step.index, market, step.quote)
        again = markets.clear_one(book.replace(price=price), market, rule, rng)
        return step.utility_of(markets, int(who[entry]), again.outcome)


def market_prices(step: Step, markets: Markets) -> Floats:
    """For each participant, what buyers paid per kWh in its market, or NaN. That is public."""
    return mean_prices(step.truth, step.outcome, markets.market_of)


class AgentSteps(Component):
    def __init__(self, agents: AgentsByType) -> None:
        self._agents = agents

    def phases(self) -> Phases:
        return {Stage.LEARNING: self._line_up}

    def takes_blocks(self) -> bool:
        return all(agent_class.step is mesa.Agent.step for agent_class in self._agents)

    def _line_up(self, step: Step) -> None:
        for agent_class, agents in self._agents.items():
            # Calling thousands of empty methods would cost more than the markets do.
            if agent_class.step is not mesa.Agent.step:
                step.follow_up(*(partial(_step, agent) for agent in agents))


def _step(agent: mesa.Agent[Any]) -> None:
    if not is_removed(agent):
        agent.step()
