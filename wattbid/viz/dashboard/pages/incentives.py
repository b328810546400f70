"""Incentives: what lying alone would gain in this town, and where it ends if everyone lies."""

import re
from typing import Any, NamedTuple

import numpy as np

from wattbid import _palette as palette
from wattbid._progress import Listener
from wattbid._settings import label_of, name_in_words
from wattbid.errors import InputError
from wattbid.experiments.incentives.game import Traders
from wattbid.experiments.incentives.model_market import curves_to_show, find_equilibrium
from wattbid.experiments.incentives.town_regret import regret_in
from wattbid.mechanisms.base import Mechanism
from wattbid.results.statement import assumption, share
from wattbid.scenario.loading import load_scenario
from wattbid.scenario.settings import Scenario, branches_of
from wattbid.viz.dashboard.controls import rule_named, spot_mechanisms
from wattbid.viz.dashboard.fields import control, mechanism_choice
from wattbid.viz.dashboard.pages.parts import View, button, inputs, panel, series, table, text
from wattbid.viz.dashboard.pages.ticks import Ticks, label_in_words
from wattbid.viz.dashboard.session import Session
from wattbid.viz.dashboard.tasks import Task

USUAL_GAME = {
    "game rule": "own-price",
    "game buyers": "4",
    "game sellers": "4",
    "game values": "8 to 32",
    "game costs": "8 to 32",
}
_USUAL_RULES = "uniform", "own-price", "trade-reduction", "vcg-double"


class Solved(NamedTuple):
    """`curves` has the bids and the asks, or nothing if no equilibrium was found."""

    market: str
    epsilon: float
    tolerance: float
    rows: list[list[str]]
    curves: list[list[list[float]]]


def toggle(session: Session, name: str) -> None:
    _ticks(session).toggle(name)


def find_regret(session: Session) -> None:
    tasks = [task for _, task in _regret_tasks(session, session.wanted.scenario)]
    session.start_long("Searching for each agent's best lie", tasks)


def solve(session: Session) -> None:
    session.start_long("Searching for the equilibrium", [_equilibrium_task(session)])


def regret_panel(session: Session) -> View:
    scenario = session.controls.scenario
    rows = [
        [
            label_in_words(label_of(rule)),
            text(share(found["regret"]["mean"]), "strong"),
            f"{share(found['regret']['low'])} to {share(found['regret']['high'])}",
            share(found["efficiency"]),
            share(found["deficit"]),
        ]
        for rule, found in _regrets(session)
    ]
    meaning = (
        "Regret is what an agent gains by its best lie while all others tell the truth, summed "
        "over all agents and steps of this town's run."
    )
    method = (
        "All are shares of the best possible gains from trade. Efficiency and the exchange's "
        "deficit are with truthful bids; a negative deficit is a surplus. A search can miss a lie, "
        f"so regret errs low. {assumption(scenario.local_fee, session.run.money)}"
    )
    method += " It covers only the spot auction." * bool(branches_of(scenario))
    return panel(
        "Does lying pay?",
        text(meaning),
        _ticks(session).buttons("tick for regret"),
        table(rows, ["", "Regret", "95 % interval", "Efficiency", "Deficit"]) if rows else None,
        text(method, "muted") if rows else None,
        tools=[button("Measure regret", "regret", primary=True)],
        downloads=bool(rows),
    )


def regret_chart(session: Session) -> View:
    found, sides = _regrets(session), (("buyers", palette.BUYER), ("sellers", palette.SELLER))
    bars = [
        series(
            side.capitalize(),
            colour,
            [100 * (own[side]["mean"] or 0) for _, own in found],
            bars=True,
        )
        for side, colour in sides
    ]
    return {
        "title": "Who gains by lying",
        "unit": "% of the best possible gains",
        "sideways": True,
        "decimals": 0,
        "xName": "Mechanism",
        "xNames": [name_in_words(rule) for rule, _ in found],
        "series": bars if found else [],
        "empty": "Press Measure regret.",
    }


def equilibrium_panel(session: Session) -> View:
    game, spot = _game(session), spot_mechanisms(session.controls.scenario)
    typed = (control(f"game {key}", key.capitalize(), "text", game[key]) for key in list(game)[1:])
    found = _equilibrium(session)
    return panel(
        "And if everyone lies?",
        text(
            "In an equilibrium, no trader gains by bidding otherwise. This is a small market and "
            "not the town: each has 1 kWh, and a private value or cost from these ranges."
        ),
        inputs(mechanism_choice("game rule", "Rule", game["rule"], spot)),
        inputs(*typed) | {"style": "short"},
        *(_figures(found) if found else ()),
        tools=[button("Find the equilibrium", "equilibrium", primary=True)],
    )


def equilibrium_chart(session: Session) -> View:
    per_kwh = session.run.money.per_kwh
    view = {"title": "Bids in equilibrium", "unit": per_kwh, "series": []}
    found = _equilibrium(session)
    if not found or not found.curves:
        return view | {"empty": "None was found." if found else "Press Find the equilibrium."}
    (values, bids), (costs, asks) = (np.transpose(curve) for curve in found.curves)
    ends = np.array([min(values[0], costs[0]), max(values[-1], costs[-1])])
    drawn = [
        series("Bids", palette.BUYER, bids, values, thick=True),
        series("Asks", palette.SELLER, asks, costs),
        series("The truth", palette.INK, ends, ends, dashed=True),
    ]
    footer = "Where the truth does as well as any lie, the curves show the truth."
    return view | {"series": drawn, "xName": f"True value or cost, {per_kwh}", "footer": footer}


def _figures(found: Solved) -> list[View]:
    gain = f"a trader can still gain {found.epsilon:.2g} by a better bid"
    if not found.curves:
        limit = f"The limit for an equilibrium is {found.tolerance:.2g}."
        return [text(f"{found.market}: no equilibrium was found, since {gain}. {limit}", "error")]
    remark = text(f"Against these curves {gain}.", "muted")
    return [table(found.rows, [found.market, "In equilibrium", "All truthful"]), remark]


def _solved(rule: Mechanism, traders: Traders, advance: Listener) -> Solved:
    found = find_equilibrium(rule, dict(traders), advance)

    def price(value: float | None) -> str:
        return "–" if value is None else f"{value:.1f}"

    rows = [
        ["Efficiency", share(found.efficiency), share(found.truthful_efficiency)],
        ["Buyers pay", price(found.buyers_pay), price(found.truthful_buyers_pay)],
        ["Sellers get", price(found.sellers_get), price(found.truthful_sellers_get)],
    ]
    curves = [curve.tolist() for curve in curves_to_show(found)] if found.converged else []
    market = f"{name_in_words(rule)}, {found.buyers} by {found.sellers}"
    return Solved(market, found.epsilon, found.tolerance, rows, curves)


def _equilibrium_task(session: Session) -> Task[Solved]:
    game, scenario = _game(session), session.controls.scenario
    if game["rule"] not in spot_mechanisms(scenario):
        raise InputError("choose a mechanism from the list.")
    rule = rule_named(scenario, game.pop("rule"))
    ranges = {key: _range(game[key], key) for key in ("values", "costs")}
    return Task(_solved, rule, Traders(**game | ranges))


def _equilibrium(session: Session) -> Solved | None:
    """Only what was found for the market as it is set now."""
    try:
        return session.found(_equilibrium_task(session))
    except InputError:  # the button says why
        return None


def _range(typed: str, key: str) -> tuple[float, float]:
    """With a word or a dash between the two, a comma is a decimal mark."""
    ends = re.split(r"to|–|(?<=[\d\s])-", typed.strip(), maxsplit=1)
    if len(ends) == 1:
        ends = typed.split(",")
    try:
        low, high = (float(end.replace(",", ".")) for end in ends)
    except ValueError:
        raise InputError(f"must be two numbers, as in 8 to 32, not {typed!r:.40}.", key) from None
    if low > high:
        raise InputError(f"must be the lowest and then the highest: {high:g} to {low:g}.", key)
    return low, high


def _ticks(session: Session) -> Ticks:
    return Ticks(session, "judged", _USUAL_RULES)


def _regret(town: Scenario, advance: Listener) -> dict[str, Any]:
    """What the page shows of it, and so nothing on any one home."""
    found = regret_in(load_scenario(town, mechanism=town.mechanism, strategy=()), 1, advance)
    return {key: found[key] for key in ("regret", "buyers", "sellers", "efficiency", "deficit")}


def _regret_tasks(
    session: Session, scenario: Scenario
) -> list[tuple[Mechanism, Task[dict[str, Any]]]]:
    """The town's own rule and liars play no part, so they stay out of the keys."""
    rules = [rule_named(scenario, name) for name in _ticks(session).names]
    towns = (scenario.model_copy(update={"mechanism": rule, "strategy": ()}) for rule in rules)
    return [(town.mechanism, Task(_regret, town)) for town in towns]


def _regrets(session: Session) -> list[tuple[Mechanism, dict[str, Any]]]:
    """Only what was found for the town as it is set now."""
    tasks = _regret_tasks(session, session.controls.scenario)
    return [(rule, found) for rule, task in tasks if (found := session.found(task))]


def _game(session: Session) -> dict[str, Any]:
    chosen = {key: session.choices.get(key, usual) for key, usual in USUAL_GAME.items()}
    return {key.removeprefix("game "): value for key, value in chosen.items()}
