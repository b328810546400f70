"""The hidden-mode MDP, solved backwards over beliefs."""

from itertools import combinations_with_replacement

import numpy as np

from wattbid._arrays import Floats
from wattbid.agents.control.modes import Modes
from wattbid.agents.control.terms import Terms


def belief_grid(modes: Modes) -> Floats:
    """Evenly spread beliefs, as they stand one step later."""
    count = len(modes.start)
    parts = 4 if count <= 3 else 2
    picks = np.array(list(combinations_with_replacement(range(count), parts)))
    grid: Floats = np.eye(count)[picks].mean(axis=1) @ modes.transition
    return grid


def plan(terms: Terms, modes: Modes, net_kwh: Floats, units: int, beliefs: Floats) -> Floats:
    """[slot, stored units, plan, mode]: what the rest of the day is worth after that slot.

    `net_kwh` is [slot, level]. There is one plan for each of `beliefs`, and the worth under any
    belief is that of the plan that suits it best. This is point-based value iteration: exact if
    `beliefs` holds all that can occur, and a lower bound otherwise.
    """
    unit, stored = terms.capacity_kwh / units, np.arange(units + 1)
    moves = np.arange(-units, units + 1)
    moves = moves[abs(terms.flow_for(moves * unit)) <= terms.step_kwh * (1 + 1e-9)]
    flows, after = terms.flow_for(moves * unit), stored[:, None] + moves
    barred, after = np.where((after < 0) | (after > units), -np.inf, 0), after.clip(0, units)
    informed = beliefs[:, None] * modes.emission.T  # [belief, level, mode], not normalised
    chance = informed.sum(axis=2)[..., None, None]
    levels = np.arange(net_kwh.shape[1])[:, None]

    worth = np.empty((len(net_kwh), units + 1, len(beliefs), len(modes.start)))
    worth[-1] = (stored * unit * terms.end_value)[:, None, None]
    for slot in range(len(net_kwh) - 1, 0, -1):
        later = np.tensordot(informed, worth[slot], (2, 2))  # [belief, level, stored, plan]
        reward = terms.reward(slot, net_kwh[slot, :, None], flows)  # [level, move]
        move = (chance * reward[:, None] + barred + later.max(axis=3)[..., after]).argmax(axis=3)
        reached = after[stored, move]  # [belief, level, stored]
        followed = np.take_along_axis(later.argmax(axis=3), reached, axis=2)
        total = reward[levels, move][..., None] + worth[slot][reached, followed]
        worth[slot - 1] = np.einsum("bksm,mk->sbm", total, modes.emission) @ modes.transition.T
    return worth
