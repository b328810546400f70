"""The panel: the rule's sums for one trade, and how they come to each side's bill."""

from collections.abc import Iterator

import numpy as np

from wattbid.mechanisms.base import is_built_in
from wattbid.viz.dashboard.fields import choice
from wattbid.viz.dashboard.pages.parts import View, cents, inputs, panel, table, text
from wattbid.viz.dashboard.pages.town_map import arrows
from wattbid.viz.dashboard.pages.why.pairs import any_rule, on_request, pair_working
from wattbid.viz.dashboard.pages.why.pools import pool_working
from wattbid.viz.dashboard.pages.why.trade import Trade, amount, listed, of
from wattbid.viz.dashboard.pages.why.worksheet import Working
from wattbid.viz.dashboard.run import Run, Seat
from wattbid.viz.dashboard.session import Session

UNEXPLAINED = "Not explained above"
_TRADES_LISTED = 200
_ROUNDING = 1e-6


def chosen_trade(session: Session) -> tuple[int, int] | None:
    """The arrow that was clicked, else the selected agent's largest, else the largest of all."""
    source, target, kwh = arrows(session.run)
    ends = np.array([source, target]).T
    clicked = (ends == session.choices.get("trade", (-1, -1))).all(axis=1)
    own = (ends == session.selected).any(axis=1)
    return tuple(ends[np.lexsort((kwh, own, clicked))[-1]].tolist()) if len(kwh) else None


def why(session: Session) -> View:
    run = session.run
    if not (ends := chosen_trade(session)):
        advice = "Nobody trades in this step. Step on, or choose another mechanism."
        return panel("Why this price", text(advice))
    trade = Trade([run.seat(end) for end in ends if end < len(run.town.ids)], run.shown)
    blocks, sums = list[View](), np.zeros(len(trade.seats))
    for working, rows in _workings(trade):
        sums += _finished(trade, working, rows)
        blocks += text(working.words), *(sheet.view() for sheet in working.sheets)
    note = "Quotes and kWh are as they stand at the exchange, after each one's losses and line fee."
    return panel(
        "Why this price",
        inputs(choice("trade", "Trade", ",".join(map(str, ends)), _options(run, ends))),
        *blocks,
        text(note, "muted") if trade.hub else None,
        _bills(run, trade, sums.tolist()),
        hint="Each figure is rounded by itself.",
        downloads=True,
    )


def _options(run: Run, chosen: tuple[int, int]) -> dict[str, str]:
    (source, target, kwh), names = arrows(run), run.names
    shown = np.append(
        np.argsort(-kwh)[:_TRADES_LISTED],
        np.flatnonzero((source == chosen[0]) & (target == chosen[1])),
    )
    return {
        f"{one},{other}": f"{names[one]} → {names[other]}, {size:.2f} kWh"
        for one, other, size in zip(source[shown], target[shown], kwh[shown], strict=True)
    }


def _workings(trade: Trade) -> Iterator[tuple[Working, np.ndarray]]:
    """Of the auction and of the requests, each with the trades that it covers."""
    for rule, rows in (_of_the_auction, trade.auctioned), (on_request, trade.requested):
        if (own := of(rows, trade.seats)).any():
            yield rule(trade), rows[own]


def _of_the_auction(trade: Trade) -> Working:
    """A plug-in that builds on one of our rules need not price as that does."""
    if not is_built_in(trade.rule):
        return any_rule(trade)
    return pool_working(trade) or pair_working(trade)


def _finished(trade: Trade, working: Working, rows: np.ndarray) -> list[float]:
    """Carry a sum on from one side of the trade to the other. Gives what each gets or pays."""
    sheet, first = working.sheets[-1], working.seat
    amounts = {first.name: sheet.result(_deed(first))}
    for other in (seat for seat in trade.seats if seat is not first):
        fills = listed(rows)
        charge, kept = sum(f.line_charge for f in fills), sum(f.kept for f in fills)
        for label, gap in ("The line's charge", charge), ("What the exchange keeps", kept):
            if abs(gap) > _ROUNDING:
                (sheet.add if first.sells else sheet.subtract)(label, gap)
        amounts[other.name] = sheet.result(_deed(other))
    return [amounts[seat.name] for seat in trade.seats]


def _deed(seat: Seat) -> str:
    return f"{seat.name} {'gets' if seat.sells else 'pays'}"


def _bills(run: Run, trade: Trade, sums: list[float]) -> View:
    columns = [_bill(run, trade, *each) for each in zip(trade.seats, sums, strict=True)]
    always = "This trade", "Gets or pays in this step"
    rows = [
        [label, *(cents(column[label]) for column in columns)]
        for label in columns[0]
        if label in always or any(abs(column[label]) > _ROUNDING for column in columns)
    ]
    shown = [[text(cell, "strong") for cell in row] if row[0] == always[1] else row for row in rows]
    names = (f"{'Seller' if seat.sells else 'Buyer'} {seat.name}" for seat in trade.seats)
    return table(
        shown,
        [
            f"Their bills, {run.money.cent}" if len(sums) > 1 else f"Its bill, {run.money.cent}",
            *names,
        ],
    )


def _bill(run: Run, trade: Trade, seat: Seat, this_trade: float) -> dict[str, float]:
    step, sign, per_kwh = run.shown, 1 if seat.sells else -1, run.money.per_kwh
    others = sum(
        amount(fill, seat)
        for rows in (trade.auctioned, trade.requested)
        for fill in listed(rows[of(rows, [seat]) & ~of(rows, trade.seats)])
    )
    line_fee = trade.hub.deliver(seat.report, trade.outcome).fees[seat.place] if trade.hub else 0
    whole, kwh = sign * step.outcome.money[seat.participant], step.outcome.kwh[seat.participant]
    # Of the orders that it traded, which are its best ones.
    fee, own = run.model.settings.local_fee, min(kwh, step.truth.total_kwh[seat.participant])
    worth = step.truth.worth(step.outcome.kwh)[seat.participant]
    return {
        "This trade": this_trade,
        "Its other trades": others,
        "The line's fee on its way": -sign * line_fee,
        UNEXPLAINED: whole - this_trade - others + sign * line_fee,
        "Gets or pays in this step": whole,
        "Local fee on top": fee * kwh * (not seat.sells),
        "Better off than without trading": step.utility[seat.participant],
        f"Mean of all its trades at its meter, {per_kwh}": whole / kwh,
        f"True cost or value{' less the fee' * bool(fee)}, {per_kwh}": worth / (own or 1),
    }
