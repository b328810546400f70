"""The fixed keys that share the most energy."""

import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wattbid._arrays import Bools, Floats
from wattbid.errors import InputError, InputWarning
from wattbid.scenario.loading import ScenarioSource, load_scenario
from wattbid.scenario.settings import Scenario, town_of

_PARTS = 10_000  # keys are given to a hundredth of a percent


class _Meters(NamedTuple):
    """`used` and `offered` are by step and member: its offtake, and what all others inject.

    Only steps with some injection are kept. `most` is what pro rata shares in them.
    """

    ids: list[str]
    keys: Floats
    weeks: Floats
    used: Floats
    offered: Floats
    most: float


def best_keys(scenario: ScenarioSource, /, **settings: Any) -> pd.DataFrame:
    """Find the keys under which `fixed-key` would have shared the most energy.

    All homes count as one community. Batteries, generators and losses are left out.

    Args:
        scenario: A built-in scenario's name, the path of a scenario file, or a `Scenario`.
        **settings: Changes to the scenario, such as `start` and `days`.

    Returns:
        A DataFrame with each member's `key` in percent, by id. They add up to 100. Its
        `attrs["shared_kwh"]` has the energy shared under these keys and under others. Quote
        `on_unseen_weeks`, for which keys were fitted on every other week and judged on the rest. It
        is None with less than two weeks of data.
    """
    chosen = load_scenario(scenario, **settings)
    ids, stated, weeks, used, offered, most = _meters(chosen)
    if not most:
        raise InputError(
            "no member ever takes energy while another injects, so keys do not matter."
        )

    def shared(keys: Floats, steps: Bools | slice = slice(None)) -> float:
        return float(np.minimum(used[steps], keys / keys.sum() * offered[steps]).sum())

    keys, unseen = _fitted(used, offered), None
    if chosen.days >= 14:
        halves = (weeks % 2 == parity for parity in (0, 1))
        unseen = sum(shared(_fitted(used[~own], offered[~own]), own) for own in halves)
    else:
        message = "with less than two weeks, the keys cannot be judged on unseen data."
        warnings.warn(message, InputWarning, stacklevel=2)
    table = pd.DataFrame({"key": 100 * keys}, pd.Index(ids, name="id"))
    table.attrs["shared_kwh"] = {
        "on_unseen_weeks": unseen,
        "in_hindsight": shared(keys),
        "present_keys": shared(stated),
        "pro_rata": most,
    }
    return table


def _meters(scenario: Scenario) -> _Meters:
    town = town_of(scenario)
    homes, keys = town.prosumers, town.sharing.keys or {}
    steps = homes.profiles.steps_of(scenario.start, scenario.days)
    rows = slice(steps.start, steps.stop)
    net = homes.renewable.factors[rows] @ homes.renewable.scales.T
    net -= homes.load.factors[rows] @ homes.load.scales.T
    sunny = (net > 0).any(axis=1)
    made, used = (town.by_member(np.maximum(sign * net[sunny], 0)) for sign in (1, -1))
    weeks = np.flatnonzero(sunny) * homes.profiles.step_hours // (7 * 24)
    ids = list(town.member_homes)
    offered = made.sum(axis=1, keepdims=True) - made
    most = np.minimum(made.sum(axis=1), used.sum(axis=1)).sum() if (used * offered).any() else 0
    stated = np.array([keys.get(name, 0.0) for name in ids])
    return _Meters(ids, stated, weeks.astype(float), used, offered, float(most))


def _fitted(used: Floats, offered: Floats) -> Floats:
    """Each further part of a key shares less than the last, so the best parts of all win."""
    grid = np.arange(_PARTS + 1) / _PARTS
    gains = np.zeros((used.shape[1], _PARTS))
    for member, (own, open_) in enumerate(zip(used.T, offered.T, strict=True)):
        own, open_ = own[open_ > 0], open_[open_ > 0]
        order = np.argsort(enough := own / open_)
        filled = enough[order].searchsorted(grid, "right")
        of_filled, of_others = (np.append(0, each[order].cumsum())[filled] for each in (own, open_))
        gains[member] = np.diff(of_filled + grid * (open_.sum() - of_others))
    # Parts that share nothing more go round the members who ever take energy.
    merit = gains.round(9) - 1e-10 * grid[1:] - ~used.any(axis=0)[:, None]
    best = np.argpartition(-merit.ravel(), _PARTS - 1)[:_PARTS]
    return np.bincount(best // _PARTS, minlength=len(gains)) / _PARTS
