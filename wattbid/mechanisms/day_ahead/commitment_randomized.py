"""Algorithm 1, the randomised auction of section 3.2."""

from time import monotonic
from typing import ClassVar

import numpy as np
from pydantic import Field

from wattbid.mechanisms.base import Claims, Mechanism
from wattbid.mechanisms.books.commitment import CommitmentBook, unit_costs
from wattbid.mechanisms.books.outcome import Outcome
from wattbid.mechanisms.day_ahead._clarke import DEFAULT_SECONDS, TimeLimit, fractional_clarke
from wattbid.mechanisms.day_ahead._decomposition import Decomposition, decompose
from wattbid.mechanisms.day_ahead._formulations import Formulation
from wattbid.mechanisms.day_ahead._reach import without_huge_limits
from wattbid.mechanisms.day_ahead._subgradient import Schedule, charged_starts
from wattbid.mechanisms.day_ahead.commitment_vcg import drawn_units
from wattbid.mechanisms.words import Words


class CommitmentRandomized(Mechanism):
    """A lottery over generators' schedules, with payments scaled from the fractional VCG auction.

    The paper calls it approximately truthful, and so claims no truthfulness.
    """

    name: ClassVar[str] = "commitment-randomized"
    words: ClassVar[Words] = Words(
        menu="Schedule lottery",
        gist="Generators' schedules win by lot, so that no exact optimum is needed.",
    )
    books: ClassVar[tuple[str, ...]] = (CommitmentBook.kind,)
    claims: ClassVar[Claims] = Claims(
        source="Zhang, Li and Wu 2014, section 3", individually_rational=True
    )

    rounds: int = Field(
        default=150,
        ge=1,
        le=10**6,
        title="Most rounds",
        description="Of column generation, at most",
    )
    time_limit: TimeLimit = DEFAULT_SECONDS

    def clear(self, book: CommitmentBook, rng: np.random.Generator) -> Outcome:
        deadline = monotonic() + self.time_limit
        drawn, back = drawn_units(book, rng)
        drawn = without_huge_limits(drawn)
        form = Formulation(drawn, tight=False)
        best, saved = fractional_clarke(form.programme, form.by_bidder)
        on, output, plant = form.fractional(best.x)
        fractional = Schedule(on, output, charged_starts(drawn, on), plant)
        if book.ids:
            parts = decompose(drawn, fractional, self.rounds, deadline)
        else:
            parts = Decomposition([(1.0, fractional)], 1.0, 0.0, least=True)
        cost = unit_costs(drawn, on, output)
        # Each unit gets the markup on its cost that the fractional auction gave it (step 3).
        markup = np.where(cost != 0, 1 + saved / np.where(cost != 0, cost, 1), 0)
        lottery = [
            (
                p,
                book.outcome(
                    s.on[back], s.output[back], (markup * unit_costs(drawn, s.on, s.output))[back]
                ),
            )
            for p, s in parts.lottery
        ]
        expected, relaxed = (
            sum(p * each.details["total_cost"] for p, each in lottery),
            best.cost,
        )
        chosen, shown = Outcome.drawn_from(lottery, rng), ("on", "output", "plant")
        chosen.details = chosen.details | {
            "scale": parts.scale,
            "scale_is_least": parts.least,
            "stray": parts.stray,
            "expected_cost": expected,
            "fractional_cost": relaxed,
            "cost_ratio": expected / relaxed if relaxed > 0 else None,
            "fractional": {
                "on": dict(zip(book.ids, on[back].tolist(), strict=True)),
                "output": dict(zip(book.ids, output[back].tolist(), strict=True)),
                "plant": plant.tolist(),
            },
            "lottery": [
                {
                    "probability": p,
                    **{key: each.details[key] for key in shown},
                    "money": dict(zip(book.ids, each.money.tolist(), strict=True)),
                }
                for p, each in lottery
            ],
        }
        return chosen
