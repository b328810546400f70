"""What would these agents earn by other reports? Every search for a lie asks it here."""

from dataclasses import dataclass

import numpy as np

from wattbid._arrays import Floats, Ints
from wattbid.mechanisms.base import Mechanism
from wattbid.mechanisms.books.copies import Copies
from wattbid.mechanisms.books.orders import OrderBook, overruns
from wattbid.mechanisms.copying import clear_copies


@dataclass(frozen=True, eq=False)
class Replays:
    """One true book, cleared again and again with other reports for its orders.

    `overrun_worth` is what each participant gets for a kWh that it trades beyond its true orders.
    Without it, nobody may do that.
    """

    rule: Mechanism
    truth: OrderBook
    overrun_worth: Floats | None = None

    def utilities(self, kwh: Floats, price: Floats, seeds: Ints, copy: Ints, who: Ints) -> Floats:
        """From reports as [copy, order], each with a seed: what `who` earns in `copy`.

        Those two broadcast together. It is −∞ for an agent that trades more than it may.
        """
        truth, (copy, who) = self.truth, np.broadcast_arrays(copy, who)
        allotted = clear_copies(self.rule, Copies(truth, kwh, price, seeds, np.random.default_rng))
        traded, money = allotted.kwh[copy, who], allotted.money[copy, who]
        worth = truth.worth(traded.ravel(), who.ravel()).reshape(who.shape)
        utility, true_kwh = money + np.where(truth.sells[who], -worth, worth), truth.total_kwh[who]
        if self.overrun_worth is None:
            return np.where(overruns(traded, true_kwh), -np.inf, utility)
        settled: Floats = utility + np.maximum(traded - true_kwh, 0) * self.overrun_worth[who]
        return settled
