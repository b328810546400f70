"""The controllers' policies side by side, on days that they were not fitted on."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from wattbid.agents.control.policies import PolicyName, reward_of_day, reward_with_foresight
from wattbid.experiments.choosing import choose_hierarchy, refuse_own_devices
from wattbid.experiments.intervals import half_width
from wattbid.market.hierarchy.day import Day
from wattbid.model import MarketModel, simulation_of
from wattbid.scenario.loading import ScenarioSource

_POLICIES: tuple[PolicyName, ...] = "idle", "myopic", "mode-blind", "hidden-mode"


def compare_controllers(
    scenario: ScenarioSource = "hierarchy",
    /,
    *,
    progress: Callable[[int, int], object] | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """Play each policy of the microgrids' controllers on days that it was not fitted on.

    Each day is planned from the days before it, and then played from an empty battery.

    Args:
        scenario: "hierarchy", or a file or `Scenario` based on it.
        progress: Called with the days done and the days in all.
        **settings: Changes to the scenario, such as `start` and `days`.

    Returns:
        A DataFrame with a row for each policy: all microgrids' `reward` a day, its `gain` over idle
        batteries, and its difference `to_hidden_mode`. Each `_error` is half a 95 % interval.
    """
    chosen = choose_hierarchy(scenario, settings)
    refuse_own_devices(chosen)
    model = MarketModel(chosen, detail=False)
    rewards = pd.DataFrame(0.0, range(chosen.days), [*_POLICIES, "foresight"])
    simulation = simulation_of(model)
    town, market_of, step = simulation.town, model.clustering.labels, simulation.steps.start
    for number in range(chosen.days):
        # What the generators offer does not change a microgrid's reward.
        day = Day(chosen, town, market_of, lambda offers: offers, simulation.present, step)
        for microgrid, net in enumerate(day.forecast.net_on(day.steps)):
            policies = [day.policy(microgrid, name) for name in _POLICIES]
            played = [reward_of_day(policy, net) for policy in policies]
            rewards.iloc[number] += np.array(
                [*played, reward_with_foresight(policies[0].terms, net)]
            )
        step = day.steps.stop
        if progress:
            progress(number + 1, chosen.days)
    table = {"reward": rewards.mean()}
    for name, base in ("gain", "idle"), ("to_hidden_mode", "hidden-mode"):
        difference = rewards.sub(rewards[base], axis=0)
        table |= {
            name: difference.mean(),
            f"{name}_error": half_width(difference.sem(), chosen.days),
        }
    return pd.DataFrame(table).rename_axis("policy")
