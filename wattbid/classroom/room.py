"""A room as it is stored, and what can be done in it."""

import secrets
import unicodedata
from hashlib import sha256
from typing import Literal

from pydantic import BaseModel, Field

from wattbid.classroom.clearing import Order, Result, clear_round
from wattbid.errors import InputError, unknown_name
from wattbid.mechanisms import town_mechanisms
from wattbid.readers.numbers import parse_number

MOST_SEATS = 100
MOST_ROUNDS = 50
MOST_LETTERS = 20
HIGHEST_BID = 100
_COSTS, _VALUES = range(5, 26), range(15, 41)


class Student(BaseModel):
    nickname: str
    key_hash: str


class Place(BaseModel):
    """One seat in one round, with 1 kWh to trade. Without a `student` a bot has it."""

    side: Literal["sell", "buy"]
    value: int
    student: int | None = None
    bid: float | None = None
    result: Result | None = None


class Round(BaseModel):
    mechanism: str
    places: list[Place] = Field(default_factory=list)
    closed: bool = False
    best_gains: float = 0.0


class Room(BaseModel):
    """Only hashes of the keys are kept. A student's number is its position in `students`."""

    format_version: Literal[1] = 1
    code: str
    key_hash: str
    seats: int
    students: list[Student] = Field(default_factory=list)
    removed: list[int] = Field(default_factory=list)
    rounds: list[Round] = Field(default_factory=list)
    version: int = 0

    @property
    def present(self) -> list[int]:
        return [number for number in range(len(self.students)) if number not in self.removed]

    def student_with(self, key: str) -> int | None:
        wanted = hashed(key)
        return next((n for n in self.present if self.students[n].key_hash == wanted), None)

    def place_of(self, student: int, round_: Round) -> Place | None:
        return next((place for place in round_.places if place.student == student), None)

    def join(self, nickname: str, key: str) -> None:
        """The phone makes its own key, so that joining again after a lost answer is harmless."""
        if self.student_with(key) is not None:
            return
        nickname = " ".join(unicodedata.normalize("NFC", nickname).split())
        if (
            not 0 < len(nickname) <= MOST_LETTERS
            or not nickname.replace("\u200d", "").isprintable()
        ):
            raise InputError(f"Choose a nickname of 1 to {MOST_LETTERS} visible characters.")
        if nickname.casefold() in (self.students[n].nickname.casefold() for n in self.present):
            raise InputError(f"Someone here is called {nickname} already. Choose another nickname.")
        if len(self.present) == MOST_SEATS or len(self.students) == 3 * MOST_SEATS:
            raise InputError(f"This room is full: it has {MOST_SEATS} seats.")
        self.students.append(Student(nickname=nickname, key_hash=hashed(key)))
        if self.rounds and not self.rounds[-1].closed:
            self._seat(len(self.students) - 1)

    def remove(self, student: int) -> None:
        """A bot takes over the seat."""
        if student in self.present:
            self.removed.append(student)
            if not self.rounds[-1].closed and (place := self.place_of(student, self.rounds[-1])):
                place.student = place.bid = None

    def bid(self, student: int, number: int, typed: str) -> None:
        current = self.rounds[-1]
        if (
            number != len(self.rounds)
            or current.closed
            or not (place := self.place_of(student, current))
        ):
            raise InputError(f"Too late: round {number} is closed. Your bid was not counted.")
        if place.bid is not None:
            raise InputError(f"You have bid {place.bid:g} in this round already. That bid stands.")
        if (price := parse_number(typed.replace(",", "."), ".")) is None:
            raise InputError("That is not a number. Type a price such as 18 or 18.5.")
        if not 0 <= price <= HIGHEST_BID:
            raise InputError(f"Bid from 0 to {HIGHEST_BID} cents.")
        place.bid = round(price, 2) + 0.0

    def open_round(self, mechanism: str, number: int) -> None:
        """`number` is the round that the teacher means, so that a double click opens only one."""
        if number != len(self.rounds) + 1 or (self.rounds and not self.rounds[-1].closed):
            raise InputError("A round is open already. Close it first.")
        if number > MOST_ROUNDS:
            raise InputError(f"A room has at most {MOST_ROUNDS} rounds. Open a new room.")
        if mechanism not in town_mechanisms():
            raise InputError(unknown_name("mechanism", mechanism, town_mechanisms()))
        self.rounds.append(Round(mechanism=mechanism))
        for _ in range(self.seats):
            self._add_place()
        for student in self.present:
            self._seat(student)

    def close_round(self, number: int) -> None:
        """Bots bid the truth. A student who has sent no bid sits the round out."""
        current = self.rounds[-1]
        if number != len(self.rounds) or current.closed:
            return
        for place in current.places:
            place.bid = place.value if place.student is None else place.bid
        orders = [Order(place.side, place.value, place.bid) for place in current.places]
        results, current.best_gains = clear_round(orders, current.mechanism, secrets.randbits(32))
        for place, result in zip(current.places, results, strict=True):
            place.result = result
        current.closed = True

    def _seat(self, student: int) -> None:
        free = (place for place in self.rounds[-1].places if place.student is None)
        (next(free, None) or self._add_place()).student = student

    def _add_place(self) -> Place:
        """Sides alternate from seat to seat, and from round to round."""
        places = self.rounds[-1].places
        sells = (len(places) + len(self.rounds)) % 2
        value = secrets.choice(_COSTS if sells else _VALUES)
        places.append(Place(side="sell" if sells else "buy", value=value))
        return places[-1]


def hashed(key: str) -> str:
    return sha256(key.encode(errors="replace")).hexdigest()
