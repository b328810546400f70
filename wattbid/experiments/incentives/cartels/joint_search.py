"""A group's best joint lie in one order book, by price and by quantity."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from wattbid._arrays import Floats, Ints
from wattbid.experiments.incentives.cartels.moves import Moves
from wattbid.experiments.incentives.replays import Replays

_NUMBERS_AT_ONCE = 1_000_000
_ROUNDING = 1e-10


class Depth(NamedTuple):
    """So many `openings` are tried, and the best start `chains`, which are improved side by side.

    In each of the `rounds`, a chain moves to the best of so many `tries`. A lie is judged by its
    mean over so many `draws`.
    """

    openings: int
    chains: int
    rounds: int
    tries: int
    draws: int = 1

    def times(self, effort: float) -> Self:
        more = effort**0.5
        return self._replace(
            openings=max(round(self.openings * more), 8),
            rounds=max(round(self.rounds * more), 1),
            tries=max(round(self.tries * more), 4),
        )


class JointSearch:
    """It maximises the members' summed utility. A report is a table [kWh or price, order].

    With `ties`, a lie may quote exactly what another does.
    """

    def __init__(
        self, replays: Replays, members: Ints, depth: Depth, ties: bool, rng: np.random.Generator
    ) -> None:
        self._replays, self._members, self._depth, self._rng = replays, members, depth, rng
        book, self._seeds = replays.truth, rng.integers(2**31, size=depth.draws).tolist()
        self._truth: Floats = np.array([book.kwh, book.price])
        self._rows = np.flatnonzero(np.isin(book.owner, members))
        # Under chance, an overstated order that is safe in these draws may not be in the next.
        self._moves = Moves(book, self._rows, ties, overstating=depth.draws == 1)
        self.tolerance = _ROUNDING * float(
            book.kwh[self._rows].sum() * abs(book.price).max() + 1e-3
        )

    def run(self, hunches: Sequence[Floats] = ()) -> list[Floats]:
        """Each chain's report, the best first, with no more lying in it than its gain needs.

        If no chain beats the best opening, that comes first, since it is the plainest.
        """
        depth, rng = self._depth, self._rng
        lies = self._moves.openings(depth.openings, rng)
        lies = np.concatenate([lies, *(each[None, :, self._rows] for each in hunches)])
        utility = self._utility(lies)
        starts = _best_and_unlike(utility, depth.chains, rng)
        lies, utility = lies[starts], utility[starts]
        opening, at_first = lies[0], utility[0]
        for _ in range(depth.rounds):
            lies, utility = self._climb(lies, utility)
        if at_first >= utility.max() - self.tolerance:
            lies[0], utility[0] = opening, utility.max()
        return [
            self._report(self._plain(lies[n], utility[n]))
            for n in np.argsort(-utility, kind="stable")
        ]

    def pays_more_further_out(self, report: Floats) -> bool:
        """Whether its gain goes on growing, long after its prices have passed all others."""
        lie = report[:, self._rows]
        lies = np.array([lie, self._moves.further(lie, 1000), self._moves.further(lie, 2000)])
        if (lies == lie).all():
            return False
        near, far, further = self._utility(lies)
        return bool(further > max(near, far) + 1e4 * self.tolerance)

    def _climb(self, lies: Floats, utility: Floats) -> tuple[Floats, Floats]:
        """A chain also moves among equals, since some gains lie across a plateau."""
        chains, rng = np.arange(len(lies)), self._rng
        tries = self._moves.mutated(lies.repeat(self._depth.tries, axis=0), rng)
        # Some moves pay only together, as when one member raises its price and another withdraws.
        tries[::2] = self._moves.mutated(tries[::2], rng)
        found = self._utility(tries).reshape(len(lies), -1)
        best = found.argmax(axis=1)
        tries, found = tries.reshape(*found.shape, 2, -1)[chains, best], found[chains, best]
        moves = found >= utility - self.tolerance / self._depth.rounds
        return np.where(moves[:, None, None], tries, lies), np.where(moves, found, utility)

    def _plain(self, lie: Floats, utility: float) -> Floats:
        """Those with the most to gain from trade are the first to return to the truth."""
        enough = utility - self.tolerance
        for aim in self._moves.plainer(lie):
            lie = self._towards(lie, np.where(np.isnan(aim), lie, aim), enough)
        rounder = np.array([*self._moves.rounder(lie), lie])
        kept = self._utility(rounder) >= enough
        return rounder[kept.argmax()] if kept.any() else lie

    def _towards(self, lie: Floats, aim: Floats, enough: float) -> Floats:
        """Take over all of `aim`, or else as many of its orders as leave enough utility."""
        orders = self._moves.by_merit()
        while len(orders := orders[(lie != aim).any(axis=0)[orders]]):
            each = np.arange(lie.shape[1]) == orders[:, None]
            tries = np.where(np.vstack([each, each.any(axis=0)])[:, None], aim, lie)
            *alone, together = self._utility(tries) >= enough
            if together:
                return aim
            orders, each = orders[alone], each[alone]
            if not len(orders):
                break
            tries = np.where(each.cumsum(axis=0, dtype=bool)[:, None], aim, lie)
            kept = np.append(True, self._utility(tries[1:]) >= enough)
            lie = tries[np.flatnonzero(kept)[-1]]
        return lie

    def _report(self, lie: Floats) -> Floats:
        report = self._truth.copy()
        report[:, self._rows] = lie
        return report

    def _utility(self, lies: Floats) -> Floats:
        draws, found = len(self._seeds), [np.zeros(0)]
        at_once = max(_NUMBERS_AT_ONCE // self._truth.size // draws, 1)
        for first in range(0, len(lies), at_once):
            part = lies[first : first + at_once].repeat(draws, axis=0)
            kwh, price = self._truth[:, None].repeat(len(part), axis=1)
            kwh[:, self._rows], price[:, self._rows] = part.swapaxes(0, 1)
            lots, copies = np.resize(self._seeds, len(part)), np.arange(len(part))[:, None]
            utility = self._replays.utilities(kwh, price, lots, copies, self._members)
            found.append(utility.sum(axis=1).reshape(-1, draws).mean(axis=1))
        return np.concatenate(found)


def _best_and_unlike(utility: Floats, count: int, rng: np.random.Generator) -> Ints:
    """The best, and for variety others from anywhere, among them the first, which is the truth."""
    possible = np.flatnonzero(np.isfinite(utility))
    return np.array([utility.argmax(), 0, *rng.choice(possible, count)])[:count]
