"""The kinds of entry in the ledger. Bills, VAT, invoices and who pays are derived from these."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Literal, NamedTuple, Self

import numpy as np

from wattbid._arrays import Bools, Floats
from wattbid.scenario.charges import (
    Charge,
    LocalFee,
    Payee,
    Premium,
    StandingCharge,
    key_of,
    reads_meters,
    words_for,
)

type Party = Payee | Literal["town", "real"]
"""Who is at an entry's other end: a payee outside the town, or another of the town's accounts.

With those, money only changes hands. A "real" entry has nobody there: its kWh are made, used or
stored, and its money is a real cost.
"""


class Line(NamedTuple):
    """Of an invoice, where lines stand in the order of `place`. `money` and `kwh` are columns."""

    place: int
    words: str
    money: str
    kwh: str | None = None


@dataclass(frozen=True)
class Kind:
    """Energy comes into the account if `inward`, and money goes the other way.

    `other` is how the ledger's table names the other end. None is the account's exchange.
    """

    inward: bool
    other: str | None
    party: Party
    line: Line | None = None
    bears_vat: bool = False


def _of_charge(charge: type[Charge], place: int, column: str = "") -> Kind:
    other = {"supplier": "grid", "network": "fees", "state": "tax"}[charge.paid_to]
    kwh = None if reads_meters(charge) else _FROM_NEIGHBOURS.kwh
    line = Line(place, words_for(charge), column or key_of(charge.name), kwh)
    return Kind(_IN, other, charge.paid_to, line, charge.bears_vat)


_IN, _OUT = True, False
_FROM_THE_GRID = Line(0, "From the grid", "grid_import_cost", "grid_import_kwh")
_FROM_NEIGHBOURS = Line(1, "From neighbours", "bought_cost", "bought_kwh")
_TO_NEIGHBOURS = Line(2, "To neighbours", "sold_credit", "sold_kwh")
_TO_THE_GRID = Line(3, "To the grid", "grid_export_credit", "grid_export_kwh")
_PLACE_OF_USERS_CHARGES = 6


class Flow(IntEnum):
    """The built-in kinds, numbered as the rows of a ledger's totals. Users' charges follow them."""

    kind: Kind

    def __new__(cls, kind: Kind) -> Self:
        flow = int.__new__(cls, len(cls.__members__))
        flow._value_, flow.kind = int(flow), kind
        return flow

    RENEWABLE = Kind(_IN, "sun", "real")
    DISPATCH = Kind(_IN, "fuel", "real")
    IMPORT = Kind(_IN, "grid", "supplier", _FROM_THE_GRID, bears_vat=True)
    PURCHASE = Kind(_IN, None, "town", _FROM_NEIGHBOURS, bears_vat=True)
    DISCHARGE = Kind(_IN, "storage", "real")
    AUCTIONEER = Kind(_IN, "auctioneer", "town")
    LOAD = Kind(_OUT, "load", "real")
    EXPORT = Kind(_OUT, "grid", "supplier", _TO_THE_GRID)
    SALE = Kind(_OUT, None, "town", _TO_NEIGHBOURS)
    CHARGE = Kind(_OUT, "storage", "real")
    BATTERY_LOSS = Kind(_OUT, "heat", "real")
    # Only a rule of the market deducts these kWh. The network gets them, toward its true losses.
    LINE_LOSS = Kind(_OUT, "heat", "network")
    LINE_CHARGE = Kind(_IN, "lines", "network")
    UNSERVED = Kind(_IN, "unserved", "real")
    CURTAILED = Kind(_OUT, "curtailed", "real")
    WEAR = Kind(_IN, "wear", "real")
    LOCAL_FEE = _of_charge(LocalFee, 4, "local_fees")
    STANDING_CHARGE = _of_charge(StandingCharge, 5)
    VAT = Kind(_IN, "tax", "state", Line(7, "VAT", "vat"))
    PREMIUM = replace(_of_charge(Premium, 8), inward=_OUT, other="subsidy")
    HEAT_LOSS = Kind(_OUT, "heat", "real")
    # The two ends of a `Transfer`. To a home in a hierarchy, its controller is the grid.
    RECEIVED = Kind(_IN, None, "town", _FROM_THE_GRID, bears_vat=True)
    DELIVERED = Kind(_OUT, None, "town", _TO_THE_GRID)


def line_of(flow: Flow) -> Line:
    assert flow.kind.line
    return flow.kind.line


class Transfer(IntEnum):
    """The kinds of entry between two accounts. Each is one's RECEIVED and the other's DELIVERED."""

    SUPPLY = 0
    FEED_IN = 1
    EXPORT_RIGHT = 2
    BUNDLE = 3
    COMMITMENT = 4
    SIBLING = 5
    BALANCING = 6
    DEVIATION = 7


class Kinds:
    """Those of one run: each `Flow`, and then users' `charges`. Arrays have an entry for each.

    `sign` is 1 where an account gets energy and pays, and -1 the other way round.
    """

    def __init__(self, charges: Sequence[Charge] = (), local_vat: bool = True) -> None:
        own = [_of_charge(type(charge), _PLACE_OF_USERS_CHARGES) for charge in charges]
        self.all = (*(flow.kind for flow in Flow), *own)
        self.names = (*(flow.name.lower() for flow in Flow), *(key_of(c.name) for c in charges))
        self.of_charges = {name: n for n, name in enumerate(self.names) if n >= len(Flow)}
        self.sign: Floats = np.array([1.0 if kind.inward else -1.0 for kind in self.all])
        self.bears_vat: Bools = np.array([kind.bears_vat for kind in self.all], dtype=bool)
        self.bears_vat[Flow.PURCHASE] &= local_vat

    def __len__(self) -> int:
        return len(self.all)

    def number_of(self, charge: Charge) -> int:
        return self.names.index(key_of(charge.name))

    def toward(self, party: Party) -> Floats:
        """Times amounts with a row for each kind: the money to that party, or the kWh from it."""
        return np.where([kind.party == party for kind in self.all], self.sign, 0.0)

    def lines(self) -> dict[Line, list[int]]:
        """An invoice's lines in their order, and the kinds that each one sums."""
        found: dict[Line, list[int]] = {}
        for number, kind in enumerate(self.all):
            if kind.line:
                found.setdefault(kind.line, []).append(number)
        return dict(sorted(found.items(), key=lambda item: item[0].place))
