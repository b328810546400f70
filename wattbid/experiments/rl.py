"""The way into the environment, which works without the extra rl until it is called."""

from collections.abc import Sequence
from typing import Any

from wattbid.errors import InputError
from wattbid.scenario.loading import ScenarioSource, load_scenario
from wattbid.scenario.values import as_list


def market_env(
    scenario: ScenarioSource = "rural3",
    /,
    agents: Sequence[str] | None = None,
    **settings: Any,
) -> Any:
    """Make a PettingZoo environment in which chosen agents bid as they are told.

    An action is two numbers from −1 to 3: the margin by which the agent raises its ask or lowers
    its bid, as a share of the true price, and the share by which it raises its quantity. Zeros are
    the truth. An observation has the numbers in the environment's `observation_names`, and the
    reward is the agent's utility in that step. `reset` takes the options `start` and `days`, and
    `state()` gives the observations of all the town's participants.

    Args:
        scenario: A built-in scenario's name, the path of a scenario file, or a `Scenario`.
        agents: The ids of those to drive. The default is all. The others keep their strategies.
        **settings: Changes to the scenario, as for `load_scenario`.

    Returns:
        A `pettingzoo.ParallelEnv`. After `reset`, its `model` is the running `MarketModel`.
    """
    try:
        from wattbid.experiments.environment import MarketEnv
    except ModuleNotFoundError as error:
        if error.name not in ("pettingzoo", "gymnasium"):
            raise
        raise InputError(
            'market_env needs PettingZoo. In a checkout, install it with pip install ".[rl]".'
        ) from None
    return MarketEnv(load_scenario(scenario, **settings), as_list(agents))
