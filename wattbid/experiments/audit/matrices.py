"""Bid matrices, as the audit sees them."""

from collections.abc import Collection, Sequence

import numpy as np

from wattbid.experiments.audit.kind import BookKind, Entry, Numbers, amount, moves, random_prices
from wattbid.mechanisms.base import Claims, Mechanism
from wattbid.mechanisms.books.bid_matrix import BidMatrix
from wattbid.mechanisms.books.outcome import Outcome
from wattbid.mechanisms.common.optimum import best_assignment_gains


class Matrices(BookKind[BidMatrix]):
    """An entry's `group` is its column. Its `place` is its row, or None for a grid cost."""

    def generate(self, mechanism: Mechanism, rng: np.random.Generator) -> BidMatrix:
        rows, columns = int(rng.integers(1, 6)), int(rng.integers(1, 5))
        prices = np.array(random_prices((rows + 1) * columns, rng)).reshape(-1, columns)
        bids = np.where(rng.random((rows, columns)) < 0.1, np.inf, prices[1:])
        grid_cost = (prices[0] + 10).round(2) if rng.random() < 0.5 else 30
        sellers, buyers = [f"S{n + 1}" for n in range(rows)], [f"B{n + 1}" for n in range(columns)]
        return BidMatrix(sellers, buyers, bids, grid_cost)

    def numbers(self, book: BidMatrix) -> dict[Entry, float]:
        numbers = {
            Entry(buyer, "price", None, column): float(book.grid_cost[column])
            for column, buyer in enumerate(book.buyers)
        }
        for row, column in np.argwhere(np.isfinite(book.bids)).tolist():
            numbers[Entry(book.sellers[row], "price", row, column)] = float(book.bids[row, column])
        return numbers

    def changed(self, book: BidMatrix, changes: Numbers) -> BidMatrix:
        bids, grid_cost = book.bids.copy(), book.grid_cost.copy()
        for entry, value in changes.items():
            (grid_cost if entry.place is None else bids[entry.place])[entry.group] = value
        return BidMatrix(book.sellers, book.buyers, bids, grid_cost)

    def withdrawal(self, entry: Entry) -> Numbers:
        return {entry: 0.0 if entry.place is None else np.inf}

    def without(self, book: BidMatrix, names: Collection[str]) -> BidMatrix:
        rows = [row for row, seller in enumerate(book.sellers) if seller not in names]
        columns = [column for column, buyer in enumerate(book.buyers) if buyer not in names]
        return BidMatrix(
            [book.sellers[row] for row in rows],
            [book.buyers[column] for column in columns],
            book.bids[rows][:, columns],
            book.grid_cost[columns],
        )

    def with_false_name(
        self,
        book: BidMatrix,
        name: str,
        alias: str,
        prices: Sequence[float],
        rng: np.random.Generator,
    ) -> BidMatrix:
        """A second row or column, with scaled prices."""
        factor = rng.choice([0.5, 0.8, 1, 1.25, 2])
        if name in book.sellers:
            bids = np.vstack([book.bids, book.bids[book.sellers.index(name)] * factor])
            return BidMatrix([*book.sellers, alias], book.buyers, bids, book.grid_cost)
        column = book.buyers.index(name)
        bids = np.column_stack([book.bids, book.bids[:, column]])
        grid_cost = np.append(book.grid_cost, book.grid_cost[column] * factor)
        return BidMatrix(book.sellers, [*book.buyers, alias], bids, grid_cost)

    def utility_with_alias(
        self, truth: BidMatrix, report: BidMatrix, outcome: Outcome, name: str
    ) -> float:
        own = [place for place, id_ in enumerate(report.ids) if id_ == name or id_ not in truth.ids]
        money, matches = float(outcome.money[own].sum()), outcome.matches
        if name in truth.buyers:
            return money + float(truth.grid_cost[truth.buyers.index(name)] * outcome.kwh[own].any())
        served = matches.buyer[np.isin(matches.seller, own)] - len(report.sellers)
        cost = truth.bids[truth.sellers.index(name), served].sum()
        return money - float(cost) if len(served) <= 1 else -np.inf

    def is_possible(self, truth: BidMatrix, report: BidMatrix, names: Sequence[str]) -> bool:
        """A buyer's alias must face the bids that the buyer faces."""
        alias_column = report.bids[:, len(truth.buyers) :]
        return not alias_column.size or bool((alias_column == truth.bids).all(axis=0).any())

    def best_gains(self, book: BidMatrix, claims: Claims) -> float:
        return best_assignment_gains(book.grid_cost - book.bids)

    def stake(self, book: BidMatrix) -> float:
        return float(abs(book.grid_cost).min()) if book.buyers else 0.0

    def tell(self, truth: BidMatrix, entry: Entry, reported: float, honest: Outcome) -> str:
        row, column = entry.place, entry.group
        if row is None:
            return moves(truth.grid_cost[column], reported, "its grid bill")
        won = (honest.matches.seller == row) & (honest.matches.buyer == len(truth.sellers) + column)
        bid = "its winning bid" if won.any() else "a losing bid"
        if reported == np.inf:
            return f"withdraws {bid} of {amount(truth.bids[row, column])}"
        return moves(truth.bids[row, column], reported, bid)
