"""What `regret` found."""

from dataclasses import dataclass, field
from typing import Any

from wattbid._settings import given_settings
from wattbid.mechanisms.base import Mechanism

type Interval = dict[str, float | None]


def interval(mean: float, half: float, whole: float) -> Interval:
    """As a share of `whole`. Nobody need lie, so no gain is below 0."""
    ends = {"mean": mean, "low": mean - half, "high": mean + half}
    return {name: max(float(end), 0.0) / whole if whole else None for name, end in ends.items()}


@dataclass(frozen=True, eq=False, kw_only=True)
class Regret:
    """The agents' best gains from lying alone, summed. A search can miss a lie, so it errs low.

    A share is of `best_gains`. Each comes as a dict of its `mean`, and the `low` and `high` ends of
    a 95 % interval for what was sampled. If nothing could be gained from trade, those are None.

    Args:
        mechanism: The mechanism, with its settings.
        regret, buyers, sellers: The share for all agents, and for each side.
        by_price, by_quantity: The share if only prices, or only quantities, are false.
        efficiency: The share that is gained from trade if all tell the truth.
        deficit: The share that the exchange then pays in, or keeps if it is negative.
        best_gains: The greatest possible gains from trade, in money.
        agents: On a book, by id: the `gain` from its best lie, and the `reported_book` and `seed`
            with which `clear` replays it. `expected_gain` is its mean over the mechanism's chance.
        per_year: In a town, the regret in money if every day of a year were like those run.
        groups: In a town, a dict for each `side` and `kind` of agent, with the number of `agents`,
            and their `share` and their regret `per_year`.
        markups: In a town, a dict for each agent that tried holding one markup through the whole
            run: its `id`, `kind` and `side`, the best `margin`, and that one's `gain`, `cash_gain`
            and `per_year`.
        about: In a town, its `title`, `currency` and `local_fee`, how many of its `orders` were
            `sampled`, and the `strategies` that were kept.
        rows: In a town, a dict for each order that was searched: its `time`, `market`, `id`, `kind`
            and `side`; the kWh and mean price that were `true_`, `reported_` and the best `lie_`;
            the `gain`, `gain_by_price` and `gain_by_quantity`; and its `weight`, which is the
            number of orders that it stands for.
    """

    mechanism: Mechanism
    regret: Interval
    buyers: Interval
    sellers: Interval
    by_price: Interval | None
    by_quantity: Interval | None
    efficiency: float | None
    deficit: float | None
    best_gains: float
    agents: dict[str, dict[str, Any]] | None = None
    per_year: Interval | None = None
    groups: list[dict[str, Any]] | None = None
    markups: list[dict[str, Any]] | None = None
    about: dict[str, Any] = field(default_factory=dict)
    rows: list[dict[str, Any]] | None = field(default=None, repr=False)

    def to_dict(self) -> dict[str, Any]:
        """Put it in a form for JSON.

        Returns:
            What `wattbid regret --json` prints: the fields that apply, with those of `about`.
        """
        shown = {"mechanism": self.mechanism.name, "settings": given_settings(self.mechanism)}
        shown |= self.about | {"efficiency": self.efficiency}
        shown |= {
            k: v for k, v in vars(self).items() if k not in (*shown, "about") and v is not None
        }
        if self.agents is not None:
            shown["agents"] = {
                name: found | {"reported_book": found["reported_book"].to_dict()}
                for name, found in self.agents.items()
            }
        return shown
