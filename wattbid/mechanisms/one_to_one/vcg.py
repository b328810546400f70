"""The auction of Park, Jeong, Kim and Cho (2018), section IV, with Clarke's payments."""

from typing import ClassVar

import numpy as np

from wattbid._arrays import NEGLIGIBLE_KWH, Floats, Ints, sum_by
from wattbid.errors import InputError
from wattbid.mechanisms.base import Batched, Claims
from wattbid.mechanisms.books.batch import OrderBatch, Rngs, partition_of
from wattbid.mechanisms.books.batch_outcome import BatchOutcome
from wattbid.mechanisms.books.bid_matrix import BidMatrix
from wattbid.mechanisms.books.orders import OrderBook
from wattbid.mechanisms.books.outcome import Matches, Outcome
from wattbid.mechanisms.books.pairs import PAIR_TABLES
from wattbid.mechanisms.common.ties import drawn_order
from wattbid.mechanisms.one_to_one._assignment import Assignment
from wattbid.mechanisms.words import Words

_MAX_PAIRS = 25_000_000  # about 1.5 GB of working arrays


class Vcg(Batched):
    """One seller serves one whole demand, and earns its bid plus what it saves the market.

    The payment is Clarke's: the total cost without the seller, less the others' cost with it.
    The buyer pays it, and never more than its grid bill.
    """

    name: ClassVar[str] = "vcg"
    words: ClassVar[Words] = Words(
        menu="Vickrey matching",
        gist="One seller for each buyer, paid its ask plus what it saves the market.",
        who_trades=(
            "Each buyer is matched with one seller who can serve it whole, at the least total cost."
        ),
        seller_gets="your ask plus what the market would lose without you",
        buyer_pays="what your seller gets, and never more than your bid",
    )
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
        return super().clear(book, rng)

    clear_batch = Batched.clear_batch  # a class with its own `clear` does not inherit it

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
        paid, details = best.cost + self._margins(best), {"total_cost": best.total_cost}
        return Outcome.settled(book.ids, matches, earned=paid, paid=paid, details=details)

    def _clear_all(self, batch: OrderBatch, rngs: Rngs) -> BatchOutcome:
        book, count = batch.orders, len(batch)
        demand, won = book.total_kwh, []
        active, grid_bill = demand >= NEGLIGIBLE_KWH, book.worth(demand)
        for number, members in enumerate(partition_of(batch).members_by_id):
            # The solver breaks ties by position, so positions are drawn by lot.
            drawn = members[active[members]]
            rngs(number).shuffle(drawn)
            sells = book.sells[drawn]
            sellers, buyers = drawn[sells], drawn[~sells]
            costs, sent = self._delivered_costs(book, sellers, buyers)
            best = Assignment(costs, grid_bill[buyers])
            pairs = sellers[best.sellers], buyers[best.buyers]
            won.append((*pairs, sent[best.sellers, best.buyers], best.cost, self._margins(best)))
        seller, buyer, sent, cost, margin = map(np.concatenate, zip(*won, strict=True))
        paid, charge = cost + margin, book.between("line_cost", seller, buyer) * sent
        saved = sum_by(batch.book_of[buyer], grid_bill[buyer] - cost, count)
        return BatchOutcome.settled(
            batch,
            Matches(seller, buyer, demand[buyer], sent),
            earned=paid - charge,
            paid=paid,
            line_charges=charge,
            details={"total_cost": batch.sum_by_book(grid_bill * (active & ~book.sells)) - saved},
        )

    def _delivered_costs(
        self, book: OrderBook, sellers: Ints, buyers: Ints
    ) -> tuple[Floats, Floats]:
        """For each pair, the bid for the whole demand (equation 26) and the energy to send."""
        if len(sellers) * len(buyers) > _MAX_PAIRS:
            raise InputError(
                f"{self.name} weighs every pair, and {len(sellers):,} sellers by {len(buyers):,} "
                f"buyers is over its limit of {_MAX_PAIRS:,} pairs. Form more, smaller markets."
            )
        pairs = sellers[:, None], buyers
        sent = np.empty((len(sellers), len(buyers)))
        np.divide(book.total_kwh[buyers], 1 - book.between("loss", *pairs), out=sent)
        costs = book.worth(sent, sellers) + book.between("line_cost", *pairs) * sent
        limit = np.minimum(book.total_kwh[pairs[0]], book.between("line_capacity", *pairs))
        # An exact fit is enough, as in equation 22, and rounding must not spoil one.
        costs[sent > limit * (1 + 1e-12)] = np.inf
        return costs, sent
