"""What a teacher may set: the rule for a round, and homework."""

from time import time

from pydantic import BaseModel

from wattbid.classroom.terms import Terms
from wattbid.errors import InputError, unknown_name
from wattbid.mechanisms import MECHANISMS, bidding_mechanisms


class Assignment(BaseModel, frozen=True):
    mechanism: str
    terms: Terms
    rounds: int

    def terms_of(self, number: int) -> Terms:
        """Only the first round can be practice."""
        return self.terms if number == 1 else self.terms.model_copy(update={"practice": False})


class SoloGame(BaseModel, frozen=True):
    code: str
    nickname: str
    key_hash: str


class Homework(BaseModel, frozen=True):
    """Whoever has the `token` can begin a solo game until `ends_at`, in seconds since 1970."""

    token: str
    assignment: Assignment
    ends_at: float
    games: tuple[SoloGame, ...] = ()

    @property
    def ended(self) -> bool:
        return time() >= self.ends_at


def check_rule(mechanism: str, terms: Terms) -> None:
    if mechanism not in bidding_mechanisms():
        raise InputError(unknown_name("mechanism", mechanism, bidding_mechanisms()))
    if terms.game == "open" and mechanism != "continuous":
        raise InputError(
            f"The open auction's mechanism is continuous. Choose a sealed game for {mechanism}."
        )
    if terms.congested and "line_limits" not in MECHANISMS[mechanism].honours:
        raise InputError(
            f"{MECHANISMS.in_words(mechanism)} ignores the limit of a line. Choose "
            f"{MECHANISMS.in_words('nodal')}, or play without the line."
        )
