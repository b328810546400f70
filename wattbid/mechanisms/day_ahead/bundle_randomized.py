"""The randomised auction of section 4.2."""

from time import monotonic
from typing import ClassVar

import numpy as np
from pydantic import Field

from wattbid._arrays import Bools, Floats, Ints, sum_by
from wattbid.errors import InputError
from wattbid.mechanisms.base import Claims, Mechanism
from wattbid.mechanisms.books.bundles import BundleBook
from wattbid.mechanisms.books.outcome import Outcome
from wattbid.mechanisms.day_ahead._bundle_greedy import greedy, guaranteed_factor
from wattbid.mechanisms.day_ahead._clarke import DEFAULT_SECONDS, TimeLimit, fractional_clarke
from wattbid.mechanisms.day_ahead._programme import Programme
from wattbid.mechanisms.day_ahead.bundle_vcg import bids_by_owner, drawn_bids, packing
from wattbid.mechanisms.words import Words

_SLACK = 1e-9


class BundleRandomized(Mechanism):
    """A lottery over demand curves, whose mean is a fixed share of the fractional optimum."""

    name: ClassVar[str] = "bundle-randomized"
    words: ClassVar[Words] = Words(
        menu="Energy lottery",
        gist="Demand curves win by lot, so that no exact optimum is needed.",
    )
    books: ClassVar[tuple[str, ...]] = (BundleBook.kind,)
    claims: ClassVar[Claims] = Claims(
        source="Zhang, Li and Wu 2014, section 4",
        truthful=True,
        truthful_in=("price",),
        individually_rational=True,
    )

    scale: float | None = Field(
        default=None,
        ge=1,
        le=1e9,
        title="Lottery's scale",
        description="The factor a, in place of the guaranteed one",
    )
    time_limit: TimeLimit = DEFAULT_SECONDS

    def clear(self, book: BundleBook, rng: np.random.Generator) -> Outcome:
        deadline, bids = monotonic() + self.time_limit, drawn_bids(book, rng)
        # A basic solution has at most T fractional bidders, so T + 1 is always enough.
        scale = self.scale or min(guaranteed_factor(book, bids), len(book.capacity) + 1.0)
        bids = bids[book.value[bids] > 0]
        best, saved = fractional_clarke(
            packing(book, bids, book.value[bids]), bids_by_owner(book, bids)
        )
        fractional = np.zeros(len(book.value))
        fractional[bids] = np.where(best.x > _SLACK, best.x.clip(max=1), 0)
        worth = sum_by(book.owner, book.value * fractional, len(book.ids))
        paid_share = np.maximum(worth - saved, 0) / np.where(worth > 0, worth, 1)

        support, lottery = bids[fractional[bids] > 0], []
        for probability, chosen in self._decompose(
            book, support, fractional[support], scale, deadline
        ):
            winners = support[chosen]
            won = sum_by(book.owner[winners], book.value[winners], len(book.ids))
            lottery.append((probability, book.outcome(winners, won * paid_share)))
        drawn = Outcome.drawn_from(lottery, rng)
        drawn.details = drawn.details | {
            "scale": scale,
            "fractional": fractional.tolist(),
            "expected_welfare": float(worth.sum() / scale),
            "lottery": [
                {
                    "probability": p,
                    "winners": each.details["winners"],
                    "money": dict(zip(book.ids, each.money.tolist(), strict=True)),
                }
                for p, each in lottery
            ],
        }
        return drawn

    def _decompose(
        self, book: BundleBook, bids: Ints, shares: Floats, scale: float, deadline: float
    ) -> list[tuple[float, Bools]]:
        """Equation 8 by column generation: the least weight of feasible sets that covers χ*.

        The row prices are the w of equation 9, and Algorithm 3 looks for a set worth more than 1.
        """
        sets = list(np.eye(len(bids), dtype=bool))
        master = Programme(np.ones(len(bids)), -np.eye(len(bids)), -shares, upper=np.inf)
        exact = packing(book, bids, np.ones(len(bids)))
        while (cover := master.solve()).cost > scale * (1 + _SLACK):
            prices, found = np.maximum(master.row_prices(), 0), np.zeros(len(bids), dtype=bool)
            found[greedy(book, bids, prices)] = True
            # Below its guaranteed factor, Algorithm 3 can miss a set that exists.
            if prices @ found <= 1 + 1e-7:
                exact.set_costs(-prices)
                everything = np.arange(len(bids))
                found = exact.solve_whole(everything, deadline - monotonic(), 1.0 * found).x > 0.5
            if monotonic() > deadline:
                raise InputError(
                    f"{self.name} found no lottery within its time_limit. Raise that, or the scale."
                )
            if prices @ found <= 1 + 1e-7:
                raise InputError(
                    f"{self.name} has no lottery at scale {scale:g}; these bids need "
                    f"{cover.cost:.6g}. Raise the scale, or leave it unset."
                )
            sets.append(found)
            master.add_column(1.0, -1.0 * found)
        return _trimmed(sets, cover.x / scale, shares / scale)


def _trimmed(sets: list[Bools], weights: Floats, wanted: Floats) -> list[tuple[float, Bools]]:
    """Take each bid out of sets until it has exactly its share. What is left goes to nobody."""
    tickets = [(float(w), chosen) for w, chosen in zip(weights, sets, strict=True) if w > 0]
    for bid, share in enumerate(wanted.tolist()):
        excess = sum(weight for weight, chosen in tickets if chosen[bid]) - share
        for place, (weight, chosen) in enumerate(tickets[:]):
            if chosen[bid] and (cut := min(weight, excess)) > 1e-15:
                tickets[place] = weight - cut, chosen
                tickets.append((cut, chosen & (np.arange(len(wanted)) != bid)))
                excess -= cut
    total = sum(weight for weight, _ in tickets)
    merged: dict[bytes, float] = {}
    for weight, chosen in [*tickets, (max(1 - total, 0), np.zeros(len(wanted), dtype=bool))]:
        merged[chosen.tobytes()] = merged.get(chosen.tobytes(), 0) + weight / max(total, 1)
    return [(p, np.frombuffer(key, dtype=bool)) for key, p in merged.items() if p > 1e-14]
