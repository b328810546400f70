"""A room as it is stored, and what can be done in it."""

import secrets
import unicodedata
from hashlib import sha256
from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, Field

from wattbid.classroom.rounds import Round
from wattbid.classroom.terms import Terms
from wattbid.errors import InputError, unknown_name
from wattbid.mechanisms import MECHANISMS, bidding_mechanisms

MOST_SEATS = 100
MOST_ROUNDS = 50
MOST_LETTERS = 20
MOST_CLAIMS = 10


class NicknameTakenError(InputError):
    """Its owner may be asking for the seat from another phone."""


class Student(BaseModel, frozen=True):
    nickname: str
    key_hash: str


class Claim(BaseModel, frozen=True):
    """A phone's request for a student's seat. By its `pin` the teacher tells whose it is."""

    student: int
    key_hash: str
    pin: int


class Room(BaseModel):
    """Only hashes of the keys are kept. A student's number is its position in `students`.

    Until it has a round, it is a lobby. Format 1 lacks only fields whose defaults describe it.
    """

    format_version: Annotated[Literal[1, 2], AfterValidator(lambda _: 2)] = 2
    code: str
    key_hash: str
    seats: int
    students: list[Student] = Field(default_factory=list)
    removed: list[int] = Field(default_factory=list)
    claims: list[Claim] = Field(default_factory=list)
    rounds: list[Round] = Field(default_factory=list)
    version: int = 0

    @property
    def present(self) -> list[int]:
        return [number for number in range(len(self.students)) if number not in self.removed]

    @property
    def open(self) -> Round | None:
        return self.rounds[-1] if self.rounds and not self.rounds[-1].closed else None

    @property
    def seconds_left(self) -> float | None:
        return self.open.seconds_left if self.open else None

    def draft(self) -> "Room":
        """The next version, to be changed. It shares the closed rounds, which never change."""
        rounds = [each if each.closed else each.draft() for each in self.rounds]
        lists = {name: list(getattr(self, name)) for name in ("students", "removed", "claims")}
        return self.model_copy(update=lists | {"rounds": rounds, "version": self.version + 1})

    def student_with(self, key: str) -> int | None:
        wanted = hashed(key)
        return next((n for n in self.present if self.students[n].key_hash == wanted), None)

    def claim_with(self, key: str) -> Claim | None:
        return next((claim for claim in self.claims if claim.key_hash == hashed(key)), None)

    def join(self, nickname: str, key: str) -> None:
        """The phone makes its own key, so that joining again after a lost answer is harmless."""
        if self.student_with(key) is not None:
            return
        if self._student_called(nickname := _checked(nickname)) is not None:
            raise NicknameTakenError(
                f"Someone here is called {nickname} already. Choose another nickname."
            )
        if len(self.present) == MOST_SEATS or len(self.students) == 3 * MOST_SEATS:
            raise InputError(f"This room is full: it has {MOST_SEATS} seats.")
        self.students.append(Student(nickname=nickname, key_hash=hashed(key)))
        self.claims = [claim for claim in self.claims if claim.key_hash != hashed(key)]
        if self.open:
            self.open.seat(len(self.students) - 1)

    def claim(self, nickname: str, key: str) -> None:
        """Ask for the seat of that name. Nothing of it is shown until the teacher agrees."""
        if self.student_with(key) is not None or self.claim_with(key):
            return
        if (student := self._student_called(nickname := _checked(nickname))) is None:
            raise InputError(f"Nobody here is called {nickname}. Press Join to get a new seat.")
        if len(self.claims) == MOST_CLAIMS:
            raise InputError("Too many phones wait for the teacher. Try again in a moment.")
        pin = secrets.choice(sorted({*range(1000, 10_000)} - {claim.pin for claim in self.claims}))
        self.claims.append(Claim(student=student, key_hash=hashed(key), pin=pin))

    def answer_claim(self, pin: int, allow: bool) -> None:
        """If it is allowed, the phone that had the seat loses it."""
        if claim := next((claim for claim in self.claims if claim.pin == pin), None):
            self.claims.remove(claim)
            if allow:
                nickname = self.students[claim.student].nickname
                self.students[claim.student] = Student(nickname=nickname, key_hash=claim.key_hash)
                self._drop_claims(claim.student)

    def remove(self, student: int) -> None:
        """A bot takes over the seat."""
        if student in self.present:
            self.removed.append(student)
            self._drop_claims(student)
            if self.open and (place := self.open.place_of(student)):
                place.student = place.bid = place.stated_kwh = None

    def bid(self, student: int, number: int, price: str, kwh: str | None = None) -> None:
        """Until the round closes, a new bid takes the place of the last."""
        if not self.rounds:
            raise InputError("No round has begun yet. Wait for the teacher.")
        place = self.open and self.open.place_of(student)
        if not place or number != len(self.rounds) or self.seconds_left == 0:
            raise InputError(f"Too late: round {number} is closed. Your bid was not counted.")
        place.take_bid(price, kwh)

    def open_round(self, mechanism: str, number: int, terms: Terms) -> None:
        """`number` is the round that the teacher means, so that a double click opens only one."""
        if number != len(self.rounds) + 1 or self.open:
            raise InputError("A round is open already. Close it first.")
        if number > MOST_ROUNDS:
            raise InputError(f"A room has at most {MOST_ROUNDS} rounds. Open a new room.")
        if mechanism not in bidding_mechanisms():
            raise InputError(unknown_name("mechanism", mechanism, bidding_mechanisms()))
        if terms.congested and "line_limits" not in MECHANISMS[mechanism].honours:
            raise InputError(
                f"{MECHANISMS.in_words(mechanism)} ignores the limit of a line. Choose "
                f"{MECHANISMS.in_words('nodal')}, or play without the line."
            )
        seats, first_sells = self._seats_for(terms)
        count = max(self.seats, max(seats.values(), default=0) + 1)
        self.rounds.append(new := Round.opened(mechanism, terms, count, first_sells))
        for student, seat in seats.items():
            new.places[seat].student = student
        for student in self.present:
            if student not in seats:
                new.seat(student)

    def close_round(self, number: int) -> None:
        if self.open and number == len(self.rounds):
            self.open.close()

    def _seats_for(self, terms: Terms) -> tuple[dict[int, int], bool]:
        """Each student's seat in the next round, and whether the first seat of an auction sells."""
        if not self.rounds:
            return {student: seat for seat, student in enumerate(self.present)}, True
        last, present, changing = self.rounds[-1], self.present, terms.roles == "changing"
        held = {p.student: seat for seat, p in enumerate(last.places) if p.student in present}
        students = [student for student in held if student is not None]
        seats = list(held.values())
        if terms.game == "electricity" and (changing or last.terms.game != terms.game):
            # From the first seat on, so that a student and not a bot has the large generator.
            students = students[changing:] + students[:changing]
            seats = list(range(len(students)))
        return dict(zip(students, seats, strict=True)), last.first_sells != changing

    def _student_called(self, nickname: str) -> int | None:
        wanted = nickname.casefold()
        return next(
            (n for n in self.present if self.students[n].nickname.casefold() == wanted), None
        )

    def _drop_claims(self, student: int) -> None:
        self.claims = [claim for claim in self.claims if claim.student != student]


def hashed(key: str) -> str:
    return sha256(key.encode(errors="replace")).hexdigest()


def _checked(nickname: str) -> str:
    nickname = " ".join(unicodedata.normalize("NFC", nickname).split())
    if not 0 < len(nickname) <= MOST_LETTERS or not nickname.replace("\u200d", "").isprintable():
        raise InputError(f"Choose a nickname of 1 to {MOST_LETTERS} visible characters.")
    return nickname
