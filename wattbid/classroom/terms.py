"""What the teacher chooses for a round, apart from its mechanism."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from wattbid._settings import Settings, span_within
from wattbid.errors import InputError

HIGHEST_BID = 100
MOST_SEATS = 100
USUAL_RANGES = {
    "auction": {"values": (15, 40), "costs": (5, 25)},
    "electricity": {"values": (26, 40), "costs": (12, 24)},
    # The published experiment's, plus 2 and divided by 5.
    "open": {"values": (21, 30), "costs": (15, 24)},
}
_USUAL_FOR_OPEN = {"seconds": 120, "roles": "same", "bots": "human"}

_Range = Annotated[tuple[int, int], span_within(0, HIGHEST_BID)]


def usual_terms(game: str) -> dict[str, Any]:
    return USUAL_RANGES.get(game, {}) | (_USUAL_FOR_OPEN if game == "open" else {})


class Terms(Settings):
    """`period` and `congested` belong to the electricity game. Prices are in cents per kWh.

    Bids are sealed in all games but "open". With the "same" `roles`, the values stay too.
    """

    game: Literal["auction", "electricity", "open"] = "auction"
    period: Literal["morning", "noon", "evening"] = "morning"
    congested: bool = False
    practice: bool = False
    seconds: int | None = Field(default=None, ge=5, le=3600)
    roles: Literal["changing", "fixed", "same"] = "changing"
    bots: Literal["truthful", "strategic", "human"] = "truthful"
    values: _Range = USUAL_RANGES["auction"]["values"]
    costs: _Range = USUAL_RANGES["auction"]["costs"]

    @model_validator(mode="before")
    @classmethod
    def _with_the_games_usual(cls, given: dict[str, Any]) -> dict[str, Any]:
        return usual_terms(str(given.get("game"))) | given

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.values[1] <= self.costs[0]:
            raise InputError(
                "No value is above any cost, so nobody can gain from trade. Raise the values."
            )
        if self.game != "electricity" and (self.congested or self.period != "morning"):
            raise InputError("Only the electricity game has a line and times of day.")
        if self.game == "open" and self.seconds is None:
            raise InputError("The open auction needs a timer. 120 seconds are usual.")
        if self.game == "open" and self.bots != "human":
            raise InputError(
                f"Bots that are {self.bots} only make sealed bids. Choose human ones for the open "
                "auction."
            )
        return self

    @property
    def market(self) -> "Terms":
        """Only what decides who is in the market."""
        return Terms(**self.model_dump(include={"game", "period", "congested", "values", "costs"}))
