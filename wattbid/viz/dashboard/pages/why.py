"""Why this price: one trade's arithmetic, in words and numbers."""

import numpy as np

from wattbid.viz.dashboard.fields import choice
from wattbid.viz.dashboard.pages.parts import View, cents, inputs, panel, table, text
from wattbid.viz.dashboard.pages.price_rules import Trade, explain_rule
from wattbid.viz.dashboard.session import Session

_TRADES_LISTED = 200


def chosen_trade(session: Session) -> int | None:
    """The one that was clicked, else the selected agent's largest, else the largest of all."""
    matches = session.run.shown.outcome.matches
    ends = np.array([matches.seller, matches.buyer]).T
    clicked = (ends == session.choices.get("trade", (-1, -1))).all(axis=1)
    own = (ends == session.selected).any(axis=1)
    return int(np.lexsort((matches.kwh, own, clicked))[-1]) if len(matches) else None


def why(session: Session) -> View:
    run, number = session.run, chosen_trade(session)
    if number is None:
        return panel(
            "Why this price",
            text("Nobody trades in this step. Step on, or choose another mechanism."),
        )
    step = run.shown
    matches, ids, money, kwh = (
        step.outcome.matches,
        step.truth.ids,
        step.outcome.money,
        step.outcome.kwh,
    )
    seller, buyer = int(matches.seller[number]), int(matches.buyer[number])
    seats = run.seat(seller), run.seat(buyer)
    listed = [*np.argsort(-matches.kwh)[:_TRADES_LISTED].tolist(), number]
    options = {
        f"{source},{target}": f"{ids[source]} → {ids[target]}, {size:.2f} kWh"
        for source, target, size in zip(
            matches.seller[listed], matches.buyer[listed], matches.kwh[listed], strict=True
        )
    }
    sides = [(seller, seats[0], 1), (buyer, seats[1], -1)]
    cent, fee = run.money.cent, run.model.settings.local_fee
    rows = [
        [
            f"True cost or value{' less the fee' * bool(fee)}, {cent}/kWh",
            *(cents(s.mean_price(s.truth) or 0) for s in seats),
        ],
        [f"Reported, {cent}/kWh", *(cents(s.mean_price(s.report) or 0) for s in seats)],
        ["Sent or received in all its trades, kWh", *(f"{kwh[who]:.3f}" for who, *_ in sides)],
        [f"Earned or paid, {cent}", *(cents(sign * money[who]) for who, _, sign in sides)],
        [f"That is, {cent}/kWh", *(cents(sign * money[who] / kwh[who]) for who, _, sign in sides)],
        *[[f"Local fee on top, {cent}", "", cents(fee * kwh[buyer])]] * bool(fee),
        [
            f"Better off than with the grid, {cent}",
            *(cents(step.utility[who]) for who, *_ in sides),
        ],
    ]
    lost = matches.sent_kwh[number] - matches.kwh[number]
    opening = f"{ids[seller]} sends {matches.sent_kwh[number]:.3f} kWh to {ids[buyer]}"
    return panel(
        "Why this price",
        inputs(choice("trade", "Trade", f"{seller},{buyer}", options)),
        text(
            opening + (f", and the lines lose {lost:.3f} of it." if lost >= 5e-4 else "."), "strong"
        ),
        *explain_rule(Trade(*seats, run.shown)),
        table(rows, ["", f"Seller {ids[seller]}", f"Buyer {ids[buyer]}"]),
    )
