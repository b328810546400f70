"""A room as it is stored, and what can be done in it."""

import secrets
import unicodedata
from hashlib import sha256
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, Discriminator, Field, Tag

from wattbid.classroom.assignments import Assignment, Homework, check_rule
from wattbid.classroom.human_bots import send_human_bids
from wattbid.classroom.open_auction import OpenAuction
from wattbid.classroom.rounds import Round
from wattbid.classroom.terms import MOST_SEATS, Terms
from wattbid.errors import InputError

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


def _kind(round_: Any) -> str:
    stored_as_open = isinstance(round_, dict) and "deals" in round_
    return "open" if stored_as_open or isinstance(round_, OpenAuction) else "sealed"


type _AnyRound = Annotated[
    Annotated[OpenAuction, Tag("open")] | Annotated[Round, Tag("sealed")], Discriminator(_kind)
]


class Room(BaseModel):
    """Only hashes of the keys are kept. A student's number is its position in `students`.

    Until it has a round, it is a lobby. With `solo` it is one student's game, begun from the
    `homework` of another room. Formats 1 and 2 lack only fields whose defaults describe them.
    """

    format_version: Annotated[Literal[1, 2, 3], AfterValidator(lambda _: 3)] = 3
    code: str
    key_hash: str
    seats: int
    students: list[Student] = Field(default_factory=list)
    removed: list[int] = Field(default_factory=list)
    claims: list[Claim] = Field(default_factory=list)
    rounds: list[_AnyRound] = Field(default_factory=list)
    homework: tuple[Homework, ...] = ()
    solo: Assignment | None = None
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

    @property
    def bots_seed(self) -> int:
        """The room's bots are the same people in every round, and no phone can know which."""
        return int(hashed(self.key_hash + self.code)[:8], 16)

    def draft(self) -> "Room":
        """The next version, to be changed. It shares the closed rounds, which never change."""
        rounds = [each if each.closed else each.draft() for each in self.rounds]
        lists = {name: list(getattr(self, name)) for name in ("students", "removed", "claims")}
        return self.model_copy(update=lists | {"rounds": rounds, "version": self.version + 1})

    def open_series(self, number: int) -> list[OpenAuction]:
        """The open auctions that were played in a row, up to that round."""
        series = list[OpenAuction]()
        for each in self.rounds[:number]:
            series = [*series, each] if isinstance(each, OpenAuction) else []
        return series

    def student_with(self, key: str) -> int | None:
        return self.students_by_key().get(hashed(key))

    def students_by_key(self) -> dict[str, int]:
        return {self.students[number].key_hash: number for number in self.present}

    def claim_with(self, key: str) -> Claim | None:
        return next((claim for claim in self.claims if claim.key_hash == hashed(key)), None)

    def join(self, nickname: str, key: str) -> None:
        """The phone makes its own key, so that joining again after a lost answer is harmless."""
        if self.student_with(key) is not None:
            return
        if self._student_called(nickname := checked_nickname(nickname)) is not None:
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
        if (student := self._student_called(nickname := checked_nickname(nickname))) is None:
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
            if self.open and (seat := self.open.seat_of(student)) is not None:
                self.open.vacate(seat)

    def bid(self, student: int, number: int, price: str, kwh: str | None = None) -> None:
        """Until the round closes, a new bid takes the place of the last."""
        round_, seat = self._playing(student, number)
        round_.take_bid(seat, price, kwh)

    def accept(self, student: int, number: int, quote: int) -> None:
        auction, seat = self._trading(student, number)
        auction.accept(seat, quote)

    def withdraw(self, student: int, number: int) -> None:
        auction, seat = self._trading(student, number)
        auction.withdraw(seat)

    def open_round(self, mechanism: str, number: int, terms: Terms) -> None:
        """`number` is the round that the teacher means, so that a double click opens only one."""
        if number != len(self.rounds) + 1 or self.open:
            raise InputError("A round is open already. Close it first.")
        if number > MOST_ROUNDS:
            raise InputError(f"A room has at most {MOST_ROUNDS} rounds. Open a new room.")
        check_rule(mechanism, terms)
        seats, first_sells = self._seats_for(terms)
        count = max(self.seats, max(seats.values(), default=0) + 1)
        kind = OpenAuction if terms.game == "open" else Round
        new = kind.opened(mechanism, terms, count, first_sells)
        if self.rounds and new.keeps_values_of(self.rounds[-1]):
            for place, before in zip(new.places, self.rounds[-1].places, strict=False):
                place.value = before.value
        self.rounds.append(new)
        for student, seat in seats.items():
            new.places[seat].student = student
        for student in self.present:
            if student not in seats:
                new.seat(student)

    def close_round(self, number: int) -> None:
        if self.open and number == len(self.rounds):
            if self.open.terms.bots == "human" and not isinstance(self.open, OpenAuction):
                send_human_bids(self.rounds, self.bots_seed)
            self.open.close()

    def _playing(self, student: int, number: int) -> tuple[Round, int]:
        """That round, if it still takes bids, and the student's seat in it."""
        if not self.rounds:
            raise InputError("No round has begun yet. Wait for the teacher.")
        if not self.open or number != len(self.rounds) or self.seconds_left == 0:
            raise InputError(f"Too late: round {number} is closed. Your bid was not counted.")
        if (seat := self.open.seat_of(student)) is None:
            raise InputError("You have no seat in this round. Wait for the next.")
        return self.open, seat

    def _trading(self, student: int, number: int) -> tuple[OpenAuction, int]:
        round_, seat = self._playing(student, number)
        if not isinstance(round_, OpenAuction):
            raise InputError("This round's bids are sealed. Send a price of your own.")
        return round_, seat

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


def checked_nickname(nickname: str) -> str:
    nickname = " ".join(unicodedata.normalize("NFC", nickname).split())
    if not 0 < len(nickname) <= MOST_LETTERS or not nickname.replace("\u200d", "").isprintable():
        raise InputError(f"Choose a nickname of 1 to {MOST_LETTERS} visible characters.")
    return nickname
