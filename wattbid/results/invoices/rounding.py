"""Amounts in whole hundredths."""

import numpy as np

from wattbid._arrays import Bools, Floats, Ints

_DIGITS = 6  # amounts that agree to so many are equal


def nearest(amounts: Floats) -> Floats:
    """A half is rounded away from 0, as on any invoice."""
    whole: Floats = np.sign(amounts) * np.floor(abs(amounts).round(_DIGITS) + 0.5) + 0.0
    return whole


def in_whole_cents(owed: Floats, among_members: Bools) -> Floats:
    """[member, line]. What members pay each other still balances.

    An invoice's other lines go up or down to a cent, by largest remainder, so that its total is
    the nearest one that they can reach.
    """
    owed = owed.round(_DIGITS)
    whole = np.floor(owed)
    rest = np.where(among_members, 0, owed - whole)
    whole[:, among_members] = _balanced(owed[:, among_members])
    lacking = nearest(owed.sum(axis=1)) - whole.sum(axis=1)
    turn = np.argsort(np.argsort(-rest, axis=1, kind="stable"), axis=1)
    rounded: Floats = whole + ((turn < lacking[:, None]) & (rest > 0))
    return rounded


def _balanced(payments: Floats) -> Floats:
    """Payments among members, rounded so that equal ones stay equal and their sum still holds.

    Each goes to its nearest cent. Where that upsets the sum, those that were closest to the other
    cent move, together with all that equal them. If no such moves can restore it, the exchange
    has a balance of its own, and that takes the difference.
    """
    exact, group, sizes = np.unique(
        payments.round(_DIGITS).ravel(), return_inverse=True, return_counts=True
    )
    whole = nearest(exact)
    lacking = round(float(payments.sum() - whole @ sizes))
    while lacking:
        step = 1 if lacking > 0 else -1
        keeps_its_sign = (exact != 0) & ((whole + step) * exact >= 0)
        if not (fits := keeps_its_sign & (sizes <= abs(lacking))).any():
            whole += _fewest_moves(exact, whole, sizes, lacking)
            break
        closest = np.where(fits, step * (exact - whole), -np.inf).argmax()
        whole[closest] += step
        lacking -= step * sizes[closest]
    return whole[group].reshape(payments.shape)


def _fewest_moves(exact: Floats, whole: Floats, sizes: Ints, lacking: int) -> Floats:
    """Where each group is larger than the cents that lack, some must go up and others down."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    most_up, most_down = np.where(exact > 0, np.inf, -whole), np.where(exact < 0, np.inf, whole)
    found = milp(
        np.tile(sizes, 2),
        integrality=np.ones(2 * len(sizes), dtype=int),
        bounds=Bounds(0, np.append(most_up, most_down)),
        constraints=LinearConstraint(np.append(sizes, -sizes), lacking, lacking),
    )
    if not found.success:
        return np.zeros(len(sizes))
    up, down = np.split(found.x.round(), 2)
    moves: Floats = up - down
    return moves
