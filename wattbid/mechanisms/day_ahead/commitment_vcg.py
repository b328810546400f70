"""The exact auction for unit commitment."""

from typing import ClassVar

import numpy as np

from wattbid._arrays import Ints
from wattbid.mechanisms.base import Claims, Mechanism
from wattbid.mechanisms.books.commitment import CommitmentBook, unit_costs
from wattbid.mechanisms.books.outcome import Outcome
from wattbid.mechanisms.common.ties import drawn_order
from wattbid.mechanisms.day_ahead._clarke import DEFAULT_SECONDS, TimeLimit, exact_clarke
from wattbid.mechanisms.day_ahead._formulations import Formulation
from wattbid.mechanisms.day_ahead._reach import warn_of_units_that_cannot_start
from wattbid.mechanisms.words import Words


class CommitmentVcg(Mechanism):
    """The cheapest schedule of generators for the grid's demand, with Clarke's payments."""

    name: ClassVar[str] = "commitment-vcg"
    words: ClassVar[Words] = Words(
        menu="Exact schedule auction",
        gist="The cheapest generators run, and are paid cost plus what they save.",
    )
    books: ClassVar[tuple[str, ...]] = (CommitmentBook.kind,)
    claims: ClassVar[Claims] = Claims(
        source="Zhang, Li and Wu 2014, sections 2 and 3",
        truthful=True,
        individually_rational=True,
        efficient=True,
    )

    time_limit: TimeLimit = DEFAULT_SECONDS

    def clear(self, book: CommitmentBook, rng: np.random.Generator) -> Outcome:
        drawn, back = drawn_units(book, rng)
        form = Formulation(drawn, tight=True)
        clarke = exact_clarke(form, self.time_limit)
        on, output = form.schedule(clarke.x)
        earned = unit_costs(drawn, on, output) + clarke.saved
        details = clarke._replace(money=clarke.money[back]).details(self.name, book.ids, sign=1)
        return book.outcome(on[back], output[back], earned[back], **details)


def drawn_units(book: CommitmentBook, rng: np.random.Generator) -> tuple[CommitmentBook, Ints]:
    """The units in an order drawn by lot, which settles ties, and the way back."""
    warn_of_units_that_cannot_start(book)
    order, units = drawn_order(book.ids, np.arange(len(book.ids)), rng), list(book)
    drawn = CommitmentBook(book.demand, book.plant_price, [units[place] for place in order])
    return drawn, np.argsort(order)
