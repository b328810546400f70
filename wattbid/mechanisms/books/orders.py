"""The order book: who would buy or sell how much, at what price."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NamedTuple, Self

import numpy as np

from wattbid._arrays import LARGEST_NUMBER, Bools, Floats, Ints, frozen
from wattbid._settings import FORMAT_VERSION
from wattbid.errors import InputError
from wattbid.mechanisms.books.outcome import Outcome
from wattbid.mechanisms.books.own_curves import OwnCurves
from wattbid.mechanisms.books.pairs import PAIR_DEFAULTS, ListedPairs, PairTable, listing

if TYPE_CHECKING:
    from wattbid.grid.network import NetworkState

type _Listing = Mapping[str, Mapping[str, float]]


class Order(NamedTuple):
    """One row of an order book. The price is per kWh."""

    id: str
    side: Literal["buy", "sell"]
    kwh: float
    price: float


@dataclass(frozen=True, eq=False)
class OrderBook:
    """Orders as read-only columns. Rows with one owner are the steps of that owner's curve.

    `ids` names each participant once, and `owner` holds each row's position in it. `loss` is the
    share of what is sent that never arrives; `line_cost` and `line_capacity` apply to kWh sent.
    With a `network`, `line_cost` holds its charges by PTDF, for rules that choose no paths.
    """

    kind: ClassVar[str] = "orders"

    ids: tuple[str, ...]
    owner: Ints
    is_sell: Bools
    kwh: Floats
    price: Floats
    _: KW_ONLY
    loss: PairTable | None = None
    line_cost: PairTable | None = None
    line_capacity: PairTable | None = None
    network: "NetworkState | None" = None

    def __post_init__(self) -> None:
        for column, dtype in (
            ("owner", np.intp),
            ("is_sell", bool),
            ("kwh", float),
            ("price", float),
        ):
            object.__setattr__(self, column, frozen(getattr(self, column), dtype))
        if not self.owner.shape == self.is_sell.shape == self.kwh.shape == self.price.shape:
            raise InputError("owner, is_sell, kwh and price must have one entry for each order.")
        # Written so that NaN fails.
        sound = (self.kwh >= 0) & (np.maximum(self.kwh, abs(self.price)) <= LARGEST_NUMBER)
        if np.count_nonzero(sound) < sound.size:
            row = sound.argmin()
            raise InputError(
                f"{self.ids[self.owner[row]]!r} has an order of {self.kwh[row]:g} kWh at "
                f"{self.price[row]:g}. kwh must be 0 or more, and no number may be larger than "
                f"{LARGEST_NUMBER:g}."
            )
        if np.count_nonzero(two_sided := self.sells[self.owner] != self.is_sell):
            name = self.ids[self.owner[two_sided.argmax()]]
            raise InputError(f"{name!r} both buys and sells. Give each side an id of its own.")

    @classmethod
    def from_orders(
        cls,
        orders: Iterable[tuple[str, str, float, float]],
        *,
        loss: _Listing | None = None,
        line_cost: _Listing | None = None,
        line_capacity: _Listing | None = None,
    ) -> Self:
        """Build from (id, side, kwh, price) rows and tables of the form {seller: {buyer: x}}."""
        rows = list(orders)
        for id_, side, _, _ in rows:
            if side not in ("buy", "sell"):
                raise InputError(f"the side of {id_!r} must be 'buy' or 'sell', not {side!r}.")
        position: dict[str, int] = {}
        book = cls(
            owner=np.array([position.setdefault(str(row[0]), len(position)) for row in rows]),
            ids=tuple(position),
            is_sell=np.array([row[1] == "sell" for row in rows]),
            kwh=np.array([row[2] for row in rows]),
            price=np.array([row[3] for row in rows]),
        )
        listings = {"loss": loss, "line_cost": line_cost, "line_capacity": line_capacity}
        tables = {
            name: ListedPairs(name, values, book.ids, book.sells.tolist())
            for name, values in listings.items()
            if values
        }
        return book.replace(**tables)

    @classmethod
    def _of_sound_columns(
        cls, ids: tuple[str, ...], owner: Ints, is_sell: Bools, kwh: Floats, price: Floats
    ) -> Self:
        """Without checks or copies, for new arrays that the caller hands over."""
        for column in owner, is_sell, kwh, price:
            column.setflags(write=False)
        book = object.__new__(cls)
        vars(book).update(ids=ids, owner=owner, is_sell=is_sell, kwh=kwh, price=price)
        return book

    def __iter__(self) -> Iterator[Order]:
        columns = self.owner, self.is_sell, self.kwh, self.price
        for owner, is_sell, kwh, price in zip(*(c.tolist() for c in columns), strict=True):
            yield Order(self.ids[owner], "sell" if is_sell else "buy", kwh, price)

    def to_dict(self) -> dict[str, Any]:
        """The JSON form, which `clear` reads. Participants without an order are left out."""
        orders = [order._asdict() for order in self]
        stored = {"kind": self.kind, "format_version": FORMAT_VERSION, "orders": orders}
        sellers, buyers = (np.unique(self.owner[side]) for side in (self.is_sell, ~self.is_sell))
        # Where lines have tariffs, line_cost follows from them.
        derived = "line_cost" if self.network and self.network.lines.tariff.any() else None
        for name in PAIR_DEFAULTS:
            if (table := getattr(self, name)) and name != derived:
                stored[name] = listing(name, table, self.ids, sellers, buyers)
        if self.network:
            stored["network"] = self.network.to_dict({self.ids[o]: o for o in self.owner.tolist()})
        return stored

    def replace(self, **columns: Any) -> Self:
        """The same book with some columns or tables changed."""
        return replace(self, **columns)

    def select(self, rows: Ints | Bools, **changes: Any) -> Self:
        """A book of some rows only. Positions in `ids` stay as they are."""
        columns = {name: getattr(self, name)[rows] for name in ("owner", "is_sell", "kwh", "price")}
        return self.replace(**columns | changes)

    @property
    def tables(self) -> tuple[str, ...]:
        """The names of the pair tables that are given, and `line_limits` if lines have any."""
        limits = ("line_limits",) if self.network and self.network.limited else ()
        return tuple(name for name in PAIR_DEFAULTS if getattr(self, name)) + limits

    def between(self, table: str, sellers: Ints, buyers: Ints) -> Floats | float:
        """A pair table's values, or its neutral value if the book has no such table."""
        lookup: PairTable | None = getattr(self, table)
        return lookup(sellers, buyers) if lookup else PAIR_DEFAULTS[table]

    @cached_property
    def sells(self) -> Bools:
        """For each participant, whether it is a seller."""
        sells = np.zeros(len(self.ids), dtype=bool)
        sells[self.owner] = self.is_sell
        sells.setflags(write=False)
        return sells

    @cached_property
    def total_kwh(self) -> Floats:
        """For each participant, all that it offers or wants."""
        return frozen(self._curves.total_kwh)

    def worth(self, kwh: Floats, participants: Ints | None = None) -> Floats:
        """What so much energy costs each seller, or is worth to each buyer, along its curve.

        `kwh` has an entry, or a row of entries, for each of `participants` (default: everyone).
        """
        who = slice(None) if participants is None else participants
        return self._curves.worth(np.asarray(kwh, dtype=float), who)

    def utilities(self, outcome: Outcome) -> Floats:
        """Each participant's gain from an outcome, taking this book as the truth."""
        worth = self.worth(outcome.kwh)
        return outcome.money + np.where(self.sells, -worth, worth)

    def _with_tables(self, loss: PairTable | None, line_cost: PairTable | None) -> Self:
        """Like `replace`, but it shares what is already checked and sorted."""
        book = object.__new__(type(self))
        vars(book).update(vars(self), loss=loss, line_cost=line_cost, _curves=self._curves)
        return book

    @cached_property
    def _curves(self) -> OwnCurves:
        return OwnCurves(len(self.ids), self.owner, self.is_sell, self.kwh, self.price)


def left_after(book: OrderBook, kwh: Floats) -> OrderBook:
    """What is left once each participant has traded so much, best price first."""
    traded = kwh[book.owner] - book._curves.kwh_before()
    return book.replace(kwh=book.kwh - traded.clip(0, book.kwh))
