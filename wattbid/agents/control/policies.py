"""Rules that decide, step by step, how much a microgrid stores, sells and buys."""

from typing import Literal

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import block_array, eye_array

from wattbid._arrays import Floats
from wattbid.agents.control.modes import Levels, Modes
from wattbid.agents.control.planning import belief_grid, plan
from wattbid.agents.control.terms import Terms

type PolicyName = Literal["hidden-mode", "mode-blind", "myopic", "idle"]

FEWEST_DAYS = 2
_LEVELS = 5
_UNITS = 48


class Policy:
    """Leaves the battery idle. `belief` is over the modes, for a policy that has any."""

    belief: tuple[float, ...] = ()

    def __init__(self, terms: Terms) -> None:
        self.terms = terms

    def decide(self, slot: int, stored_kwh: float, net_kwh: float) -> float:
        """The flow into the battery. Call it once for each slot, in order."""
        return 0.0


class Myopic(Policy):
    """Cancels as much of this step's deviation as it can."""

    def decide(self, slot: int, stored_kwh: float, net_kwh: float) -> float:
        wanted = net_kwh + self.terms.committed_kwh[slot]
        return float(np.clip(wanted, *self.terms.flow_range(slot, stored_kwh, net_kwh)))


class Planned(Policy):
    """Weighs this step's reward against the planned worth of what it leaves in the battery."""

    def __init__(self, terms: Terms, past: Floats, modes: int | None) -> None:
        """`past` is [day, slot] of net generation. Without `modes`, nothing is hidden."""
        super().__init__(terms)
        self._levels, self._hidden = Levels.fit(past, _LEVELS), modes is not None
        seen = self._levels.of_days(past)
        self._modes = Modes.fit(seen, modes, _LEVELS) if modes else Modes.observed(seen, _LEVELS)
        beliefs = belief_grid(self._modes) if modes else self._modes.start[None]
        self._worth = plan(terms, self._modes, self._levels.kwh, _UNITS, beliefs)
        self._stored = np.linspace(0, terms.capacity_kwh, _UNITS + 1)
        self._expected = self._modes.start
        for level in seen[-1].tolist():
            self._observe(level)

    def decide(self, slot: int, stored_kwh: float, net_kwh: float) -> float:
        terms, belief = self.terms, self._observe(self._levels.of_slot(slot, net_kwh))
        worth = (self._worth[slot] @ belief).max(axis=1)
        # Reward and worth are piecewise linear in the flow, so the best is at one of their kinks.
        kinks = [0, net_kwh + terms.committed_kwh[slot], net_kwh + terms.least_draw(slot)]
        flows = np.append(kinks, terms.flow_for(self._stored - stored_kwh))
        flows = flows.clip(*terms.flow_range(slot, stored_kwh, net_kwh))
        later = np.interp(stored_kwh + terms.change_by(flows), self._stored, worth)
        return float(flows[(terms.reward(slot, net_kwh, flows) + later).round(9).argmax()])

    def _observe(self, level: int) -> Floats:
        belief = self._modes.update(self._expected, level)
        self._expected = belief @ self._modes.transition
        self.belief = tuple(belief.tolist()) if self._hidden else ()
        return belief


def make_policy(name: PolicyName, terms: Terms, past: Floats, modes: int) -> Policy:
    """With too few past days to fit on, a planner is myopic."""
    if name == "idle" or not terms.capacity_kwh:
        return Policy(terms)
    if name == "myopic" or len(past) < FEWEST_DAYS:
        return Myopic(terms)
    return Planned(terms, past, modes if name == "hidden-mode" else None)


def reward_of_day(policy: Policy, net_kwh: Floats) -> float:
    """From an empty battery, with the worth of what is left in it."""
    terms, stored, total = policy.terms, 0.0, 0.0
    for slot, net in enumerate(net_kwh.tolist()):
        flow = policy.decide(slot, stored, net)
        stored += terms.change_by(flow)
        total += float(terms.reward(slot, net, flow))
    return total + stored * terms.end_value


def reward_with_foresight(terms: Terms, net_kwh: Floats) -> float:
    """The same for a controller that knows the day: a linear programme, and a ceiling for all."""
    slots, one = len(net_kwh), eye_array(len(net_kwh))
    gain, before = terms.efficiency, eye_array(slots, k=-1)
    # Columns: charged, discharged, stored, bought, sold, curtailed.
    rows = [
        [-gain * one, one / gain, one - before, None, None, None],
        [-one, one, None, one, -one, -one],
    ]
    stored_cost = -terms.end_value * (np.arange(slots) == slots - 1)
    prices = terms.buy_price + terms.penalty, terms.penalty - terms.sell_price
    cost = np.concatenate([np.full(2 * slots, terms.wear), stored_cost, *prices, np.zeros(slots)])
    most_sold = terms.committed_kwh - [terms.least_draw(slot) for slot in range(slots)]
    limits = terms.step_kwh, terms.step_kwh, terms.capacity_kwh, np.inf, most_sold, np.inf
    upper = np.concatenate([np.zeros(slots) + limit for limit in limits])
    balance = np.append(np.zeros(slots), -net_kwh - terms.committed_kwh)
    best = milp(
        cost,
        constraints=LinearConstraint(block_array(rows).tocsc(), balance, balance),
        bounds=Bounds(0, upper),
    )
    assert best.fun is not None, best.message
    return -float(best.fun)
