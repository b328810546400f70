"""What an agent gains by holding one markup through a whole run, with no hindsight in any step.

These are whole runs, so a gain that comes by way of a battery shows too.
"""

from collections.abc import Mapping, Sequence
from itertools import zip_longest
from typing import Any

import numpy as np

from wattbid._arrays import Ints
from wattbid._progress import Listener
from wattbid.agents.participants import forms_own_orders
from wattbid.agents.strategies.markup import Markup
from wattbid.errors import InputError, unknown_name
from wattbid.experiments.incentives.kinds import KINDS_OF_AGENT, SIDES, kinds_in
from wattbid.experiments.incentives.probing import works_in_batches
from wattbid.model import MarketModel, model_for, record_of, simulation_of
from wattbid.results.flows import Flow
from wattbid.results.record import Record
from wattbid.results.savings import Savings
from wattbid.scenario.settings import Scenario, branches_of
from wattbid.scenario.town import DAYS_A_YEAR

_MARGINS = (0.1, 0.2, 0.4, 0.6), (0.1, 0.3, 0.8, 2.0)  # on bids, and on asks
_IN_BATCHES, _BOOK_BY_BOOK = 6, 2  # agents in each market
_ROOM_TO_SPARE = 0.5
_ROUNDING = 1e-6


def best_markups(
    scenario: Scenario, names: Sequence[str] | None, effort: float, progress: Listener
) -> list[dict[str, Any]]:
    """For the named agents, or else for the largest of each kind. The best gain comes first."""
    model = model_for(scenario)
    honest = _run(model, {})
    ids, kinds, before = honest.town.ids, kinds_in(honest.town), Savings.of(honest)
    kwh = honest.ledger.by_participant().kwh
    gives, takes = kwh[[Flow.RENEWABLE, Flow.DISPATCH]].sum(axis=0), kwh[Flow.LOAD]
    sells = ((gives > takes) | honest.town.is_generator).astype(np.intp)
    if names is None:
        usual = _IN_BATCHES if works_in_batches(scenario.mechanism) else _BOOK_BY_BOOK
        by_market = _largest(honest, kinds * 2 + sells, max(round(usual * effort), 1))
    else:
        by_market = _named(honest, names)
    turns = _turns(honest, by_market)
    found = {who: (0.0, 0.0, 0.0) for turn in turns for who in turn}
    runs = [(turn, rung) for turn in turns for rung in range(len(_MARGINS[0]))]
    # Such an agent wants more than a low bill, so a markup that only lowers that is no gain.
    by_utility = [forms_own_orders(model.participant(name)) for name in ids]
    for done, (turn, rung) in enumerate(runs, 1):
        margins = {who: _MARGINS[sells[who]][rung] for who in turn}
        lies = {who: Markup(side=SIDES[sells[who]], margin=margins[who]) for who in turn}
        lying = _run(model_for(scenario), lies)
        after = Savings.of(lying)
        for who in turn:
            gain = after.savings[who] - before.savings[who]
            if by_utility[who]:
                gain = lying.utility[who] - honest.utility[who]
            if gain > found[who][0] + _ROUNDING:
                cash = after.cash_savings[who] - before.cash_savings[who]
                found[who] = float(gain), float(cash), margins[who]
        progress(done, len(runs))
    return [
        {
            "id": ids[who],
            "kind": KINDS_OF_AGENT[kinds[who]],
            "side": SIDES[sells[who]],
            "margin": margin,
        }
        | {"gain": gain, "cash_gain": cash, "per_year": gain * DAYS_A_YEAR / scenario.days}
        for who, (gain, cash, margin) in sorted(found.items(), key=lambda each: -each[1][0])
    ]


def _run(model: MarketModel, lies: Mapping[int, Markup]) -> Record:
    """All others keep to the scenario's strategies."""
    simulation = simulation_of(model)
    for who, lie in lies.items():
        simulation.strategies.assign(np.flatnonzero(simulation.town.member == who), lie)
    model.run_model()
    return record_of(model)


def _largest(honest: Record, group: Ints, count: int) -> list[list[int]]:
    """In each market, the groups take turns. Each market begins with another, batteries first."""
    traded = honest.ledger.by_participant().kwh[[Flow.SALE, Flow.PURCHASE]].sum(axis=0)
    ranked, chosen = np.argsort(-traded, kind="stable"), []
    for market in range(honest.settings.markets):
        own = ranked[honest.clustering.labels[ranked] == market]
        queues = [own[group[own] == each].tolist() for each in np.roll([2, 5, 1, 0, 3], -market)]
        chosen.append(
            [who for turn in zip_longest(*queues) for who in turn if who is not None][:count]
        )
    return chosen


def _named(honest: Record, names: Sequence[str]) -> list[list[int]]:
    ids, by_market = honest.town.ids, [list[int]() for _ in range(honest.settings.markets)]
    for name in ids if list(names) == ["all"] and "all" not in ids else dict.fromkeys(names):
        if name not in ids:
            raise InputError(unknown_name("agent", name, ids), "agents")
        by_market[honest.clustering.labels[who := ids.index(name)]].append(who)
    return by_market


def _turns(honest: Record, by_market: list[list[int]]) -> list[list[int]]:
    """Agents of different markets can lie in the same run, unless those affect each other."""
    loading = honest.by_step.get("peak_loading", np.zeros(1)).max()
    compete = "line_limits" in honest.settings.mechanism.honours and loading > _ROOM_TO_SPARE
    # A strategy draws for all its agents together, so one that leaves shifts the others' draws.
    if compete or branches_of(honest.settings) or honest.settings.strategy:
        return [[who] for own in by_market for who in own]
    return [[who for who in turn if who is not None] for turn in zip_longest(*by_market)]
