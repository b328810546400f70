"""Try to cheat: one agent's utility at every bid, under two mechanisms."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from wattbid import _palette as palette
from wattbid._arrays import Floats
from wattbid._progress import Listener
from wattbid._settings import name_in_words
from wattbid.experiments.audit.auditing import audit
from wattbid.experiments.audit.best_lie import best_lie
from wattbid.experiments.audit.referee import Referee
from wattbid.experiments.audit.report import PROPERTIES, Audit, Verdict
from wattbid.experiments.audit.scorecard import scope_of, told, word
from wattbid.mechanisms import MECHANISMS
from wattbid.mechanisms.base import Mechanism
from wattbid.mechanisms.books.orders import OrderBook
from wattbid.viz.dashboard.controls import rule_named, spot_mechanisms
from wattbid.viz.dashboard.fields import choice, control, mechanism_choice
from wattbid.viz.dashboard.pages.parts import (
    View,
    button,
    cents,
    inputs,
    panel,
    series,
    table,
    text,
)
from wattbid.viz.dashboard.run import Seat
from wattbid.viz.dashboard.session import Session
from wattbid.viz.dashboard.tasks import Task

_BIDS = 41
_AGENTS_LISTED = 300
_LIE_TRIALS = 600
_AUDIT_TRIALS = 300
_CLAIMS = "truthful", "individually_rational", "budget_balanced", "efficient"


@dataclass(frozen=True, eq=False)
class Curves:
    """`utility` has a row for each of `rules`. `true` is the place of the true price in `bids`."""

    seat: Seat
    rules: list[Mechanism]
    bids: Floats
    true: int
    utility: Floats


def prepare(session: Session) -> None:
    """Start on the curves, unless they are up to date."""
    run, trading = session.run, session.run.shown.truth.total_kwh > 0
    if not trading.any() or run.model.settings.quotes > 1:
        return
    if session.selected >= len(trading) or not trading[session.selected]:
        session.select(int(np.lexsort((run.shown.utility, trading))[-1]))
    subject = run.shown, session.selected, _names(session)
    if session.findings.get("curves asked") != subject:
        session.findings["curves asked"] = subject
        rules = [rule_named(session.controls.scenario, name) for name in _names(session)]
        work = partial(_curves, run.seat(session.selected), rules)
        session.start("Trying every bid", work, partial(session.findings.__setitem__, "curves"))


def controls(session: Session) -> View:
    record, curves = session.run.shown, session.findings.get("curves")
    if not record.truth.total_kwh.any():
        return panel("Try to cheat", text("Nobody has anything to trade in this step."))
    ranked = np.lexsort((-record.utility, ~record.truth.sells))
    listed = ranked[record.truth.total_kwh[ranked] > 0][:_AGENTS_LISTED].tolist()
    agents = {
        index: f"{record.truth.ids[index]}, {'seller' if record.truth.sells[index] else 'buyer'}"
        for index in dict.fromkeys([*listed, min(session.selected, len(ranked) - 1)])
    }
    names, spot = _names(session), spot_mechanisms(session.controls.scenario)
    pickers = [
        choice("select", "Agent", session.selected, agents),
        mechanism_choice("left", "Left", names[0], spot),
        mechanism_choice("right", "Right", names[1], spot),
        button("Find the best lie", "best lie", primary=True),
    ]
    if not curves:
        return panel("Try to cheat", inputs(*pickers))
    seat, at = curves.seat, _bid(session, curves)
    quote, truth = ("ask", "cost") if seat.sells else ("bid", "value")
    truth += " less the fee" * bool(not seat.sells and session.run.model.settings.local_fee)
    slider = control("bid", f"Its {quote}", "range", at, min=0, max=len(curves.bids) - 1, step=1)
    return panel(
        "Try to cheat",
        inputs(*pickers),
        inputs(slider | {"reads": seat.money.price(curves.bids[at])}),
        hint=f"{seat.name}'s true {truth} is {seat.money.price(curves.bids[curves.true])}. "
        f"Drag its {quote}; everyone else's stays as it is.",
    )


def charts(session: Session) -> list[View]:
    if not (curves := session.findings.get("curves")):
        return []
    at, true, bids, drawn = _bid(session, curves), curves.true, curves.bids, []
    lies = [session.found(task) or "" for task in _lie_tasks(curves)]
    quote, cent = "ask" if curves.seat.sells else "bid", curves.seat.money.cent
    for side, (rule, utility) in enumerate(zip(curves.rules, curves.utility, strict=True)):
        gain = round(utility[at] - utility[true], 2)
        verdict = (
            f"This lie {'gains' if gain > 0 else 'costs'} {abs(gain):.2f} {cent}."
            if gain
            else "This lie gains nothing."
        )
        drawn.append(
            {
                "title": f"Utility under {name_in_words(rule)}",
                "unit": cent,
                "xName": f"{curves.seat.name}'s {quote}, {cent}/kWh",
                "series": [
                    series("At this bid", palette.LIAR, utility, bids, thick=True),
                    series(
                        "When truthful",
                        palette.INK,
                        [utility[true]] * 2,
                        bids[[0, -1]],
                        dashed=True,
                    ),
                ],
                "span": [float(curves.utility.min()), float(curves.utility.max())],
                "marks": [[bids[true], "truth"]],
                "handle": [bids[at], utility[at]],
                "picks": {"key": "bid", "drags": True},
                "verdict": verdict
                if at != true
                else f"The truth earns it {cents(utility[true])} {cent}.",
                "footer": lies[side],
            }
        )
    return drawn


def scorecard(session: Session) -> View:
    """The two mechanisms on the page first."""
    names = [name for name in dict.fromkeys([*_names(session), *MECHANISMS]) if name in MECHANISMS]
    rows = [row for name in names if (row := session.found(Task(_audited, MECHANISMS[name])))]
    about = (
        "The audit tries lies on small random markets, and sets what it finds beside each "
        "paper's claims."
    )
    legend = (
        "From small random markets, not from this town. Stands or REFUTED: the source claims it. "
        "Unrefuted or fails: it does not."
    )
    return panel(
        "Scorecard",
        table(rows, ["", *(PROPERTIES[key] for key in _CLAIMS), "Does lying pay?"], "wide")
        if rows
        else None,
        text(legend if rows else about, "muted"),
        tools=[button("Audit these two", "audit", "two"), button("Audit all", "audit", "all")],
        downloads=bool(rows),
    )


def find_best_lies(session: Session) -> None:
    if curves := session.findings.get("curves"):
        session.start_long("Searching for lies", _lie_tasks(curves))


def run_audits(session: Session, which: str) -> None:
    names = [n for n in (MECHANISMS if which == "all" else _names(session)) if n in MECHANISMS]
    session.start_long("Auditing", [Task(_audited, MECHANISMS[name]) for name in names])


def _audited(rule: type[Mechanism], advance: Listener) -> list[View | str]:
    """Its row of the scorecard."""
    found = audit(rule.name, trials=_AUDIT_TRIALS, progress=advance)
    cells = (_cell(found.verdicts[key]) for key in _CLAIMS)
    return [MECHANISMS.in_words(rule.name), *cells, _does_lying_pay(found)]


def _lie_tasks(curves: Curves) -> list[Task[str]]:
    """Each search begins at the top of its curve."""
    shifts = curves.bids[curves.utility.argmax(axis=1)] - curves.bids[curves.true]
    return [
        Task(_best_lie, curves.seat, rule, shift)
        for rule, shift in zip(curves.rules, shifts.tolist(), strict=True)
    ]


def _names(session: Session) -> tuple[str, str]:
    scenario = session.controls.scenario
    spot, own = spot_mechanisms(scenario), scenario.mechanism.name
    left, right = (session.choices.get(side) for side in ("left", "right"))
    left = left if left in spot else own
    return left, right if right in spot else "vcg-per-bid" if left == "vcg" else "vcg"


def _bid(session: Session, curves: Curves) -> int:
    chosen: int = session.choices.get("bid", -1)
    return chosen if chosen in range(len(curves.bids)) else curves.true


def _curves(seat: Seat, rules: list[Mechanism], advance: Listener) -> Curves:
    """All of the agent's prices move together."""
    true, prices = seat.mean_price(seat.truth) or 0.0, seat.honest.price
    low, high = min(prices.min(), 0), max(prices.max(), 1) * 1.15
    gap = (high - low) / (_BIDS - 1)
    place = int((true - low) // gap)
    shifts = np.arange(-place, _BIDS - place, dtype=float) * float(gap)
    utility = np.zeros((len(rules), _BIDS))
    for column, shift in enumerate(shifts):
        advance(column, _BIDS)
        book = seat.honest.replace(price=prices + shift * seat.own)
        utility[:, column] = [seat.utility(book, rule) for rule in rules]
    return Curves(seat, rules, true + shifts, place, utility)


def _best_lie(seat: Seat, rule: Mechanism, shift: float, advance: Listener) -> str:
    peak = seat.honest.replace(price=seat.honest.price + shift * seat.own)
    referee = Referee(rule, lambda book, rng: seat.clear_with(book, rule, rng))
    trials, found = best_lie(referee, seat.honest, seat.name, peak, _LIE_TRIALS, advance)
    if not found:
        return f"No lie pays {seat.name} in this step, of {trials} that were tried."
    report, evidence = found
    assert isinstance(report, OrderBook)
    kwh, price = report.kwh[seat.own].sum(), seat.mean_price(report)
    deed = f"{'offer' if seat.sells else 'bid for'} {kwh:.2f} kWh"
    gain = f"{evidence.mean:.2f} {seat.money.cent}{' on average' * evidence.varies}"
    deed += f" at {seat.money.price(price or 0, '.2f')}"
    return f"{seat.name}'s best lie in this step: {deed}, and gain {gain}."


def _cell(verdict: Verdict) -> View:
    style = ("bad" if verdict.refuted else "good") + " claimed" * verdict.claimed
    return text(f"{word(verdict).rstrip('*')} {scope_of(verdict)}".strip(), style)


def _does_lying_pay(found: Audit) -> str:
    """A claim may cover only some lies, so the others are told beside it."""
    words = told(found.truthful)
    if scope_of(found.truthful) and found.other_lies.trials:
        words += f". Outside that: {found.other_lies.summary}"
    return words[0].upper() + words[1:]
