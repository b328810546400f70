"""The auction of Park, Jeong, Kim and Cho (2018), section IV, with Clarke's payments."""

from typing import ClassVar

import numpy as np

from wattbid._arrays import NEGLIGIBLE_KWH, Floats, Ints
from wattbid.errors import InputError
from wattbid.mechanisms.assignment import Assignment
from wattbid.mechanisms.base import Book, Claims, Mechanism
from wattbid.mechanisms.bid_matrix import BidMatrix
from wattbid.mechanisms.orders import OrderBook
from wattbid.mechanisms.outcome import Matches, Outcome
from wattbid.mechanisms.pairs import PAIR_TABLES
from wattbid.mechanisms.ties import drawn_order

_MAX_PAIRS = 25_000_000  # about 1.5 GB of working arrays


class Vcg(Mechanism):
    """One seller serves one whole demand, and earns its bid plus what it saves the market.

    The payment is Clarke's: the total cost without the seller, less the others' cost with it.
    The buyer pays it, and never more than its grid bill.
    """

    name: ClassVar[str] = "vcg"
    books: ClassVar[tuple[str, ...]] = ("orders", "bid_matrix")
    honours: ClassVar[tuple[str, ...]] = PAIR_TABLES
    claims: ClassVar[Claims] = Claims(
        source="Park et al. 2018, section IV",
        truthful=True,
        truthful_for=("sell",),
        truthful_in=("price",),
        individually_rational=True,
        efficient=True,
        one_to_one=True,
    )

    def clear(self, book: OrderBook | BidMatrix, rng: np.random.Generator) -> Outcome:
        if isinstance(book, BidMatrix):
            return self._clear_matrix(book, rng)
        return self._clear_orders(book, rng)

    def _margins(self, assignment: Assignment) -> Floats:
        """What each winner is paid beyond its bid."""
        return assignment.rise_without_seller()

    def _clear_matrix(self, book: BidMatrix, rng: np.random.Generator) -> Outcome:
        # The solver breaks ties by position, so positions are drawn by lot.
        rows = drawn_order(book.sellers, np.arange(len(book.sellers)), rng)
        columns = drawn_order(book.buyers, np.arange(len(book.buyers)), rng)
        best = Assignment(book.bids[rows].take(columns, axis=1), book.grid_cost[columns])
        buyers = len(book.sellers) + columns[best.buyers]
        matches = Matches(rows[best.sellers], buyers, np.ones(len(buyers)))
        return self._settle(book, best, matches, line_charge=0.0)

    def _clear_orders(self, book: OrderBook, rng: np.random.Generator) -> Outcome:
        active = drawn_order(book.ids, np.flatnonzero(book.total_kwh >= NEGLIGIBLE_KWH), rng)
        sellers, buyers = active[book.sells[active]], active[~book.sells[active]]
        if len(sellers) * len(buyers) > _MAX_PAIRS:
            raise InputError(
                f"{self.name} weighs every pair, and {len(sellers):,} sellers by {len(buyers):,} "
                f"buyers is over its limit of {_MAX_PAIRS:,} pairs. Form more, smaller markets."
            )
        demand = book.total_kwh[buyers]
        costs, sent = _delivered_costs(book, sellers, buyers)
        best = Assignment(costs, book.worth(demand, buyers))
        matches = Matches(
            sellers[best.sellers],
            buyers[best.buyers],
            demand[best.buyers],
            sent[best.sellers, best.buyers],
        )
        rate = book.between("line_cost", matches.seller, matches.buyer)
        return self._settle(book, best, matches, line_charge=rate * matches.sent_kwh)

    def _settle(
        self, book: Book, best: Assignment, matches: Matches, line_charge: Floats | float
    ) -> Outcome:
        paid = best.cost + self._margins(best)
        details = {"total_cost": best.total_cost}
        return Outcome.settled(
            book.ids,
            matches,
            earned=paid - line_charge,
            paid=paid,
            line_charges=float(np.sum(line_charge)),
            details=details,
        )


def _delivered_costs(book: OrderBook, sellers: Ints, buyers: Ints) -> tuple[Floats, Floats]:
    """For each pair, the bid for the whole demand (equation 26) and the energy to send."""
    pairs = sellers[:, None], buyers
    needed = book.total_kwh[buyers] / (1 - book.between("loss", *pairs))
    sent = np.broadcast_to(needed, (len(sellers), len(buyers)))
    costs = book.worth(sent, sellers) + book.between("line_cost", *pairs) * sent
    limit = np.minimum(book.total_kwh[sellers, None], book.between("line_capacity", *pairs))
    # An exact fit is enough, as in equation 22, and rounding must not spoil one.
    costs[sent > limit * (1 + 1e-12)] = np.inf
    return costs, sent
