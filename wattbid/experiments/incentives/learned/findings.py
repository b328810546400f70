"""What `equilibrium` found in a town or on a book."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from wattbid._settings import given_settings, label_of
from wattbid.mechanisms.base import Mechanism
from wattbid.mechanisms.books.orders import OrderBook

if TYPE_CHECKING:
    from wattbid.scenario.settings import Scenario

TOLERANCE = 0.02
"""Of what is left to gain, as a share of the best possible gains."""

type Figures = dict[str, float | None]


@dataclass(frozen=True, eq=False, kw_only=True)
class LearnedEquilibrium:
    """How the agents of a town or a book learned to bid, starting from the truth, and the result.

    Shares are of `best_gains`, and are None if nothing could be gained from trade. Each figure that
    begins with `truthful_` is the same as its namesake, if all tell the truth.

    Args:
        mechanism: The mechanism, with its settings.
        converged: Whether `regret_left` is within `tolerance`. If not, this is no equilibrium.
        tolerance: A share of 0.02.
        rounds: For how many rounds they learned.
        regret_left, truthful_regret: The share that agents could still gain, each by another rule.
        regret_beyond: The part of `regret_left` that needs a price far outside the true ones.
        efficiency, truthful_efficiency: The share that is gained from trade.
        buyers, truthful_buyers: The share that buyers get.
        sellers, truthful_sellers: The share that sellers get.
        exchange, truthful_exchange: The share that the exchange keeps, or pays in if negative.
        buyers_pay, truthful_buyers_pay: The mean price per kWh that buyers pay, before any fee.
        sellers_get, truthful_sellers_get: The same for what sellers get.
        best_gains, truthful_best_gains: The greatest possible gains from trade, in money. In a
            town the two can differ, since other trades leave other charge in the batteries.
        ranges: For each figure, its lowest and highest value over the starts.
        plays: On a book, equally likely reported books that make up the equilibrium.
        scenario: In a town, the scenario in which everyone bids as learned.
        unseen: In a town, the same figures on the `days` from `start`, on which nobody learned. It
            is None if the town has no other days.
        about: In a town, its `title`, `start`, `days`, `currency` and `local_fee`.
    """

    mechanism: Mechanism
    converged: bool
    tolerance: float
    rounds: int
    regret_left: float | None
    truthful_regret: float | None
    regret_beyond: float | None
    efficiency: float | None
    truthful_efficiency: float | None
    buyers: float | None
    truthful_buyers: float | None
    sellers: float | None
    truthful_sellers: float | None
    exchange: float | None
    truthful_exchange: float | None
    buyers_pay: float | None
    truthful_buyers_pay: float | None
    sellers_get: float | None
    truthful_sellers_get: float | None
    best_gains: float
    truthful_best_gains: float
    ranges: dict[str, list[float] | None]
    plays: list[OrderBook] | None = field(default=None, repr=False)
    scenario: "Scenario | None" = field(default=None, repr=False)
    unseen: dict[str, Any] | None = None
    about: dict[str, Any] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        """Put it in a form for JSON.

        Returns:
            What `wattbid equilibrium --json` prints: the fields, with those of `about`, and
            without `scenario`.
        """
        shown = {"mechanism": self.mechanism.name, "settings": given_settings(self.mechanism)}
        apart = "mechanism", "about", "scenario", "plays", "unseen"
        shown |= self.about | {k: v for k, v in vars(self).items() if k not in apart}
        if self.plays is None:
            return shown | {"unseen": self.unseen}
        return shown | {"plays": [book.to_dict() for book in self.plays]}


def figures_of(best: float, gains: Sequence[float], prices: Sequence[float | None]) -> Figures:
    """`gains` are the buyers', the sellers' and the exchange's, and `prices` the first two's."""
    named = zip(("efficiency", "buyers", "sellers", "exchange"), [sum(gains), *gains], strict=True)
    shares = {name: round(float(gain / best), 12) + 0.0 if best else None for name, gain in named}
    return shares | {"buyers_pay": prices[0], "sellers_get": prices[1], "best_gains": best}


def beside_the_truth(learned: Figures, truthful: Figures) -> dict[str, Any]:
    names = {name: f"truthful_{name}" for name in truthful if name != "regret_beyond"}
    names |= {"regret_left": "truthful_regret"} if "regret_left" in truthful else {}
    return learned | {new: truthful[name] for name, new in names.items()}


def why_not_converged(found: LearnedEquilibrium) -> str:
    left, beyond = found.regret_left or 0, found.regret_beyond or 0
    cause = "More effort may help."
    if beyond > left / 2:
        cause = (
            f"Of that, {beyond:.1%} comes from outbidding all others at prices far outside the "
            "true ones. Learners do not follow such a race, which may have no end, so more effort "
            "is unlikely to help."
        )
    return (
        f"{label_of(found.mechanism)} did not converge: agents could still gain {left:.1%} of the "
        f"best possible gains, which is above {found.tolerance:.0%}. {cause}"
    )
