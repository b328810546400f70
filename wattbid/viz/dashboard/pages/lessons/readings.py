"""What each lesson reads from a day's run."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from wattbid import _palette as palette
from wattbid._progress import Listener, within
from wattbid.agents.strategies.untrue_ratio import UntrueRatio
from wattbid.errors import InputError
from wattbid.scenario.loading import load_scenario
from wattbid.scenario.settings import Scenario
from wattbid.viz.dashboard.pages.microgrids import lottery
from wattbid.viz.dashboard.pages.parts import View, series, time_axis
from wattbid.viz.dashboard.run import Run

LIAR = "G1"
_RATIOS = 1, 1.1, 1.2, 1.3, 1.4, 1.5
_WAIT_MINUTES = 15


class Reading(NamedTuple):
    """`figure` answers the lesson's question, and `shown` is how it is written."""

    figure: float
    shown: str
    facts: dict[str, str]
    chart: View


type Reader = Callable[[Scenario, Listener], Reading]


def gain_from_lying(scenario: Scenario, advance: Listener) -> Reading:
    uses = [use for use in scenario.strategy if use.agents == (LIAR,)]
    if (
        len(scenario.strategy) != 1
        or not uses
        or not isinstance(lie := uses[0].strategy, UntrueRatio)
    ):
        raise InputError(f"this lesson needs {LIAR}, and nobody else, to scale its price.")
    ratios, profits = sorted({*_RATIOS, lie.ratio}), {}
    for number, ratio in enumerate(ratios):
        run = _day(
            load_scenario(scenario, **{"strategy.ratio": ratio}),
            within(advance, number, len(ratios)),
        )
        profits[ratio] = round(float(run.now.utility[_liar(run)]))
    money, gain = run.money, profits[lie.ratio] - profits[1]
    markups, amounts = [100 * (ratio - 1) for ratio in ratios], [p / 100 for p in profits.values()]
    chart = {
        "title": f"{LIAR}'s profit over the day",
        "unit": money.sign,
        "xName": "Ask above its cost, %",
        "series": [
            series("At this ask", palette.LIAR, amounts, markups, thick=True),
            series(
                "When truthful",
                palette.INK,
                [profits[1] / 100] * 2,
                markups[:: len(ratios) - 1],
                dashed=True,
            ),
        ],
        "handle": [100 * (lie.ratio - 1), profits[lie.ratio] / 100],
    }
    facts = {"Truthful": money.amount(profits[1]), "Lying": money.amount(profits[lie.ratio])}
    return Reading(gain, "+" * (gain > 0) + money.amount(gain), facts, chart)


def profit(scenario: Scenario, advance: Listener) -> Reading:
    run = _day(scenario, advance)
    liar = _liar(run)
    so_far = [moment.utility[liar] for moment in run.moments]
    kwh = sum(moment.step.outcome.kwh[liar] for moment in run.moments)
    facts = {"Sold": f"{kwh:.1f} kWh", "Margin": run.money.price(so_far[-1] / kwh) if kwh else "–"}
    return _money_so_far(run, f"{LIAR}'s profit", so_far, facts)


def waiting(scenario: Scenario, advance: Listener) -> Reading:
    run = _day(scenario, advance)
    if (wait := run.now.summary["wait_seconds"]) is None:
        raise InputError("this lesson needs buyers who ask for energy, and here none do.")
    requests = (request for moment in run.moments for request in moment.step.requests)
    minutes = np.array([each.wait_seconds for each in requests if each.fate != "refused"]) // 60
    counts = np.bincount(minutes.clip(0, _WAIT_MINUTES).astype(np.intp), None, _WAIT_MINUTES + 1)
    chart = {
        "title": "Requests by their wait",
        "unit": "%",
        "xName": "Minutes",
        "length": len(counts),
        "ticks": [[at, f"{at} min" if at else "0"] for at in range(0, _WAIT_MINUTES, 4)],
        "series": [series("Requests", palette.BUYER, 100 * counts / counts.sum(), bars=True)],
    }
    facts = {"From the grid": _kwh(run, "grid_import_kwh"), "Local trade": _kwh(run, "local_kwh")}
    return Reading(wait, f"{wait:,.0f} s", facts, chart)


def day_ahead_gains(scenario: Scenario, advance: Listener) -> Reading:
    run = _day(scenario, advance)
    if "bundles" not in run.model.day_ahead:
        raise InputError("this lesson needs the auction of day-ahead energy.")
    drawn = run.model.day_ahead["bundles"][1]
    gains = drawn.details.get("expected_welfare", drawn.details["welfare"])
    tickets = drawn.lottery or [(1.0, drawn)]
    nobody = sum(chance for chance, outcome in tickets if not outcome.kwh.any())
    facts = {"Nobody wins": f"{100 * nobody:.0f} %", "Sold today": _kwh(run, "day_ahead_kwh")}
    chart = lottery(run, 0) | {"title": "Who wins", "unit": "chance, %"}
    return Reading(gains, run.money.amount(gains), facts, chart)


def export_revenue(scenario: Scenario, advance: Listener) -> Reading:
    run = _day(scenario, advance)
    saved = run.money.amount(run.now.summary["homes_savings"])
    facts = {"Homes save": saved, "Curtailed": _kwh(run, "curtailed_kwh")}
    return _money_so_far(run, "Paid for rights", _each(run, "export_revenue"), facts)


def cash_savings(scenario: Scenario, advance: Listener) -> Reading:
    run = _day(scenario, advance)
    if (avoided := run.now.summary["avoided_fees"]) is None:
        raise InputError("this lesson needs a retail fee.")
    facts = {"Fees avoided": run.money.amount(avoided), "Local trade": _kwh(run, "local_kwh")}
    return _money_so_far(run, "Cash saved", _each(run, "cash_savings"), facts)


def _day(scenario: Scenario, advance: Listener) -> Run:
    return Run(load_scenario(scenario, days=1), 10**6, advance)


def _liar(run: Run) -> int:
    if LIAR not in run.town.ids:
        raise InputError(f"this lesson needs the generator {LIAR}.")
    return run.town.ids.index(LIAR)


def _each(run: Run, key: str) -> Iterable[float]:
    return (moment.summary[key] for moment in run.moments)


def _kwh(run: Run, key: str) -> str:
    return f"{run.now.summary[key]:,.0f} kWh"


def _money_so_far(run: Run, what: str, amounts: Iterable[float], facts: dict[str, str]) -> Reading:
    so_far = np.fromiter(amounts, float)
    chart = time_axis(run.model.times, None) | {
        "title": f"{what} so far",
        "unit": run.money.sign,
        "series": [series(what, palette.LOCAL, so_far / 100, thick=True)],
    }
    return Reading(so_far[-1], run.money.amount(so_far[-1]), facts, chart)
