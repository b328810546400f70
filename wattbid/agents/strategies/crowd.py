"""How people quote in an open auction, as fitted by scripts/fit_human.py.

The orders that it was fitted to are from Ikica, Jantschgi, Nax, Nuñez-Duran and Pradelski,
doi:10.1111/iere.12630.
"""

import numpy as np
from pydantic import Field

from wattbid._arrays import LARGEST_NUMBER, Bools, Floats, Ints
from wattbid._settings import Settings

# Measured in the orders, and not searched for. The script prints these too.
_LASTING_SHARE = 0.48  # of the variance of margins: what stays with a person from round to round
_PAUSE_SECONDS, _PAUSE_BETWEEN_PEOPLE, _PAUSE_WITHIN_PERSON = 8.7, 0.51, 0.51

_WIDEST_MARGIN = 5.0  # a bid of under 1 % of the value, which some people did make
_WIDEST_AIM = 2.0


class Habits(Settings):
    """Margins and aims are logarithms of price ratios, so 0.1 is about 10 % at any scale."""

    first_markdown: float = Field(
        default=0.679,
        gt=0,
        le=5,
        title="New buyers",
        description="A buyer's usual margin in its first round",
    )
    first_markup: float = Field(
        default=0.177,
        gt=0,
        le=5,
        title="New sellers",
        description="A seller's usual margin in its first round",
    )
    margin: float = Field(
        default=0.0702, gt=0, le=5, description="The usual margin of those with experience"
    )
    settling: float = Field(
        default=0.638, ge=0, le=1, description="Share of the way to that margin, in each round"
    )
    spread: float = Field(
        default=1.37, ge=0, le=5, description="Standard deviation of the margins' logarithms"
    )
    narrowing: float = Field(
        default=0.567, ge=0, le=1, description="Share of its margin that is gone as time ends"
    )
    acceptance: float = Field(
        default=0.708, ge=0, le=1, description="Share who take any gainful quote as time ends"
    )
    boldness: float = Field(
        default=0.00768, ge=0, le=1, description="How much more it aims for after trading at once"
    )
    caution: float = Field(
        default=0.133, ge=0, le=1, description="How much less it aims for after being left out"
    )


class Crowd:
    """People who differ. `who` holds their numbers, and other arrays have an entry for each.

    A person aims for the last price that it heard, or for a little more or less as its luck has
    been. As the round's time runs out, it gives way from there to its limit, which is its value or
    cost. It quotes a margin beyond that. `elapsed` is the share of the round's time that is gone.
    """

    def __init__(self, size: int, rng: np.random.Generator, habits: Habits | None = None) -> None:
        self._habits = habits or Habits()
        self._nature, self._pace = rng.normal(size=(2, size))
        self._heard = np.full(size, np.nan)
        self._aim, self._mood, self._reluctance = np.zeros((3, size))
        self._rounds = np.zeros(size, np.intp)

    def __len__(self) -> int:
        return len(self._heard)

    def begin_round(self, who: Ints, rng: np.random.Generator) -> None:
        self._rounds[who] += 1
        self._mood[who], self._reluctance[who] = rng.normal(size=len(who)), rng.random(len(who))

    def quote(
        self, who: Ints, sells: Bools, limit: Floats, elapsed: float, best_opposite: Floats
    ) -> Floats:
        """Never at a loss. One who accepts the best opposite quote, which may be NaN, quotes it."""
        greed, urgency = np.where(sells, 1, -1), elapsed**2
        target = limit + greed * self._room(who, greed, limit) * (1 - urgency)
        margin = self._margin(who, sells) * (1 - self._habits.narrowing * urgency)
        price = _shifted(target, greed * margin)
        in_reach = (greed * (best_opposite - limit) > 0) & (greed * (price - best_opposite) > 0)
        ready = self._reluctance[who] < self._habits.acceptance * elapsed
        return np.where(in_reach & ready, best_opposite, price).clip(
            -LARGEST_NUMBER, LARGEST_NUMBER
        )

    def hear(self, who: Ints, price: Floats | float) -> None:
        """For those who were still in the market when a trade was made. NaN is no news."""
        self._heard[who] = np.where(np.isnan(price), self._heard[who], price)

    def traded(self, who: Ints, elapsed: float, share: Floats | float = 1.0) -> None:
        """`share` is how much of its order each has just traded."""
        self._move_aim(who, self._habits.boldness * (1 - elapsed) * share)

    def left_out(self, who: Ints, sells: Bools, limit: Floats, share: Floats | float = 1.0) -> None:
        """As the round ends. One who has nothing left to give does not blame itself."""
        had_room = self._room(who, np.where(sells, 1, -1), limit) > 0
        self._move_aim(who, np.where(had_room, -self._habits.caution * share, 0))

    def pause(self, who: Ints, rng: np.random.Generator) -> Floats:
        """Seconds until each one's next quote, in a round of 120 s."""
        whim = _PAUSE_WITHIN_PERSON * rng.normal(size=len(who))
        seconds: Floats = _PAUSE_SECONDS * np.exp(_PAUSE_BETWEEN_PEOPLE * self._pace[who] + whim)
        return seconds

    def _room(self, who: Ints, greed: Ints, limit: Floats) -> Floats:
        """What it would gain on a kWh at the price that it aims for: 0 if it has heard none."""
        aimed_for = _shifted(self._heard[who], greed * self._aim[who])
        room: Floats = np.fmax(greed * (aimed_for - limit), 0)
        return room

    def _margin(self, who: Ints, sells: Bools) -> Floats:
        habits = self._habits
        first = np.where(sells, habits.first_markup, habits.first_markdown)
        newness = (1 - habits.settling) ** np.maximum(self._rounds[who] - 1, 0)
        usual = first**newness * habits.margin ** (1 - newness)
        own = (
            _LASTING_SHARE**0.5 * self._nature[who] + (1 - _LASTING_SHARE) ** 0.5 * self._mood[who]
        )
        margin: Floats = np.minimum(usual * np.exp(habits.spread * own), _WIDEST_MARGIN)
        return margin

    def _move_aim(self, who: Ints, change: Floats | float) -> None:
        self._aim[who] = np.clip(self._aim[who] + change, -_WIDEST_AIM, _WIDEST_AIM)


def _shifted(price: Floats, log_ratio: Floats) -> Floats:
    """Upwards for a positive ratio, also where the price is negative."""
    shifted: Floats = price + abs(price) * np.expm1(log_ratio)
    return shifted
